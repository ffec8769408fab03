"""A simulation study's results, as tables."""

import math
from collections.abc import Callable

from core.base.wording import duration, fixed, listing, percent, ratio
from core.records.study_result import Cell, Measure, Performance, StudyResult
from core.replication.command import command_line, study_arguments
from core.report.content import Block, Code, Number, Paragraph, Table, number, share, written
from core.report.figures.studies import performance_plots
from core.report.phrases import gap_name, with_error
from core.report.sections.paper import published_distance
from core.report.sections.registry import registry_tables
from core.simulation.published import (
    published_calibration,
    published_row,
)

RATIOS = {
    "count_ratio": "Count ratio",
    "rate_alive_ratio": "Ratio of rates while alive",
    "rate_ratio": "Rate ratio",
    "composite_ratio": "Composite ratio",
    "death_hr": "Hazard ratio for death",
    "negative_binomial_ratio": "Negative binomial ratio",
}
Column = Callable[[Cell, Performance], str]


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


def _measure(name: str, digits: int = 4, scale: float = 1) -> Column:
    return lambda _, view: with_error(view.measures.get(name), digits, scale)


def _target(_: Cell, view: Performance) -> Number:
    if view.target_error:
        return with_error(Measure(view.target_log_hr, view.target_error), 4)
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
    return list(tables)


def published_table(result: StudyResult) -> list[Block]:
    if not any(published_row(result.study, cell) for cell in result.cells):
        return []

    def pair(name: str) -> Column:
        def column(cell: Cell, view: Performance) -> Number:
            paper = published_row(result.study, cell) or {}
            return Number(f"{fixed(view.value(name), 4)} / {fixed(paper.get(name), 4)}")

        return column

    def difference(cell: Cell, _: Performance) -> Number:
        return with_error(published_distance(result.study, cell), 4)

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
