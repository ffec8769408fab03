"""What a simulation of the analyst's own data says of their analysis."""

import math
from collections.abc import Iterator, Sequence

from core.base.findings import Finding
from core.base.wording import ABSENT, capital, count, fixed, listing, percent, ratio
from core.diagnostics.remedies import recommend
from core.records.options import Options
from core.records.study_result import Cell, Likeness, Measure, StudyResult
from core.report.content import Block, Number, Paragraph, Remarks, Table, number, share, written

MOST_FALSE, LEAST_COVERED, MOST_FAILED = 0.075, 0.925, 0.05
FEWEST_REPLICATES = 100
SETTINGS = {"": "As analysed", "recommended": "Recommended", "paper": "As first published"}
LIMITS = (
    "This tests the method at this size and overlap, in cohorts drawn from a model of the data. It "
    "cannot reveal a confounder that was not measured."
)


def _rate(measure: Measure | None, replicates: int) -> Number:
    """A share of 0 or 1 has no spread of its own, but is no surer than one replicate in so many."""
    if measure is None:
        return Number(ABSENT)
    error = fixed(100 * (measure.error or 1 / replicates), 1)
    return Number(f"{percent(measure.value, 1)} (±\xa0{error})", measure.value)


def _measure_name(row: Likeness) -> str:
    return row.measure.replace("follow_up", "follow-up").replace("_", " ")


def _measured(cell: Cell, name: str) -> Measure | None:
    return cell.views[-1].measures.get(name)


def _faults(cells: Sequence[Cell], replicates: int, errors: int = 1) -> Iterator[str]:
    """A limit must be passed by so many Monte Carlo `errors`."""
    for cell in cells:
        rejected, covered = _measured(cell, "power"), _measured(cell, "coverage")
        if cell.views[-1].failed > MOST_FAILED * replicates or not (rejected and covered):
            yield "often fail to give an estimate"
        elif not cell.conditional_log_hr and rejected.value - errors * rejected.error > MOST_FALSE:
            yield "find an effect too often when there is none"
        elif covered.value + errors * covered.error < LEAST_COVERED:
            yield "give intervals that miss the truth too often"


def check_warning(result: StudyResult | None) -> tuple[Finding, ...]:
    """A verdict against the settings, which belongs beside the result that they gave."""
    if not (result and result.fitted and result.fitted.trusted and result.complete):
        return ()
    replicates, better = result.study.replicates, result.compared.get("recommended", ())
    faults = listing(dict.fromkeys(_faults(result.cells, replicates)))
    if not faults or replicates < FEWEST_REPLICATES:
        return ()
    covered = min(cell.views[-1].value("coverage") or 0 for cell in result.cells)
    message = (
        f"In cohorts like this one, these settings {faults}: their 95% intervals were right as "
        f"seldom as {percent(covered)} of the time."
    )
    if len(better) == len(result.cells) and not any(_faults(better, replicates)):
        remedy = recommend(Options())
        return (
            Finding("check-failed", "warning", message, "The recommended do not.", fixes=remedy),
        )
    advice = "Report this as a limitation, and distrust an interval that only just leaves out 1."
    return (Finding("check-failed", "warning", message, advice),)


def check_verdict(result: StudyResult) -> list[Block]:
    """Nothing is said of the analysis unless the model resembles the data."""
    fitted, study = result.fitted, result.study
    if fitted is None:
        return []
    if not fitted.trusted:
        apart = listing(_measure_name(row) for row in fitted.likeness if not row.close)
        why = f"the simulated cohorts are more than 15% from the data in {apart}"
        why = f"no model of the data could be fitted: {fitted.failure}" if fitted.failure else why
        return [Paragraph(f"No verdict, because {why}.", lead=True)]
    if not result.complete:
        return [Paragraph("No verdict yet: the simulation has not finished.", lead=True)]
    verdict: Block = Paragraph(
        "In cohorts like this one, these settings behave as they should.", True
    )
    if study.replicates < FEWEST_REPLICATES:
        text = (
            f"No verdict from fewer than {FEWEST_REPLICATES} replicates, which chance would decide."
        )
        verdict = Paragraph(text, lead=True)
    elif found := check_warning(result):
        verdict = Remarks(found)
    elif any(_faults(result.cells, study.replicates, 0)):
        text = "their intervals may be a little too narrow, and more replicates would tell."
        verdict = Paragraph(
            f"In cohorts like this one, these settings are nearly right: {text}", True
        )
    sentences = []
    for cell in result.cells:
        rejected, covered = (
            _rate(_measured(cell, name), study.replicates) for name in ("power", "coverage")
        )
        if cell.conditional_log_hr:
            sentences.append(
                "With a true pooled hazard ratio of "
                f"{ratio(math.exp(cell.views[-1].target_log_hr))}, "
                f"the 95% interval held the truth in {covered}, and the effect was found in "
                f"{rejected}, which is the power."
            )
        else:
            sentences.append(
                f"When there was no effect, one was found in {rejected} of the cohorts, where 5% "
                "is right."
            )
    size = f"{count(study.replicates, 'cohort')} of {count(study.subjects, 'subject')}"
    sentences.append(f"Each figure is from {size}, with its Monte Carlo error in brackets.")
    return [verdict, Paragraph(" ".join([*sentences, LIMITS]))]


def check_tables(result: StudyResult) -> list[Block]:
    fitted, blocks = result.fitted, list[Block]()
    if fitted is None or fitted.failure:
        return blocks
    rows = [
        [
            SETTINGS[name],
            Number(ratio(math.exp(cell.views[-1].target_log_hr))),
            *(
                _rate(_measured(cell, measure), result.study.replicates)
                for measure in ("power", "coverage")
            ),
            *(number(cell.views[-1].value(measure), 3) for measure in ("bias", "width")),
            number(cell.views[-1].failed, 0),
        ]
        for name, cells in {"": result.cells, **result.compared}.items()
        for cell in cells
    ]
    header = ["Settings", "True HR", "Effect found", "Interval holds the truth"]
    header += ["Bias", "Width", "Failed"]
    note = "For the pooled hazard ratio. Bias and the interval's median width are of its log."
    if rows and fitted.trusted:
        blocks.append(Table("These settings beside the others", header, rows, note, name="check"))
    rows = [
        [
            capital(_measure_name(row))
            + f" ({fitted.unit})" * bool(fitted.unit and "follow_up" in row.measure),
            *(
                share(v) if row.measure.startswith("share") else written(v)
                for v in (row.data, row.simulated)
            ),
            "alike" if row.close else "not alike",
        ]
        for row in fitted.likeness
    ]
    note = (
        f"The model has Weibull gaps (shape {fixed(fitted.shape)}), an unmeasured risk of variance "
        f"{fixed(fitted.frailty)}, and a hazard ratio within a subject of "
        f"{ratio(fitted.hazard_ratio)}. Covariates are drawn from the study's subjects."
    )
    header = ["Measure", "The data", "Simulated", ""]
    return [*blocks, Table("How alike the simulated cohorts are", header, rows, note)]
