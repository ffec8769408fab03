"""The effect seen along an axis: survival over time, the hazard ratio over time, and truncation."""

import math
from collections.abc import Iterable

import numpy as np

from core.base.arrays import Floats
from core.base.errors import NotEstimableError
from core.base.progress import report
from core.cohort.data import Cohort
from core.effects.outcomes import Outcome, OutcomeModels
from core.estimation.cox import fit_indicators, influences
from core.estimation.inference import Z_95, interval, proportionality_p
from core.estimation.kaplan_meier import Curve
from core.estimation.mean_count import MeanCount
from core.estimation.risk_sets import StepWeights
from core.records.burden import Band
from core.records.facts import Plan
from core.records.result import Difference, GapCurves
from core.weights.censoring import default_horizon
from core.weights.combined import Weighting, truncated
from core.weights.study_time import StudyWeights

CURVE_POINTS = 250
FEW_SUBJECTS = 5000
HR_POINTS = 10
FEWEST_EVENTS = 10
UNCENSORED_PERCENTILE = 90
CUTS = (0.0, 0.5, 1.0, 2.5, 5.0, 10.0)


def arm_curves(models: OutcomeModels, index: int) -> tuple[Curve, Curve]:
    """The weighted curves of an estimable gap: untreated, then treated."""
    time, event = models.follow_up[index]
    weights, treated = models.weights[index], models.data.gaps[index].treated
    arms = [arm & (weights.final > 0) for arm in (~treated, treated)]
    untreated_curve, treated_curve = (Curve(time[a], event[a], weights.select(a)) for a in arms)
    return untreated_curve, treated_curve


def differences(curves: tuple[Curve, Curve], time: float) -> tuple[Difference, Difference]:
    """The risk difference and the difference in restricted mean gap time."""

    def contrast(untreated: tuple[float, float], treated: tuple[float, float]) -> Difference:
        change, se = treated[0] - untreated[0], math.sqrt(untreated[1] + treated[1])
        return Difference(untreated[0], treated[0], change, se, *interval(change, se, ratio=False))

    return (
        contrast(*(curve.risk(time) for curve in curves)),
        contrast(*(curve.restricted_mean(time) for curve in curves)),
    )


def describe_gap(models: OutcomeModels, index: int, outcome: Outcome, plan: Plan) -> GapCurves:
    report(f"Drawing up the curves of gap {index + 1}", index / len(plan.horizons))
    gap, horizon = models.data.gaps[index], plan.horizons[index]
    curves = arm_curves(models, index)
    last = float(gap.time[-1])
    usual = default_horizon(gap) if horizon is None else horizon
    if usual is None:
        usual = float(np.percentile(gap.time, UNCENSORED_PERCENTILE, method="inverted_cdf"))
    time = min(usual, *(curve.known_until for curve in curves))
    shown = time if horizon is not None or gap.event.all() else last
    ticks = axis_ticks(shown)
    used = models.weights[index].final > 0
    at_risk = [
        tuple((len(times) - np.searchsorted(times, ticks)).tolist())
        for times in (gap.time[used & ~gap.treated], gap.time[used & gap.treated])
    ]
    return GapCurves(
        index + 1,
        time,
        *differences(curves, time),
        (_survival(curves[0], shown), _survival(curves[1], shown)),
        tuple(ticks.tolist()),
        (at_risk[0], at_risk[1]),
        _hr_over_time(outcome),
        proportionality_p(outcome.strata[0], outcome.optimum),
    )


def describe_first_event(study: StudyWeights, data: Cohort, outcome: Outcome) -> GapCurves:
    """A design's curves of gap 1, on the time since time zero, with every variance by person."""
    arms = [arm.first_event_as_end() for arm in study.arms]
    known = (np.inf if arm.died[arm.end == arm.end.max()].all() else arm.end.max() for arm in arms)
    time, counts = float(min(study.until, *known)), list(map(MeanCount, arms))
    (low, untreated), (high, treated) = (each.at(time) for each in counts)

    def contrast(row: int) -> Difference:
        effect = data.by_person(treated[row], arms[1].members)
        se = float(np.linalg.norm(effect - data.by_person(untreated[row], arms[0].members)))
        change = float(high[row] - low[row])
        return Difference(
            float(low[row]), float(high[row]), change, se, *interval(change, se, ratio=False)
        )

    times, ticks = curve_times(time, data.subjects), axis_ticks(time)
    bands = [survival_band(times, *each.curves(times)[2:]) for each in counts]
    at_risk = [tuple(arm.people_in(arm.end >= tick) for tick in ticks) for arm in arms]
    return GapCurves(
        1,
        time,
        contrast(2),
        contrast(1),
        (bands[0], bands[1]),
        tuple(ticks.tolist()),
        (at_risk[0], at_risk[1]),
        band([]),
        proportionality_p(outcome.strata[0], outcome.optimum, outcome.subjects[0]),
    )


