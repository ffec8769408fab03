"""Effects over the imputations, by Rubin's rules. Counts of subjects and events do not vary."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean, median, variance

import numpy as np

from core.effects.burden import make_effect
from core.effects.hazard_ratios import with_interval
from core.effects.subgroups import with_tests
from core.estimation.inference import Z_95, f_p, interval
from core.pooling.diagnostics import pool_facts, pool_pair
from core.pooling.rules import if_all, in_step, mean, rubin, usual_findings
from core.records.burden import ArmBurden, Band, Burden, Effect
from core.records.result import (
    AsStarted,
    Contrast,
    Difference,
    EqualityTest,
    Estimate,
    Estimates,
    GapCurves,
    Level,
    Result,
    Subgroups,
    Variation,
)


def pool_results(each: Sequence[Result]) -> Result:
    return Result(
        pool_facts([e.facts for e in each]),
        in_step(_contrast, (e.contrasts for e in each)),
        each[0].versions,
        if_all(_test, (e.joint_test for e in each)),
        if_all(_test, (e.joint_count_test for e in each)),
    )


def _contrast(each: Sequence[Contrast]) -> Contrast:
    # A gap has curves only if it has them in every imputation.
    drawn = set.intersection(*({gap.event for gap in e.curves} for e in each))
    return Contrast(
        pool_pair([e.diagnostics for e in each]),
        in_step(_estimates, (e.comparisons for e in each)),
        in_step(_curves, ([gap for gap in e.curves if gap.event in drawn] for e in each)),
        if_all(_test, (e.equality for e in each)),
        _band([e.truncation for e in each]),
        usual_findings([e.findings for e in each]),
        if_all(_burden, (e.burden for e in each)),
        in_step(_subgroups, (e.subgroups for e in each)),
        in_step(pool_variation, (e.sensitivity for e in each)),
        as_started=if_all(_as_started, (e.as_started for e in each)),
    )


def _estimates(each: Sequence[Estimates]) -> Estimates:
    gaps = in_step(_estimate, (e.gaps for e in each))
    return Estimates(each[0].method, gaps, _estimate([e.pooled for e in each]))


def pool_variation(each: Sequence[Variation]) -> Variation:
    if len(each) == 1:
        return each[0]
    ratio = if_all(_effect, (e.count_ratio for e in each))
    return Variation(each[0].name, _estimates([e.estimates for e in each]), ratio)


def _as_started(each: Sequence[AsStarted]) -> AsStarted:
    return AsStarted(
        if_all(_effect, (e.count_ratio for e in each)),
        if_all(_effect, (e.death_hr for e in each)),
        if_all(_estimate, (e.pooled for e in each)),
    )


def _se(values: Sequence[float] | None, errors: Iterable[float | None]) -> float | None:
    known = if_all(list, errors)
    return rubin(values, known)[1] if values and known else None


def _estimate(each: Sequence[Estimate]) -> Estimate:
    first, horizon = each[0], if_all(mean, (e.horizon for e in each))
    values, errors = if_all(list, (e.log_hr for e in each)), if_all(list, (e.se for e in each))
    if values is None or errors is None:
        return Estimate(first.event, first.n, first.n_events, horizon)
    _, se, df, missing = rubin(values, errors, if_all(mean, (e.df for e in each)))
    carried = if_all(list, (e.carry_over_log_hr for e in each))
    return with_interval(
        replace(
            first,
            horizon=horizon,
            log_hr=mean(values),
            se=se,
            se_naive=_se(values, (e.se_naive for e in each)),
            se_robust=_se(values, (e.se_robust for e in each)),
            carry_over_log_hr=mean(carried) if carried else None,
            carry_over_se=_se(carried, (e.carry_over_se for e in each)),
            failed_replicates=if_all(max, (e.failed_replicates for e in each)),
            df=df,
            missing_information=missing,
        )
    )


def _effect(each: Sequence[Effect]) -> Effect | None:
    ratio = each[0].ratio
    values = [math.log(e.estimate) if ratio else e.estimate for e in each]
    value, se, df, missing = rubin(values, [e.se for e in each], if_all(mean, (e.df for e in each)))
    found = make_effect(value, se, ratio, df)
    failed = if_all(max, (e.failed_replicates for e in each))
    return found and replace(found, missing_information=missing, failed_replicates=failed)


def _difference(each: Sequence[Difference]) -> Difference:
    value, se, df, _ = rubin([e.difference for e in each], [e.se for e in each])
    arms = mean(e.untreated for e in each), mean(e.treated for e in each)
    return Difference(*arms, value, se, *interval(value, se, df, ratio=False))


def _band(results: Sequence[Band]) -> Band:
    """Each side's width is pooled as an SE would be, and limits keep within their range."""
    alike = [each for each in results if each.at == results[0].at]
    value, low, high = (np.array([getattr(e, n) for e in alike]) for n in ("value", "low", "high"))
    centre = value.mean(axis=0)
    between = Z_95**2 * (1 + 1 / len(alike)) * value.var(axis=0, ddof=len(alike) > 1)
    below, above = (np.sqrt(((side - value) ** 2).mean(axis=0) + between) for side in (low, high))
    limits = (
        np.maximum(centre - below, low.min(axis=0)),
        np.minimum(centre + above, high.max(axis=0)),
    )
    return Band(results[0].at, *(tuple(each.tolist()) for each in (centre, *limits)))


