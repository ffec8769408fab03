"""The analysis again within each level of a column, with the overall gaps, horizons and time."""

import math
from collections.abc import Sequence

import numpy as np

from core.base.findings import Finding
from core.base.progress import report
from core.base.wording import quoted
from core.cohort.histories import Cohort, select
from core.cohort.tallies import tally
from core.diagnostics.balance import measure_balance
from core.effects.further import said_in
from core.effects.intervals import Estimated, estimate
from core.estimation.inference import chi_square_p
from core.records.facts import Plan
from core.records.options import Options
from core.records.record import Tally, total
from core.records.result import EqualityTest, Level, Subgroups
from core.weights.comparison import Weighted, compare
from core.weights.log import Log


def analyse_subgroups(
    data: Cohort, options: Options, plan: Plan, workers: int | None, logs: list[Log]
) -> list[tuple[Subgroups, ...]]:
    """For each pair of arms, the subgroups of each column. Each pair has one of the `logs`."""
    found: list[list[Subgroups]] = [[] for _ in logs]
    for variable, codes in data.at_entry.items():
        levels: list[list[Level]] = [[] for _ in logs]
        for code in np.unique(codes[codes >= 0]).tolist():
            name = variable.levels[code]
            report(f"Analysing the subgroup {variable.name}: {name}")
            weighted = compare(select(data, codes == code), options, plan)
            results = (
                estimate(weighted, workers, ["count_ratio"]) if weighted.weighting.gaps else []
            )
            sizes = tally(weighted.data)
            for number, store in enumerate(levels):
                own = results[number] if results else None
                said = said_in(f"the subgroup {quoted(f'{variable.name}: {name}')}", weighted, own)
                logs[number].extend(said)
                size = total((sizes[0], sizes[number + 1]))
                store.append(_level(name, size, weighted, own, said.findings))
        unknown = np.bincount(data.arm_at_entry[codes < 0], minlength=len(data.arm_order))
        for columns, each, code in zip(found, levels, data.arm_order[1:], strict=True):
            lacking = int(unknown[data.arm_order[0]] + unknown[code])
            columns.append(with_tests(variable.name, each, lacking))
    return list(map(tuple, found))


def _level(
    name: str, size: Tally, weighted: Weighted, found: Estimated | None, said: Sequence[Finding]
) -> Level:
    """Whatever is not given has its reason."""
    errors = [f.message for f in weighted.log.findings if f.level == "error"]
    if found is None:
        return Level(name, size.subjects, size.events, why_not=errors[0])
    weights = found.pair.weighting.gaps[0].initial
    balance = measure_balance(found.pair.data, 0, weighted.options, weighted.plan, weights)
    worst = max((abs(row.after.smd) for row in balance if row.after.smd is not None), default=None)
    ratio, pooled = found.burden.count_ratio if found.burden else None, found.estimates.pooled
    reasons = errors[:1]
    if not errors and pooled.log_hr is not None and pooled.se is None:
        reasons = ["There are too few data for an interval around the hazard ratio."]
    elif not errors and pooled.se is None:
        reasons = [next(found.models.findings()).message]
    given = None if reasons else pooled
    if ratio is None:
        codes = ("no-burden", "no-count-ratio", "no-interval")
        reasons += [f.message for f in said if f.code in codes and f.level == "warning"][:1]
    return Level(name, size.subjects, size.events, worst, given, ratio, " ".join(reasons))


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
