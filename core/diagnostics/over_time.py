"""A design's arms after time zero: who leaves, when and why, the weights, and balance."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.findings import Finding, Fix, fix
from core.base.wording import ARMS, fixed, floored, percent, quoted, significant
from core.cohort.courses import OTHER, UNKNOWN
from core.cohort.data import Cohort
from core.diagnostics.balance import standardised_difference
from core.diagnostics.remedies import for_heavy_weights
from core.estimation.followed import Followed
from core.estimation.inference import effective_size
from core.estimation.scaling import is_indicator
from core.records.options import Options
from core.records.over_time import ArmOverTime, LaterBalance, OverTime
from core.weights.leaving import STEPS, who_leaves
from core.weights.study_time import StudyWeights
from core.weights.terms import Term, treatment_terms
from core.weights.until import AS_STARTED, FEW_STAY

BALANCED_AT = (STEPS // 4, STEPS // 2, 3 * STEPS // 4)  # steps, by their start
UNDONE = 0.5  # standardised difference
BY_CHANCE = 0.01  # over all terms and times
ALMOST_NOBODY, SMALLEST_KIND, FEWEST_PEOPLE = 0.05, 0.05, 20


def describe_over_time(data: Cohort, study: StudyWeights, options: Options) -> OverTime:
    assert study.grid is not None
    edges = np.r_[0.0, study.grid.breaks, study.until]
    slopes = study.leaving or ({}, {})
    untreated, treated = (
        _describe_arm(data, arm, edges, own) for arm, own in zip(study.arms, slopes, strict=True)
    )
    balance = _later_balance(data, study, options, edges)
    return OverTime(tuple(edges.tolist()), (untreated, treated), tuple(balance))


def _still_in(end: Floats, left: Flags, weight: Floats) -> Floats:
    """The weighted Kaplan-Meier chance of not having left, after each of the sorted rows."""
    at_risk = np.maximum(np.cumsum(weight[::-1])[::-1], 1e-300)
    return np.cumprod(1 - left * weight / at_risk, dtype=float)


def _in_order(data: Cohort, arm: Followed, until: float) -> tuple[Ints, Flags]:
    """An arm's entries by the end of their time in it, and which of them leave."""
    left = who_leaves(data, until)[arm.members]
    order = np.lexsort((left, arm.end))
    return order, left[order]


def _describe_arm(
    data: Cohort, arm: Followed, edges: Floats, slopes: dict[str, float]
) -> ArmOverTime:
    assert data.design is not None and arm.steps is not None
    order, left = _in_order(data, arm, edges[-1])
    end = arm.end[order]
    gone = np.r_[0, np.searchsorted(end, edges[1:], side="right")]
    people, effective, quantiles = [], [], []
    for step, first in enumerate(gone[:-1].tolist()):
        rows = order[first:]
        weight = arm.final[rows] * arm.steps.factor(step, rows)
        if not weight.any():
            break
        if arm.person is not None:
            person = arm.person[rows]
            weight = np.bincount(person, weight).astype(float)[np.bincount(person) > 0]
        people.append(len(weight))
        effective.append(effective_size(weight))
        quantiles.append(tuple((np.percentile(weight, (50, 99, 100)) / weight.mean()).tolist()))
    state, died = data.design.left_for[arm.members[order]], arm.died[order]
    fates = {
        "stayed": ~left & ~died & (end >= edges[-1]),
        "died": died,
        "ended": ~left & ~died & (end < edges[-1]),
        "other-arm": left & (state != OTHER) & (state != UNKNOWN),
        "neither": left & (state == OTHER),
        "unknown": left & (state == UNKNOWN),
    }
    return ArmOverTime(
        tuple(np.r_[1.0, _still_in(end, left, arm.final[order])][gone].tolist()),
        tuple(people),
        tuple(effective),
        tuple(quantiles),
        {name: int(own.sum()) for name, own in fates.items()},
        float(np.median(end[left])) if left.any() else None,
        slopes,
    )


def _at_zero(data: Cohort, options: Options) -> list[Term]:
    """The treatment model's terms, entry by entry."""
    rows = data.first_rows
    terms = treatment_terms(data, 0, options, every_level=True)
    return [replace(term, values=term.values[rows]) for term in terms]