def _test(results: Sequence[EqualityTest]) -> EqualityTest:
    """The D2 rule for chi-square statistics (Li, Meng, Raghunathan and Rubin, 1991)."""
    m, df = len(results), results[0].df
    spread = (1 + 1 / m) * variance([math.sqrt(each.statistic) for each in results])
    if spread < 1e-12:
        return results[0]
    average = fmean(each.statistic for each in results)
    statistic = max(0.0, (average / df - (m + 1) / (m - 1) * spread) / (1 + spread))
    freedom = df ** (-3 / m) * (m - 1) * (1 + 1 / spread) ** 2
    return EqualityTest(df * statistic, df, f_p(statistic, df, freedom))


def _curves(each: Sequence[GapCurves]) -> GapCurves:
    tested = [e.proportionality_p for e in each if e.proportionality_p is not None]
    return replace(
        each[0],
        risk=_difference([e.risk for e in each]),
        restricted_mean=_difference([e.restricted_mean for e in each]),
        survival=(_band([e.survival[0] for e in each]), _band([e.survival[1] for e in each])),
        hr_over_time=_band([e.hr_over_time for e in each]),
        proportionality_p=median(tested) if tested else None,
    )


def _burden(each: Sequence[Burden]) -> Burden:
    return replace(
        each[0].with_effects(lambda name: if_all(_effect, (e.effect(name) for e in each))),
        arms=(_arm([e.arms[0] for e in each]), _arm([e.arms[1] for e in each])),
        dispersion=if_all(mean, (e.dispersion for e in each)),
    )


def _arm(each: Sequence[ArmBurden]) -> ArmBurden:
    return replace(
        each[0],
        count=mean(e.count for e in each),
        count_se=rubin([e.count for e in each], [e.count_se for e in each])[1],
        time_alive=mean(e.time_alive for e in each),
        death_risk=if_all(mean, (e.death_risk for e in each)),
        rate_alive=mean(e.rate_alive for e in each),
        first_event_risk=mean(e.first_event_risk for e in each),
        counts=if_all(_band, (e.counts for e in each)),
        survival=if_all(_band, (e.survival for e in each)),
    )


def _level(each: Sequence[Level]) -> Level:
    return replace(
        each[0],
        worst_smd=if_all(mean, (e.worst_smd for e in each)),
        pooled=if_all(_estimate, (e.pooled for e in each)),
        count_ratio=if_all(_effect, (e.count_ratio for e in each)),
        why_not=next((e.why_not for e in each if e.why_not), ""),
    )


def _subgroups(each: Sequence[Subgroups]) -> Subgroups:
    """The interaction is tested anew, on the pooled levels."""
    shared = in_step(partial(in_step, mean), (e.shared for e in each))
    levels = in_step(_level, (e.levels for e in each))
    return with_tests(each[0].column, levels, each[0].unknown, shared)
