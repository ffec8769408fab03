"""A simulation study, as tables and words."""

import math
from collections.abc import Callable

from core.base.wording import ABSENT, capital, count, duration, fixed, listing, percent, ratio
from core.records.scenario import Design
from core.records.study import TABLES, Study
from core.records.study_result import Cell, Measure, Performance, SizePlan, StudyResult
from core.replication.command import command_line, study_arguments
from core.report.content import Block, Code, Number, Paragraph, Table, number, share, written
from core.report.figures.studies import causal_graph, performance_plots, plan_plot
from core.report.phrases import METHODS, WEIGHTS, gap_name
from core.report.sections.paper import published_distance
from core.report.sections.planning import cohort_phrase, plan_sentence
from core.report.sections.registry import describe_registry, registry_tables
from core.simulation.published import (
    follows_paper,
    published_calibration,
    published_row,
)
from core.simulation.replicates import study_plan

SCENARIOS = {
    "fixed": "fixed treatment and covariates",
    "varying-covariates": "fixed treatment, changing covariates",
    "varying-treatment": "changing treatment and covariates",
    "cohort": "a cohort in real units",
    "registry": "a registry in which treatment starts and stops on any day",
}
RATIOS = {
    "count_ratio": "Count ratio",
    "rate_alive_ratio": "Ratio of rates while alive",
    "rate_ratio": "Rate ratio",
    "composite_ratio": "Composite ratio",
    "death_hr": "Hazard ratio for death",
    "negative_binomial_ratio": "Negative binomial ratio",
}
AS_TABULATED = (
    "“As tabulated” is our reconstruction of what the paper computed, which is not the censoring "
    "weights that it prints: every subject is in gap 2, even one who never reaches it, with "
    "treatment weights only, and an unfinished gap is censored at τ. It cannot be applied to real "
    "data."
)
Column = Callable[[Cell, Performance], str]


def study_name(study: Study) -> str:
    words = SCENARIOS[study.design.scenario]
    if study.design.tau:
        words += f", τ = {study.design.tau:g}"
    if follows_paper(study):
        tabulated = ", as tabulated" * study.as_tabulated
        return f"{TABLES[study.table or 1]} (Liang and Cotton's Table {study.table}{tabulated})"
    return capital(words)


def _paper_design(design: Design) -> str:
    kinds = {"normal": design.normal, "binary": design.binary, "three-level": design.categorical}
    covariates = listing(f"{n} {kind}" for kind, n in kinds.items() if n)
    times = "exponential" if design.shape == 1 else f"Weibull (shape {design.shape:g})"
    text = (
        f"Each subject has {design.gaps} {times} gap times. The covariates ({covariates}) make a "
        f"risk score with an odds ratio of {design.treatment_or:g} for treatment and a "
        f"hazard ratio of {design.outcome_hr:g} for events, per first-gap SD."
    )
    if design.drift:
        text += f" Normal covariates correlate at {design.correlation:.2f} between gaps 1 and 2."
    if design.varying:
        text += (
            f" In gap 1, {percent(design.first_prevalence)} are treated; the prevalence is gap 2's."
        )
    if design.tau:
        text += f" Follow-up ends at τ = {design.tau:g}."
    if design.censoring_rate:
        text += (
            f" Follow-up ends at random, at rate {design.censoring_rate:g} with a hazard ratio of "
            f"{design.censoring_hr:g} per SD of the score."
        )
    return text


def design_section(study: Study, sized: bool = True) -> list[Block]:
    design, options = study.design, study.options
    if design.registry:
        return [Paragraph(describe_registry(study))]
    text = _paper_design(design)
    if design.cohort:
        text = (
            f"The cohort has {cohort_phrase(design)}. A normal and a binary covariate act on "
            "treatment and on risk, and an unmeasured risk (a gamma frailty) on events and on "
            "death. The effect is a hazard ratio within a subject; the targets come from one "
            "large randomised trial."
        )
    if study.cells:
        size = f" of {count(study.subjects, 'subject')}" * sized
        text += (
            f" Each row has {count(study.replicates, 'data set')}{size}. The estimate is "
            f"{METHODS[study_plan(study).censoring].lower()}, with {WEIGHTS[options.weights]} and "
            f"the {options.variance} variance."
        )
    graph = [] if design.cohort else [causal_graph(design)]
    return [Paragraph(text), *[Paragraph(AS_TABULATED)] * study.as_tabulated, *graph]


