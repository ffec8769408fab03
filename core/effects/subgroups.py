"""The analysis again within each level of a column, with the overall gaps, horizons and time."""

import math
from collections.abc import Sequence

import numpy as np

from core.base.progress import report
from core.cohort.histories import Cohort, select
from core.diagnostics.balance import measure_balance
from core.effects.intervals import Estimated, estimate
from core.estimation.inference import chi_square_p
from core.records.facts import Plan
from core.records.options import Options
from core.records.result import EqualityTest, Level, Subgroups
from core.weights.comparison import Weighted, compare


def analyse_subgroups(
    data: Cohort, options: Options, plan: Plan, workers: int | None
) -> list[tuple[Subgroups, ...]]:
    """For each pair of arms, the subgroups of each column."""
    pairs = len(data.arms.compared) if data.arms else 1
    found: list[list[Subgroups]] = [[] for _ in range(pairs)]
    for variable, codes in data.at_entry.items():
        levels: list[list[Level]] = [[] for _ in range(pairs)]
        for code in np.unique(codes[codes >= 0]).tolist():
            name = variable.levels[code]
            report(f"Analysing the subgroup {variable.name}: {name}")
            weighted = compare(select(data, codes == code), options, plan)
            results = (
                estimate(weighted, workers, ["count_ratio"]) if weighted.weighting.gaps else []
            )
            for number, store in enumerate(levels):
                store.append(_level(name, weighted, results[number] if results else None))
        for columns, each in zip(found, levels, strict=True):
            columns.append(with_tests(variable.name, each, int((codes < 0).sum())))
    return list(map(tuple, found))


def _level(name: str, weighted: Weighted, found: Estimated | None) -> Level:
    data = found.pair.data if found else weighted.data
    events = int(data.timeline.event.sum())
    errors = [f.message for f in weighted.log.findings if f.level == "error"]
    if found is None:
        return Level(name, data.subjects, events, why_not=errors[0])
    balance = measure_balance(
        data, 0, weighted.options, weighted.plan, found.pair.weighting.gaps[0].initial
    )
    worst = max((abs(row.after.smd) for row in balance if row.after.smd is not None), default=None)
    ratio, pooled = found.burden.count_ratio if found.burden else None, found.estimates.pooled
    if errors or pooled.se is None:
        why = errors[0] if errors else f"Not estimable: {found.models.why_not(0)}."
        if not errors and pooled.log_hr is not None:
            why = "There are too few data for an interval."
        return Level(name, data.subjects, events, worst, None, ratio, why)
    return Level(name, data.subjects, events, worst, pooled, ratio)


def with_tests(column: str, levels: Sequence[Level], unknown: int) -> Subgroups:
    hazards = [(e.log_hr or 0, e.se or 0) for level in levels if (e := level.pooled)]
    counts = [(math.log(c.estimate), c.se) for level in levels if (c := level.count_ratio)]
    return Subgroups(column, tuple(levels), _interaction(hazards), _interaction(counts), unknown)


def _interaction(estimates: list[tuple[float, float]]) -> EqualityTest | None:
    """The levels share no subject, so their estimates are independent."""
    if len(estimates) < 2:
        return None
    values, errors = np.array(estimates).T
    statistic = float((((values - np.average(values, weights=errors**-2.0)) / errors) ** 2).sum())
    return EqualityTest(statistic, len(values) - 1, chi_square_p(statistic, len(values) - 1))