def _later_balance(
    data: Cohort, study: StudyWeights, options: Options, edges: Floats
) -> Iterator[LaterBalance]:
    """Later values may differ because of treatment, so those at time zero are compared."""
    terms = _at_zero(data, options)
    for step in BALANCED_AT:
        rows = [np.flatnonzero(arm.end > edges[step]) for arm in study.arms]
        plain = [arm.final[own] for arm, own in zip(study.arms, rows, strict=True)]
        if not all(weights.any() for weights in plain):
            return
        assert study.grid is not None
        members = [arm.members[own] for arm, own in zip(study.arms, rows, strict=True)]
        full = [w * study.grid.factor(step, own) for w, own in zip(plain, members, strict=True)]
        for term in terms:
            values = [term.values[own] for own in members]
            smds = (standardised_difference(values, weights) for weights in (plain, full))
            yield LaterBalance(float(edges[step]), term.name, *smds)


def _kinds(terms: list[Term], members: Ints) -> Iterator[tuple[str, Flags]]:
    """Everybody, each level of an indicator, and each number's lowest and highest fifth."""
    yield "", np.ones(len(members), dtype=bool)
    for term in terms:
        values, name = term.values[members], quoted(term.name)
        if is_indicator(values):
            yield f" with {name}", values == 1
            yield f" without {name}", values == 0
            continue
        low, high = np.percentile(values, (20, 80), method="nearest")
        yield f" with {name} of {significant(low)} or less", values <= low
        yield f" with {name} of {significant(high)} or more", values >= high


def check_staying(data: Cohort, study: StudyWeights, options: Options) -> Iterator[Finding]:
    """Where almost nobody of some kind stays, nobody can stand in for those who leave."""
    terms, worst = _at_zero(data, options), []
    for code, arm in enumerate(study.arms if study.leaving else ()):
        order, left = _in_order(data, arm, study.until)
        members, end, weight = arm.members[order], arm.end[order], arm.final[order]
        for kind, own in _kinds(terms, members):
            if kind and (
                weight[own].sum() < SMALLEST_KIND * weight.sum()
                or data.people_in(members[own]) < FEWEST_PEOPLE
            ):
                continue
            staying = _still_in(end[own], left[own], weight[own])
            if staying[-1] < ALMOST_NOBODY:
                worst.append(
                    (float(end[own][staying < FEW_STAY][0]), float(staying[-1]), code, kind)
                )
                if not kind:
                    break
    if not worst:
        return
    time, chance, code, kind = min(worst)
    fixes: tuple[Fix, ...] = ()
    if time > 0:
        fixes = fix(f"Count events up to {floored(time)}", until=floored(time))
    yield Finding(
        "few-stay",
        "warning",
        f"Almost none of the {ARMS[bool(code)]}{kind} stay in their arm to the time of the "
        f"comparison ({percent(chance)}), so few or none stand in for those who leave.",
        "Compare the arms at an earlier time, or estimate the effect of starting.",
        fixes=fixes + AS_STARTED,
    )


def check_later_balance(found: OverTime, data: Cohort, options: Options) -> Iterator[Finding]:
    """The weights for staying should restore balance. A model that misfits can undo it instead."""
    z = NormalDist().inv_cdf(1 - BY_CHANCE / 2 / max(1, len(found.balance)))

    def undone(row: LaterBalance) -> bool:
        step, size = found.times.index(row.time), abs(row.after or 0)
        chance = z * math.sqrt(sum(1 / arm.effective[step] for arm in found.arms))
        return size > max(chance, abs(row.before or 0) + UNDONE)

    # A rare level's standardised difference swings with a handful of subjects.
    numbers = {each.name for each in data.covariates if not each.levels}
    numbers -= {
        c.name for c, x in zip(data.covariates, data.gaps[0].x, strict=True) if is_indicator(x)
    }
    if rows := [row for row in found.balance if row.covariate in numbers and undone(row)]:
        worst = max(rows, key=lambda row: abs(row.after or 0))
        remedy, fixes = for_heavy_weights(data, options, [worst.covariate])
        yield Finding(
            "count-weights",
            "warning",
            f"The weights over time make the arms unlike in {quoted(worst.covariate)}: its "
            f"standardised difference goes from {fixed(worst.before)} to {fixed(worst.after)}.",
            remedy,
            fixes=fixes,
        )