def calibration_table(result: StudyResult) -> list[Block]:
    printed = [published_calibration(result.study, row.marginal_hr_1) for row in result.calibration]
    rows = [
        [
            Number(f"{row.marginal_hr_1:g}", row.marginal_hr_1),
            number(row.conditional_log_hr, 4),
            number(row.true_log_hr, 4),
            *(
                number((paper or {}).get(key), 4)
                for key in ("conditional_log_hr", "true_log_hr")
                if any(printed)
            ),
        ]
        for row, paper in zip(result.calibration, printed, strict=True)
    ]
    header = ["Marginal HR, gap 1", "Conditional log HR", "Marginal log HR, gap 2"]
    header += ["Published conditional", "Published gap 2"] * any(printed)
    note = "By quadrature, with half treated and unlimited follow-up."
    return [Table("Conditional and marginal hazard ratios", header, rows, note)] if rows else []


def _with_error(measure: Measure | None, digits: int, scale: float = 1) -> Number:
    if measure is None:
        return Number(ABSENT)
    value, error = scale * measure.value, scale * measure.error
    return Number(f"{fixed(value, digits)} ({fixed(error, digits)})", value)


def _measure(name: str, digits: int = 4, scale: float = 1) -> Column:
    return lambda _, view: _with_error(view.measures.get(name), digits, scale)


def _target(_: Cell, view: Performance) -> Number:
    if view.target_error:
        return _with_error(Measure(view.target_log_hr, view.target_error), 4)
    return number(view.target_log_hr, 4)


def _table(
    result: StudyResult, view: int, title: str, columns: dict[str, Column], note: str
) -> Table:
    rows = [
        [
            share(cell.prevalence, 0 if round(100 * cell.prevalence, 6).is_integer() else 1),
            Number(f"{cell.marginal_hr_1:g}", cell.marginal_hr_1),
            *(column(cell, cell.views[view]) for column in columns.values()),
        ]
        for cell in result.cells
    ]
    name = gap_name(result.cells[0].views[view].event)
    return Table(f"{name}: {title}", ["Treated", "HR", *columns], rows, note)


def performance_tables(result: StudyResult, view: int) -> list[Block]:
    """`view` indexes each cell's views."""
    study = result.study
    bias: dict[str, Column] = {
        "True log HR": lambda _, found: number(found.true_log_hr, 4),
        "Own target": _target,
        "Mean estimate": _measure("mean_log_hr"),
        "Bias from true, %": _measure("bias_percent", 1),
        "Bias from target": _measure("bias"),
        "Failed": lambda _, found: number(found.failed, 0),
    }
    spread = {name.upper(): _measure(name) for name in ("ase", "ese", "rse", "rmse")}
    if study.options.variance not in ("robust", "naive"):
        spread[f"{study.options.variance.capitalize()} SE"] = _measure("se")
    intervals = {
        "Coverage, %": _measure("coverage", 1, 100),
        "Median width": _measure("width", 3),
        "Power, %": _measure("power", 1, 100),
        "Censored, %": _measure("censored", 1, 100),
        "Unweighted estimate": _measure("unweighted_log_hr"),
    }
    if any(cell.horizon for cell in result.cells):
        intervals["Time limit"] = lambda cell, _: Number(duration(cell.horizon or 0), cell.horizon)
    tables = [
        _table(
            result,
            view,
            "estimates",
            bias,
            "Monte Carlo standard errors are in brackets. The true value has half treated and "
            "unlimited follow-up; the own target has the estimator's allocation and time limit. "
            "Where the truth is 0, the percent is 100 times the bias. Failed replicates are left "
            "out.",
        ),
        _table(
            result,
            view,
            "standard errors",
            spread,
            "ASE: mean naive SE. ESE: SD of the estimates. RSE: mean robust SE. RMSE: about "
            "the target.",
        ),
        _table(
            result,
            view,
            "intervals",
            intervals,
            "Coverage is of the target. Censored: subjects who do not complete the gap.",
        ),
    ]
    if study.curves and result.cells[0].views[view].event:
        curves = {
            "Risk difference covered, %": _measure("risk_coverage", 1, 100),
            "Restricted mean covered, %": _measure("restricted_mean_coverage", 1, 100),
            "Constant HR rejected, %": _measure("proportionality_rejection", 1, 100),
            "Equal HRs rejected, %": _measure("equality_rejection", 1, 100),
        }
        tables.append(
            _table(result, view, "curves and tests", curves, "Tests are at the 5% level.")
        )
    return [*tables]


