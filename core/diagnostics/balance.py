"""Covariate balance between the arms, and between a gap's entrants and the starting population."""

import math
from collections.abc import Sequence

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.progress import checkpoint
from core.cohort.data import Cohort
from core.diagnostics.summaries import bin_values, histogram
from core.estimation.scaling import is_indicator
from core.records.diagnostics import Balance, Compared, Representativeness
from core.records.facts import Histogram, Plan
from core.records.options import Options
from core.weights.combined import Weighting
from core.weights.terms import Term, covariate_terms, treatment_terms

IMBALANCE = 0.1


def is_imbalanced(smd: float | None) -> bool:
    return smd is None or abs(smd) > IMBALANCE


def _moments(values: Floats, weights: Floats, indicator: bool) -> tuple[float, float | None]:
    """Weighted mean and variance; with equal weights, the sample variance or p(1-p)."""
    total = weights.sum()
    mean = float(values @ weights / total)
    if indicator:
        return mean, max(0.0, mean * (1 - mean))
    spare = total - weights @ weights / total
    return mean, float((values - mean) ** 2 @ weights / spare) if spare > 1e-12 * total else None


def _standardised(difference: float, variance: float, size: float) -> float | None:
    """None where there is a difference but no spread to measure it by."""
    noise = 1e-10 * abs(size)
    if math.sqrt(variance) > noise:
        return difference / math.sqrt(variance)
    return 0.0 if abs(difference) <= noise else None


def standardised_difference(values: Sequence[Floats], weights: Sequence[Floats]) -> float | None:
    """Each is untreated, then treated."""
    indicator = all(map(is_indicator, values))
    variance = sum(_moments(own, np.ones(len(own)), indicator)[1] or 0 for own in values) / 2
    low, high = (float(own @ w / w.sum()) for own, w in zip(values, weights, strict=True))
    return _standardised(high - low, variance, high)


def measure_balance(
    data: Cohort, index: int, options: Options, plan: Plan, weights: Floats
) -> list[Balance]:
    """Balance among a gap's entrants, on the terms of the treatment model that applies."""
    gap = data.gaps[index]
    groups: dict[bool | None, Flags] = {None: np.ones(len(gap), dtype=bool)}
    modelled = index if plan.varying else 0
    terms = treatment_terms(data, modelled, options, every_level=True)
    rows = data.rows_in(modelled, index)
    if modelled:
        before = data.treated_before(index)
        groups |= {False: ~before, True: before}
    usable = {
        within: members
        for within, members in groups.items()
        if (weights[members & gap.treated] > 0).any()
        and (weights[members & ~gap.treated] > 0).any()
    }
    found = []
    for term in terms:
        checkpoint()
        values = term.values[rows]
        indicator = is_indicator(values)
        order = np.arange(len(values)) if indicator else np.argsort(values)
        for within, members in usable.items():
            if within is None or not term.history:
                chosen = order[members[order]]
                pair = _contrasts(values[chosen], gap.treated[chosen], weights[chosen], indicator)
                found.append(Balance(index + 1, term.name, indicator, term.history, within, *pair))
    return found


def worst_imbalance(
    data: Cohort, index: int, options: Options, plan: Plan, weights: Floats
) -> float:
    """The largest weighted SMD between any two arms, in less time than all of balance takes."""
    modelled = index if plan.varying else 0
    arm, rows, worst = data.arm_in(index), data.rows_in(modelled, index), 0.0
    arms = [np.flatnonzero(arm == code) for code in np.unique(arm[weights > 0])]
    for term in treatment_terms(data, modelled, options, every_level=True):
        if not term.history:
            values = term.values[rows]
            means = [np.average(values[members], weights=weights[members]) for members in arms]
            variance = float(np.mean([values[members].var() for members in arms]))
            worst = max(worst, _standardised(float(np.ptp(means)), variance, max(means)) or 0)
    return worst


def _contrasts(
    values: Floats, treated: Flags, weights: Floats, indicator: bool
) -> tuple[Compared, Compared]:
    """Before and after weighting. `values` must be sorted, unless they are an indicator."""
    arms = np.flatnonzero(~treated), np.flatnonzero(treated)
    by_arm = [values[arm] for arm in arms]
    contrasts, pooled = [], None
    for weight in (np.ones(len(values)), weights):
        (mean_0, var_0), (mean_1, var_1) = (
            _moments(x, weight[arm], indicator) for x, arm in zip(by_arm, arms, strict=True)
        )
        # The unweighted variances scale both differences, so that the two are comparable.
        pooled = ((var_0 or 0) + (var_1 or 0)) / 2 if pooled is None else pooled
        distance, ratio, shape = abs(mean_1 - mean_0), None, None
        if not indicator:
            distance, shape = _distributions(values, treated, weight)
            if var_0 and var_1 is not None and math.sqrt(var_0) > 1e-10 * abs(mean_0):
                ratio = var_1 / var_0
        sds = [None if variance is None else math.sqrt(variance) for variance in (var_0, var_1)]
        smd = _standardised(mean_1 - mean_0, pooled, mean_1)
        contrasts.append(Compared((mean_0, mean_1), (sds[0], sds[1]), smd, ratio, distance, shape))
    return contrasts[0], contrasts[1]


def _distributions(values: Floats, treated: Flags, weights: Floats) -> tuple[float, Histogram]:
    """The Kolmogorov-Smirnov distance and a histogram, from sorted values."""
    in_treated = weights * treated
    in_untreated = weights - in_treated
    running = np.cumsum(in_treated / in_treated.sum() - in_untreated / in_untreated.sum())
    steps = values[1:] != values[:-1]
    distance = float(np.abs(running[:-1][steps]).max(initial=0))
    low, high = values[0], values[-1]
    if high - low <= 30 and (values == np.round(values)).all():
        bins = bin_values(values, low - 0.5, high + 0.5, int(high - low) + 1)
    else:
        bins = bin_values(values, low, high, 20)
    return distance, histogram(*bins, treated, weights)


def compare_with_start(
    data: Cohort, options: Options, weighting: Weighting
) -> list[Representativeness]:
    """First-gap covariates of each later gap's entrants, in SDs of the starting population."""
    if len(weighting.gaps) < 2:
        return []
    everybody = np.ones(data.subjects)
    # Overlap and ATT weights aim at a population of their own.
    aim = weighting.gaps[0].treatment if options.weights in ("overlap", "att") else everybody
    entrants = [
        (index + 1, data.rows_in(0, index), weighting.gaps[index].initial)
        for index in range(1, len(weighting.gaps))
    ]

    def rows_for(term: Term) -> list[Representativeness]:
        checkpoint()
        mean, variance = _moments(term.values, everybody, is_indicator(term.values))
        target = float(np.average(term.values, weights=aim))
        return [
            Representativeness(
                number,
                term.name,
                _standardised(float(term.values[rows].mean()) - mean, variance or 0, mean),
                _standardised(
                    float(np.average(term.values[rows], weights=weight)) - target,
                    variance or 0,
                    mean,
                ),
            )
            for number, rows, weight in entrants
            if weight.any()
        ]

    found = [row for term in covariate_terms(data, 0, every_level=True) for row in rows_for(term)]
    return sorted(found, key=lambda row: row.event)
