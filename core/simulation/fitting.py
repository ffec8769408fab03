"""A process fitted to the analyst's own cohort, and how alike its cohorts are."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.errors import InputError, NotEstimableError
from core.cohort.data import Cohort, end_to_end
from core.estimation.frailty import Spells, Weibull, fit_frailty
from core.estimation.logistic import fit_logistic
from core.records.study_result import Likeness
from core.simulation.process import (
    Drift,
    Leaving,
    Process,
    draw_cohort,
    draw_covariates,
    term_matrix,
)
from core.weights.censoring import censoring_hazard
from core.weights.failures import TOLERATED_SEPARATION
from core.weights.log import Log
from core.weights.reducible import OUTCOMES_PER_TERM
from core.weights.study_time import END_MODEL
from core.weights.terms import Term, log_length

FEWEST_EVENTS = 20
FEW_VALUES = 6
LIKENESS_SUBJECTS = 40_000


def refuse_design(data: Cohort) -> None:
    if data.design:
        raise InputError(
            "unsupported",
            "Cohorts like yours are simulated from entry, with no starting or stopping between "
            "events, so they would not try this design. The simulation study's registry does.",
        )


def closest_process(data: Cohort) -> tuple[Process, tuple[Likeness, ...]]:
    """With and without a step in the hazard after an event: whichever resembles the data more."""
    processes = (fit_process(data, step) for step in (False, True))
    return min(
        ((process, likeness(process, data)) for process in processes),
        key=lambda found: max(abs(r.simulated - r.data) / (r.data or 1) for r in found[1]),
    )


def fit_process(data: Cohort, step: bool = False) -> Process:
    """Raises `NotEstimableError`, saying which part cannot be fitted."""
    line, first = data.timeline, data.gaps[0]
    pool = first.x[:, data.first_rows]
    at_entry = np.vstack([term_matrix(data.covariates, pool), data.arm_at_entry])
    subject, time, event, treated, x, _ = vars(end_to_end(data.gaps)).values()
    if event.sum() < FEWEST_EVENTS:
        raise NotEstimableError(f"there are fewer than {FEWEST_EVENTS} events")
    terms, later = term_matrix(data.covariates, x), np.arange(len(time)) >= len(first)
    gaps = Spells(subject, time, event, np.vstack([terms, treated, later & step]))
    events, death, frailty, shared = _hazards(gaps, line.end, line.died, at_entry)
    # The row that each later gap follows.
    offsets = np.cumsum([0, *map(len, data.gaps)])
    before = np.concatenate(
        [first.previous, *(g.previous + o for g, o in zip(data.gaps[1:], offsets, strict=False))]
    )
    history = np.vstack([terms[:, later], treated[before], log_length(time[before]).values])
    switching, settled = _switching(history, treated[before], treated[later])
    pauses = (line.start - np.roll(line.stop, 1))[np.diff(line.subject, prepend=-1) == 0]
    return Process(
        data.covariates,
        pool,
        _logistic(at_entry[:-1], data.arm_at_entry == 1, "treatment"),
        events,
        frailty,
        _leaving(data, at_entry),
        line.stopped_at or max(50, 3 * len(data.gaps)),
        death,
        shared,
        switching,
        settled,
        tuple(_drifts(data, x[:, before], x[:, later])),
        pauses if pauses.any() else None,
        None if line.dropped is None else _leaving(data, at_entry, dropout=True),
    )


def _logistic(x: Floats, outcome: Flags, what: str) -> Floats:
    fit = fit_logistic(x, outcome)
    if fit.separated > TOLERATED_SEPARATION * len(outcome):
        raise NotEstimableError(f"the covariates predict {what} perfectly for some subjects")
    slopes = np.zeros(len(x))
    slopes[fit.terms.kept] = fit.coefficients[1:] / fit.terms.scale
    return np.r_[fit.coefficients[0] - slopes[fit.terms.kept] @ fit.terms.centre, slopes]


def _hazards(
    gaps: Spells, end: Floats, died: Flags | None, at_entry: Floats
) -> tuple[Weibull, Weibull | None, float, bool]:
    """Events, death, the frailty's variance, and whether death shares it: whichever fits better."""
    (events,), frailty, alone = fit_frailty([gaps])
    if died is None or not died.any():
        return events, None, frailty, False
    supported = died.sum() >= OUTCOMES_PER_TERM * len(at_entry)
    x = at_entry * (supported | (np.arange(len(at_entry)) == len(at_entry) - 1))[:, None]
    deaths = Spells(np.arange(len(end)), end, died, x)
    (death,), _, apart = fit_frailty([deaths], frail=False)
    both, shared, together = fit_frailty([gaps, deaths])
    if together > alone + apart:
        return both[0], both[1], shared, True
    return events, death, frailty, False