def published_table(result: StudyResult) -> list[Block]:
    if not any(published_row(result.study, cell) for cell in result.cells):
        return []

    def pair(name: str) -> Column:
        def column(cell: Cell, view: Performance) -> Number:
            paper = published_row(result.study, cell) or {}
            return Number(f"{fixed(view.value(name), 4)} / {fixed(paper.get(name), 4)}")

        return column

    def difference(cell: Cell, _: Performance) -> Number:
        return _with_error(published_distance(result.study, cell), 4)

    columns = {"Mean estimate": pair("mean_log_hr"), "Difference": difference}
    columns |= {name.upper(): pair(name) for name in ("ase", "ese", "rse")}
    note = "Each pair is ours / published. In brackets: the Monte Carlo SE of the difference."
    return [
        _table(result, -1, f"ours beside the paper's Table {result.study.table}", columns, note)
    ]


def ratios_table(result: StudyResult) -> list[Block]:
    rows = [
        [
            share(cell.prevalence, 0),
            written(math.exp(cell.conditional_log_hr), ratio),
            RATIOS[name],
            _target(cell, view),
            _measure("bias")(cell, view),
            *(_measure(rate, 1, 100)(cell, view) for rate in ("coverage", "power")),
            number(view.failed, 0),
        ]
        for cell in result.cells
        for name, view in cell.ratios.items()
    ]
    header = ["Treated", "Effect", "Estimate", "Target (log)", "Bias", "Coverage, %", "Power, %"]
    if not rows:
        return []
    warned = [cell.views[-1].value("death_differs") for cell in result.cells]
    note = "Monte Carlo standard errors are in brackets." + (
        " The arms differed in death, by its test or by five points, in "
        f"{listing(map(percent, warned), 99)} of the cohorts, row by row."
    ) * (None not in warned)
    title = f"Total counts, up to {duration(result.cells[0].until or 0)} years"
    return [Table(title, [*header, "Failed"], rows, note)]


def results_section(result: StudyResult, view: int) -> list[Block]:
    if not result.cells:
        return []
    blocks: list[Block] = []
    if not result.complete:
        blocks.append(
            Paragraph(f"{len(result.cells)} of {len(result.study.cells)} rows are finished.")
        )
    if result.study.design.registry:
        return [*blocks, *registry_tables(result)]
    blocks += performance_plots(result.cells, view)
    if result.cells[0].views[view] is result.cells[0].views[-1]:
        blocks += [*published_table(result), *ratios_table(result)]
    return [*blocks, *performance_tables(result, view)]


def record_section(result: StudyResult) -> list[Block]:
    software = ", ".join(map(" ".join, result.versions))
    return [
        Paragraph(f"{software}. The seed is {result.study.seed}."),
        Code(command_line(study_arguments(result.study, like=result.fitted is not None))),
    ]


def plan_section(plan: SizePlan) -> list[Block]:
    scale, digits = (1, 4) if plan.goal == "bias" else (100, 1)
    rows = [
        [
            number(point.subjects, 0),
            _with_error(point.measure, digits, scale),
            number(point.failed, 0),
            "met" if point.met else "not met",
        ]
        for point in plan.points
    ]
    note = (
        "Monte Carlo standard errors are in brackets. A size at which over 5% of replicates fail "
        "does not meet the goal."
    )
    if plan.study.design.cohort and plan.goal == "power":
        note = (
            "Monte Carlo standard errors are in brackets. The answer need not be a size that was "
            "tried: it comes from the spread of the estimates, which is steadier than this count."
        )
        rows = [row[:-1] for row in rows]
    header = ["Subjects", plan.goal.capitalize() + ", %" * (scale > 1), "Failed", "Goal"]
    return [
        Paragraph(plan_sentence(plan), lead=True),
        plan_plot(plan),
        Table("Sizes tried", header[: len(rows[0])], rows, note),
    ]
