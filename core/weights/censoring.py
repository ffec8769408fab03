"""Weights for reaching a gap and for staying uncensored in it."""

from collections.abc import Iterable, Iterator
from itertools import tee

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.findings import Finding
from core.base.progress import checkpoint
from core.base.wording import percent
from core.cohort.data import Cohort, Gap
from core.estimation.followed import CensoringFactor
from core.estimation.kaplan_meier import half_followed
from core.estimation.risk_sets import NOISE, RiskSets, StepWeights
from core.weights.failures import TOLERATED_SEPARATION
from core.weights.log import Log
from core.weights.reducible import Model, chance_of_staying, fit_risk
from core.weights.terms import Term, arm_terms, changed_terms, covariate_terms

INTERVALS = 20
SLIM_CHANCE = 0.01
MOST_OVERSHOOT = 0.5  # of the log weight, beyond its exact value when the subject leaves


def default_horizon(gap: Gap) -> float | None:
    """When the Kaplan-Meier chance of being uncensored falls below half; at most the last event."""
    if gap.event.all() or not gap.event.any():
        return None
    last, half = float(gap.time[gap.event][-1]), half_followed(gap.time, ~gap.event)
    return last if half is None else min(last, half)


def cut_at(gap: Gap, horizon: float | None) -> tuple[Floats, Flags]:
    """The gap's times and events with follow-up ended at `horizon`."""
    if horizon is None:
        return gap.time, gap.event
    limit = horizon * (1 + NOISE)
    last = gap.time[: np.searchsorted(gap.time, limit, side="right")][-1:]
    return np.minimum(gap.time, max([horizon, *last])), gap.event & (gap.time <= limit)


def _candidates(data: Cohort, index: int, history: int) -> Iterator[list[Term]]:
    """Ever smaller models: with `history` earlier gaps, with none, treatment alone, nothing."""
    treatment = arm_terms(data, index, index)
    current = treatment + covariate_terms(data, index)
    earlier = []
    for source in range(index - 1, max(-1, index - 1 - history), -1):
        earlier += [*arm_terms(data, index, source), *changed_terms(data, index, source)]
    yield from (current + earlier, current, treatment, [])


def selection_factor(
    data: Cohort, index: int, stays: Flags, model: Model, history: int, log: Log
) -> Floats:
    """The share of entrants that `stays`, over each one's fitted chance of it; 0 for the rest."""
    staying = int(np.count_nonzero(stays))
    if staying in (0, len(stays)):
        return stays.astype(float)
    chance = chance_of_staying(stays, _candidates(data, index, history), model, log)
    return np.divide(staying / len(stays), chance, out=np.zeros(len(stays)), where=stays)


def censoring_weights(
    data: Cohort, index: int, horizon: float | None, base: Floats, log: Log
) -> StepWeights:
    """`base` times 1/K(t) on gap time."""
    time, event = cut_at(data.gaps[index], horizon)
    model = Model("censoring-model", f"censoring in gap {index + 1}", index + 1)
    candidates = _candidates(data, index, history=1)
    dropped = data.recorded.dropped if data.recorded else None
    if dropped is not None:
        # Only a gap that lasts to the end of follow-up is ended by it.
        gap = data.gaps[index]
        dropped = dropped[gap.subject] & ~gap.event & (time == gap.time)
    steps, unfollowed = fit_steps(time, event, time[event], candidates, model, log, dropped)
    if steps is None:
        return StepWeights((base,))
    pieces = []
    for interval, first in enumerate([0, *np.searchsorted(time, steps.breaks, side="right")]):
        checkpoint()
        pieces.append(base[first:] * steps.factor(interval, slice(first, None)))
    if unfollowed > TOLERATED_SEPARATION:
        log.findings.append(_unfollowed(index, unfollowed))
    return StepWeights(tuple(pieces), tuple(steps.breaks.tolist()))


def censoring_hazard(
    time: Floats,
    event: Flags,
    censored: Flags,
    candidates: Iterable[list[Term]],
    model: Model,
    log: Log,
) -> tuple[Floats, Floats]:
    """Each row's relative hazard of censoring, and the cumulative hazard after each censoring."""
    # Events come first at a tie, so they are no longer at risk of being censored then.
    moment = 2.0 * np.cumsum(np.diff(time, prepend=time[0]) > 0) + ~event
    sets = RiskSets(moment, censored, StepWeights((np.ones(len(time)),)), efron=True)
    risk = fit_risk(candidates, sets, model, log)[0]
    return risk, np.r_[0.0, np.cumsum(1 / sets.sums(risk))]


def fit_steps(
    time: Floats,
    event: Flags,
    used_at: Floats,
    candidates: Iterable[list[Term]],
    model: Model,
    log: Log,
    dropped: Flags | None = None,
    breaks: Floats | None = None,
) -> tuple[CensoringFactor | None, float]:
    """1/K(t) for sorted rows, held constant within intervals that share the censorings equally.

    `used_at` holds the times at which the weights matter. Those who `dropped` out have a model of
    their own. Also returns the share of rows that have almost no chance of being followed to the
    end.
    """
    # A censoring at or after the last event changes no weight that is ever used.
    censored = ~event & (time < time[-1])
    causes = {model: censored}
    if dropped is not None:
        causes = {model: censored & ~dropped, model.of_dropout: censored & dropped}
    last = used_at.max(initial=-np.inf)
    causes = {own: rows for own, rows in causes.items() if (rows & (time < last)).any()}
    if not causes:
        return None, 0.0
    breaks = _equal_shares(time[censored]) if breaks is None else breaks
    interval = np.searchsorted(breaks, used_at)
    events = np.bincount(interval, minlength=len(breaks) + 1)
    steps, to_the_end = None, np.zeros(len(time))
    for (own, rows), models in zip(causes.items(), tee(candidates, len(causes)), strict=True):
        risk, hazard = censoring_hazard(time, event, rows, models, own, log)
        # Each interval takes the mean of the cumulative hazard just before its events.
        times = time[rows]
        totals = np.bincount(interval, hazard[np.searchsorted(times, used_at)], len(breaks) + 1)
        at_start = hazard[np.r_[0, np.searchsorted(times, breaks, side="right")]]
        levels = np.where(events > 0, totals / np.maximum(events, 1), at_start)
        # Someone all but certain to be censored early in an interval must not get its later level.
        ceiling = hazard[np.searchsorted(times, time)] * risk + MOST_OVERSHOOT
        steps = CensoringFactor(breaks, levels, risk, ceiling, steps)
        to_the_end += hazard[-1] * risk
    return steps, float(np.mean(to_the_end > -np.log(SLIM_CHANCE)))


def _equal_shares(times: Floats) -> Floats:
    distinct = np.unique(times)
    if len(distinct) < INTERVALS:
        return distinct
    return np.unique(times[np.arange(1, INTERVALS) * len(times) // INTERVALS])


def _unfollowed(index: int, share: float) -> Finding:
    return Finding(
        "censoring-overlap",
        "warning",
        f"In gap {index + 1}, {percent(share)} of the subjects have almost no chance of being "
        "followed to the time limit, and nobody stands in for them there.",
        "Avoid covariates that fix follow-up, such as the year of entry, or shorten the limit.",
    )