def curve_times(end: float, subjects: int) -> Floats:
    """More for few subjects, whose curves have visible steps."""
    return np.linspace(0, end, 121 if subjects <= FEW_SUBJECTS else 25)


def axis_ticks(end: float) -> Floats:
    if end <= 0:
        return np.zeros(1)
    unit = 10 ** math.floor(math.log10(end / 4))
    step = unit * next(multiple for multiple in (1, 2, 5, 10) if end / (unit * multiple) < 6)
    return np.arange(int(end / step + 1e-9) + 1, dtype=float) * step


def _survival(curve: Curve, end: float) -> Band:
    """The steps, thinned if there are many, with limits on the log(-log) scale."""
    end = min(end, curve.known_until)
    times = np.unique(curve.times[curve.times <= end])
    if len(times) > CURVE_POINTS:
        spaced = np.linspace(0, len(times) - 1, CURVE_POINTS // 2).astype(int)
        times = np.r_[times[spaced], np.linspace(0, end, CURVE_POINTS // 2)]
    times = np.unique(np.r_[0.0, times, end])
    return survival_band(times, *curve.at(times))


def survival_band(times: Floats, survival: Floats, se: Floats) -> Band:
    """`se` is that of log survival."""
    inside = (survival > 0) & (survival < 1)
    stretch = np.ones(len(times))
    stretch[inside] = np.exp(np.minimum(Z_95 * se[inside] / -np.log(survival[inside]), 50))
    return band(zip(times, survival, survival**stretch, survival ** (1 / stretch), strict=True))


def _hr_over_time(outcome: Outcome) -> Band:
    """The hazard ratio over (0, t] at the deciles t of the event times."""
    stratum = outcome.strata[0]
    times = stratum.sets.times
    ranks = np.arange(1, HR_POINTS + 1) * len(times) // HR_POINTS
    points = []
    for time in np.unique(times[ranks[ranks >= FEWEST_EVENTS] - 1]):
        early = [stratum.emphasised((times <= time).astype(float))]
        try:
            optimum = fit_indicators(early)
        except NotEstimableError:
            continue
        se = float(np.linalg.norm(influences(early, optimum)[0][0]))
        points.append(_hr_point(time, optimum.coefficients[0], se))
    return band(points)


def truncation_path(models: OutcomeModels, weighting: Weighting, plan: Plan) -> Band:
    """The pooled hazard ratio as more is cut from each tail of the treatment weights."""
    points = []
    for done, cut in enumerate(CUTS):
        report("Trying truncation", done / len(CUTS))
        weights = []
        for gap in weighting.gaps:
            # An overlap weight can round to zero, and stays zero.
            change = np.divide(
                truncated(gap.untruncated, (cut, 100 - cut)),
                gap.treatment,
                out=np.zeros(len(gap.treatment)),
                where=gap.treatment > 0,
            )
            pieces = tuple(piece * change[first:] for first, _, piece in gap.total.spans())
            weights.append(StepWeights(pieces, gap.total.breaks))
        fit = OutcomeModels(models.data, models.options, plan.horizons, weights).pooled
        if fit is not None:
            points.append(_hr_point(cut, fit.log_hr, fit.se_robust[0]))
    return band(points)


def _hr_point(at: float, log_hr: float, se: float) -> tuple[float, ...]:
    return at, math.exp(log_hr), *interval(log_hr, se)


def band(points: Iterable[tuple[float, ...]]) -> Band:
    return Band(*map(tuple, np.array(list(points), dtype=float).reshape(-1, 4).T.tolist()))
