"""A simulation study's verdict, and how near it is to the paper."""

import math
from collections.abc import Callable, Iterable

from core.base.wording import ABSENT, count, fixed, percent
from core.records.study import Study
from core.records.study_result import Cell, Measure, StudyResult
from core.report.content import Block, Paragraph
from core.report.sections.registry import registry_verdict
from core.simulation.published import PAPER_REPLICATES, published_calibration, published_row

BY_CHANCE = 4  # Monte Carlo errors, since a table has many rows


def _span(values: Iterable[float | None], write: Callable[[float], str]) -> str:
    known = [value for value in values if value is not None]
    ends = dict.fromkeys(map(write, (min(known), max(known)))) if known else [ABSENT]
    return " to ".join(ends)


def published_distance(study: Study, cell: Cell) -> Measure | None:
    """Our mean estimate less the paper's."""
    paper, ours = published_row(study, cell), cell.views[-1].measures.get("mean_log_hr")
    if paper is None or ours is None:
        return None
    error = math.hypot(ours.error, paper["ese"] / math.sqrt(PAPER_REPLICATES))
    return Measure(ours.value - paper["mean_log_hr"], error)


def study_verdict(result: StudyResult) -> list[Block]:
    study, views = result.study, [cell.views[-1] for cell in result.cells]
    if study.design.registry:
        return registry_verdict(result)
    sentences = []
    if distances := [d for cell in result.cells if (d := published_distance(study, cell))]:
        agreed = sum(abs(each.value) <= BY_CHANCE * each.error for each in distances)
        sentences.append(
            f"Our mean estimates agree with the paper's, within simulation error, in {agreed} of "
            f"{count(len(distances), 'row')}."
        )
    if study.table == 1:
        rows = [
            (row, published_calibration(study, row.marginal_hr_1)) for row in result.calibration
        ]
        gaps = [abs(row.true_log_hr - paper["true_log_hr"]) for row, paper in rows if paper]
        sentences += (
            [f"Our true log hazard ratios are within {max(gaps):.3f} of the paper's."]
            if gaps
            else []
        )
    if views:
        covered = [view.measures.get("coverage") for view in views]
        short = sum(
            not each or each.value < 0.95 - 3 * math.sqrt(0.0475 / study.replicates)
            for each in covered
        )
        judgement = (
            f"too seldom in {short} of {len(views)} rows"
            if short
            else "as they should, within simulation error"
        )
        sentences.append(
            f"The 95% intervals hold the estimate's own target {judgement} "
            f"({_span((view.value('coverage') for view in views), percent)}). The log hazard ratio "
            f"is off that target by {_span((view.value('bias') for view in views), fixed)} on "
            "average."
        )
    return [Paragraph(" ".join(sentences), lead=True)] if sentences else []