def _switching(
    history: Floats, before: Flags, treated: Flags
) -> tuple[Floats | None, tuple[bool | None, bool | None]]:
    if (before == treated).all():
        return None, (None, None)
    after = [treated[before == earlier] for earlier in (False, True)]
    off, on = (
        None if 0 < each.sum() < len(each) else bool(each[0]) if len(each) else bool(earlier)
        for earlier, each in enumerate(after)
    )
    rows = np.where(before, on is None, off is None)
    if not rows.any():
        return np.zeros(1 + len(history)), (off, on)
    return _logistic(history[:, rows], treated[rows], "changes of treatment"), (off, on)


def _drifts(data: Cohort, earlier: Floats, now: Floats) -> Iterator[Drift]:
    for index, covariate in enumerate(data.covariates):
        before, after = earlier[index], now[index]
        if (before == after).all():
            continue
        values = np.unique(np.r_[data.gaps[0].x[index], after])
        if covariate.levels or len(values) <= FEW_VALUES:
            moves = 1e-9 * np.eye(len(values))
            np.add.at(moves, (np.searchsorted(values, before), np.searchsorted(values, after)), 1)
            yield Drift(index, values=values, chances=np.cumsum(moves, 1) / moves.sum(1)[:, None])
            continue
        slope = (
            min(1.0, np.cov(before, after)[0, 1] / before.var(ddof=1)) if np.ptp(before) else 0.0
        )
        level = float((after - slope * before).mean())
        yield Drift(index, (level, float(slope)), after - slope * before - level)


def _leaving(data: Cohort, at_entry: Floats, dropout: bool = False) -> Leaving:
    """A Cox model of the end of follow-up, in which death and a last allowed event censor."""
    line, capped = data.timeline, data.timeline.stopped_at
    stays = line.deaths.copy()
    if line.dropped is not None:
        stays |= line.dropped != dropout
    if capped:
        stays |= line.counts == capped
    longest = np.inf if capped else float(line.end.max())
    none = Leaving((longest, longest), np.full(1, np.inf), np.zeros(1), np.zeros(len(at_entry)))
    if stays.all():
        return none
    order = np.lexsort((~stays, line.end))
    terms = [Term("", "", values[order]) for values in at_entry]
    time, stays = line.end[order], stays[order]
    risk, hazard = censoring_hazard(time, stays, ~stays, [terms, terms[-1:], []], END_MODEL, Log())
    line_fit = np.linalg.lstsq(np.c_[np.ones(len(time)), at_entry.T[order]], np.log(risk))[0]
    times = time[~stays]
    return replace(
        none, times=np.r_[times[0], times], hazard=hazard * np.exp(line_fit[0]), slopes=line_fit[1:]
    )


def _measures(data: Cohort) -> dict[str, float]:
    line = data.timeline
    found = {
        "share_treated": float(data.arm_at_entry.mean()),
        "events_per_subject": float(line.counts.mean()),
        "share_without_events": float((line.counts == 0).mean()),
        "median_follow_up": float(np.median(line.end)),
    }
    return found if line.died is None else found | {"share_died": float(line.died.mean())}


def likeness(process: Process, data: Cohort) -> tuple[Likeness, ...]:
    """The real cohort beside a large one from the process, under the effects as estimated."""
    random = np.random.default_rng(0)
    drawn = _measures(
        draw_cohort(process, draw_covariates(process, LIKENESS_SUBJECTS, random), random)
    )
    return tuple(
        Likeness(name, real, drawn.get(name, 0.0)) for name, real in _measures(data).items()
    )
