"""The analysis again within each level of a column, with the overall gaps, horizons and time."""

import math
from collections.abc import Sequence

import numpy as np

from core.base.arrays import Floats
from core.base.findings import Finding
from core.base.progress import report
from core.base.wording import quoted
from core.cohort.data import Cohort
from core.cohort.subsets import select
from core.cohort.tallies import tally, tally_people
from core.diagnostics.balance import measure_balance
from core.effects.further import said_in
from core.effects.intervals import Estimated, estimate
from core.estimation.inference import chi_square_p, equality_test
from core.records.burden import Series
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
        effects = []
        for code in np.unique(codes[codes >= 0]).tolist():
            name = variable.levels[code]
            report(f"Analysing the subgroup {variable.name}: {name}")
            weighted = compare(select(data, codes == code), options, plan)
            results = (
                estimate(weighted, workers, ["count_ratio"]) if weighted.weighting.gaps else []
            )
            sizes = tally(weighted.data)
            effects += [_influences(data, weighted, results)] if data.repeats else []
            for number, store in enumerate(levels):
                own = results[number] if results else None
                said = said_in(f"the subgroup {quoted(f'{variable.name}: {name}')}", weighted, own)
                logs[number].extend(said)
                size = total((sizes[0], sizes[number + 1]))
                if data.repeats:
                    size = total(tally_people(weighted.data))
                store.append(_level(name, size, weighted, own, said.findings))
        unknown = np.bincount(data.arm_at_entry[codes < 0], minlength=len(data.arm_order))
        for columns, each, code in zip(found, levels, data.arm_order[1:], strict=True):
            lacking = int(unknown[data.arm_order[0]] + unknown[code])
            lacking = data.people_in(codes < 0) if data.repeats else lacking
            columns.append(with_tests(variable.name, each, lacking, _correlations(effects)))
    return list(map(tuple, found))


def _influences(whole: Cohort, weighted: Weighted, found: Sequence[Estimated]) -> Floats:
    """Every person's, on a level's hazard ratio and count ratio."""
    effects, data = np.zeros((2, whole.person.max() + 1)), weighted.data
    size = data.person.max() + 1
    for each in found:
        if each.models.pooled:
            effects[0, :size] = each.models.pooled.influence[0]
        if each.fitted and "count_ratio" in each.fitted.contrasts:
            effects[1, :size] = data.by_person(each.fitted.influence("count_ratio", data.subjects))
    return effects


def _correlations(effects: Sequence[Floats]) -> tuple[Series, ...]:
    found = []
    for own in np.swapaxes(effects, 0, 1) if effects else ():
        own /= np.maximum(np.linalg.norm(own, axis=1, keepdims=True), 1e-300)
        found.append(tuple((own @ own.T).ravel().tolist()))
    return tuple(found)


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


def with_tests(
    column: str, levels: Sequence[Level], unknown: int, shared: tuple[Series, ...] = ()
) -> Subgroups:
    hazards = {
        k: (e.log_hr or 0, e.se or 0) for k, level in enumerate(levels) if (e := level.pooled)
    }
    counts = {
        k: (math.log(c.estimate), c.se)
        for k, level in enumerate(levels)
        if (c := level.count_ratio)
    }
    first, second = map(_interaction, (hazards, counts), shared or ((), ()))
    return Subgroups(column, tuple(levels), first, second, unknown, shared)


def _interaction(estimates: dict[int, tuple[float, float]], shared: Series) -> EqualityTest | None:
    """Levels that share no person have independent estimates."""
    if len(estimates) < 2:
        return None
    values, errors = np.array(list(estimates.values())).T
    if shared:
        own = np.reshape(shared, (math.isqrt(len(shared)), -1))[np.ix_(*[list(estimates)] * 2)]
        test = equality_test(values, own * np.outer(errors, errors))
        return EqualityTest(*test) if test else None
    statistic = float((((values - np.average(values, weights=errors**-2.0)) / errors) ** 2).sum())
    return EqualityTest(statistic, len(values) - 1, chi_square_p(statistic, len(values) - 1))
