"""From fitted outcome models to hazard ratios with intervals."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from core.base.arrays import Floats, Ints
from core.cohort.tallies import count_events, tally
from core.effects.outcomes import Outcome, OutcomeModels
from core.effects.variances import Bootstrap, stacked_influence
from core.estimation.inference import e_value, equality_test, interval, p_value, satterthwaite
from core.records.options import Options
from core.records.record import total
from core.records.result import EqualityTest, Estimate, Estimates, Method
from core.weights.combined import Weighting


def standard_errors(outcome: Outcome, options: Options, weighting: Weighting | None) -> Floats:
    """The terms' SEs by the chosen formula. Without `weighting` that is naive or robust."""
    if options.variance == "naive":
        return outcome.se_naive
    if options.variance == "estimated-weights" and weighting is not None:
        return np.linalg.norm(stacked_influence(outcome, weighting), axis=1)
    return outcome.se_robust


def degrees_of_freedom(models: OutcomeModels, gaps: Iterable[int]) -> float | None:
    """From the weights at each gap's start, summed over `gaps` for each subject and arm."""
    if not models.options.t_intervals:
        return None
    person = models.data.person
    totals = np.zeros(2 * (size := person.max() + 1))
    for index in gaps:
        gap = models.data.gaps[index]
        own = person[gap.subject] + size * gap.treated
        totals += np.bincount(own, models.at_start[index], 2 * size)
    return satterthwaite(totals.reshape(2, size))


def summarise(
    method: Method,
    models: OutcomeModels,
    horizons: tuple[float | None, ...],
    weighting: Weighting | None = None,
    resampled: Bootstrap | None = None,
) -> Estimates:
    blanks, data = [], models.data
    for index, ((_, event), horizon) in enumerate(zip(models.follow_up, horizons, strict=True)):
        gap = data.gaps[index]
        n = int(gap.event.sum()) if method == "paper" else data.people_in(models.entrants(index))
        arms = tuple(count_events(data, index, event & arm) for arm in (~gap.treated, gap.treated))
        blanks.append(Estimate(index + 1, n, sum(arms), horizon, arm_events=arms))
    pooled = blanks[: len(models.weights)] or blanks
    limits = [blank.horizon for blank in pooled if blank.horizon is not None]
    events = sum(blank.n_events for blank in pooled)
    if data.repeats:
        # One event may end the first gap of one entry, and the second of another.
        events = total(tally(data, events_in(models, len(pooled)))).events
    blanks.append(
        Estimate(
            None,
            sum(blank.n for blank in pooled),
            events,
            max(limits) if len(limits) == len(pooled) else None,
        )
    )
    estimates = []
    for position, (blank, outcome) in enumerate(zip(blanks, models.everything(), strict=True)):
        if outcome is None:
            estimates.append(blank)
            continue
        gaps = [position] if blank.event else range(len(models.weights))
        blank = replace(blank, df=degrees_of_freedom(models, gaps))
        if resampled is None:
            errors = standard_errors(outcome, models.options, weighting)
            estimates.append(_fill(blank, outcome, errors))
        else:
            row = position if blank.event else -1
            counted = replace(blank, failed_replicates=resampled.failed[row])
            estimates.append(_fill(counted, outcome, resampled.se[row]))
    return Estimates(method, tuple(estimates[:-1]), estimates[-1])


def events_in(models: OutcomeModels, gaps: int) -> Ints:
    """Each subject's events in the first so many gaps."""
    pairs = zip(models.data.gaps[:gaps], models.follow_up, strict=False)
    ended = np.concatenate([gap.subject[event] for gap, (_, event) in pairs])
    return np.bincount(ended, minlength=models.data.subjects)


def _fill(blank: Estimate, outcome: Outcome, errors: Floats) -> Estimate:
    # An SE of zero is an artefact of a handful of subjects, not certainty.
    se = [float(error) if error > 1e-9 else None for error in errors]
    estimate = replace(
        blank,
        log_hr=outcome.log_hr,
        se=se[0],
        se_naive=float(outcome.se_naive[0]),
        se_robust=float(outcome.se_robust[0]),
    )
    if len(outcome.optimum.coefficients) > 1:
        carried = float(outcome.optimum.coefficients[1])
        estimate = replace(estimate, carry_over_log_hr=carried, carry_over_se=se[1])
    return with_interval(estimate)


def with_interval(estimate: Estimate) -> Estimate:
    """Fill in what follows from the log hazard ratio and its standard error."""
    log_hr, se, share = estimate.log_hr or 0.0, estimate.se, estimate.n_events / estimate.n
    estimate = replace(estimate, hr=math.exp(log_hr), e_value=e_value(math.exp(log_hr), share))
    if se is None:
        return estimate
    low, high = interval(log_hr, se, estimate.df)
    nearest, p = e_value(min(max(1.0, low), high), share), p_value(log_hr / se, estimate.df)
    return replace(estimate, ci_low=low, ci_high=high, p=p, e_value_ci=nearest)


def compare_gaps(models: OutcomeModels) -> EqualityTest | None:
    """Test that the estimable gaps share one hazard ratio, from the joint robust covariance."""
    fits = [fit for fit in map(models.gap, range(len(models.weights))) if fit is not None]
    if len(fits) < 2:
        return None
    effects = np.array([fit.influence[0] for fit in fits])
    test = equality_test(np.array([fit.log_hr for fit in fits]), effects @ effects.T)
    return None if test is None else EqualityTest(*test)
