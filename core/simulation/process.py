"""Cohorts like real ones: with frailty, death, switching, staggered follow-up and any events."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.progress import checkpoint
from core.cohort.data import Cohort, Covariate, Gap, make_gap
from core.cohort.timeline import Timeline
from core.estimation.frailty import Weibull
from core.simulation.quadrature import expit

Random = np.random.Generator
# The chance of treatment in a gap, from its index, the terms, and the gap before.
Assignment = Callable[[int, Floats, Flags | None, Floats | None], Floats]


@dataclass(frozen=True)
class Drift:
    """How one covariate goes from gap to gap.

    A number is `line[0] + line[1]·value` plus one of the `residuals`. Anything else moves
    between its `values` with the cumulative `chances` in its row.
    """

    index: int
    line: tuple[float, float] = (0.0, 1.0)
    residuals: Floats | None = None
    values: Floats | None = None
    chances: Floats | None = None

    def step(self, now: Floats, random: Random) -> Floats:
        if self.residuals is not None:
            return self.line[0] + self.line[1] * now + random.choice(self.residuals, len(now))
        assert self.values is not None and self.chances is not None
        rows = self.chances[np.searchsorted(self.values, now)]
        return self.values[(rows[:, :-1] < random.random((len(now), 1))).sum(axis=1)]


@dataclass(frozen=True)
class Leaving:
    """Follow-up ends uniformly within `between`, or sooner by a hazard with `slopes`."""

    between: tuple[float, float]
    times: Floats
    hazard: Floats
    slopes: Floats

    def draw(self, at_entry: Floats, random: Random) -> Floats:
        size, (low, high) = at_entry.shape[1], self.between
        exposure = random.standard_exponential(size) / np.exp(self.slopes @ at_entry)
        lost = np.interp(exposure, self.hazard, self.times, right=np.inf)
        return np.minimum(lost, random.uniform(low, high, size) if low < high else high)


@dataclass(frozen=True)
class Process:
    """Slopes go with `terms`, then for events Z(j) and "after an event", and otherwise Z(1).

    `treatment` starts with an intercept. So does `switching`, which ends with Z(j−1) and
    log W_{j−1}; `settled` gives the treatment that always follows each earlier one, if any does.
    `pool` holds the covariates to resample; without it, they are one normal and one binary.
    """

    covariates: tuple[Covariate, ...]
    pool: Floats | None
    treatment: Floats
    events: Weibull
    frailty: float
    leaving: Leaving
    most_events: int
    death: Weibull | None = None
    frail_death: bool = True
    switching: Floats | None = None
    settled: tuple[bool | None, bool | None] = (None, None)
    drifts: tuple[Drift, ...] = ()
    pauses: Floats | None = None
    dropping: Leaving | None = None

    @property
    def effect(self) -> float:
        return float(self.events.slopes[-2])

    @property
    def null(self) -> bool:
        return self.effect == 0 and (self.death is None or self.death.slopes[-1] == 0)

    def with_effect(self, effect: float) -> "Process":
        slopes = np.r_[self.events.slopes[:-2], effect, self.events.slopes[-1]]
        return replace(self, events=replace(self.events, slopes=slopes))

    def chance(
        self, index: int, terms: Floats, before: Flags | None, length: Floats | None
    ) -> Floats:
        """Of treatment, as it is really given."""
        if before is None or length is None:
            return expit(self.treatment[0] + self.treatment[1:] @ terms)
        if self.switching is None:
            return before.astype(float)
        found = expit(
            self.switching[0] + self.switching[1:] @ np.vstack([terms, before, np.log(length)])
        )
        for earlier, always in enumerate(self.settled):
            if always is not None:
                found[before == earlier] = always
        return found


BINARY_SHARE = 0.4


def term_matrix(covariates: tuple[Covariate, ...], x: Floats) -> Floats:
    """Numbers as they are, and an indicator for each level after the first."""
    rows = [covariate.columns(values) for covariate, values in zip(covariates, x, strict=True)]
    return np.vstack([np.empty((0, x.shape[1])), *rows])


def draw_covariates(process: Process, subjects: int, random: Random) -> Floats:
    if process.pool is None:
        return np.array([random.standard_normal(subjects), random.random(subjects) < BINARY_SHARE])
    return process.pool[:, random.integers(process.pool.shape[1], size=subjects)]


def _wait(hazard: Weibull, terms: Floats, frailty: Floats | float, random: Random) -> Floats:
    rate = np.maximum(
        frailty * np.exp(np.clip(hazard.intercept + hazard.slopes @ terms, -200, 200)), 1e-100
    )
    log = np.log(random.standard_exponential(len(rate)) / rate) / hazard.shape
    return np.exp(np.clip(log, -200, 200))


def draw_cohort(
    process: Process, x: Floats, random: Random, assign: Assignment | None = None
) -> Cohort:
    """The histories of subjects who enter with covariates `x`."""
    size, assign = x.shape[1], assign or process.chance
    terms, spread = term_matrix(process.covariates, x), process.frailty
    frailty = np.asarray(random.gamma(1 / spread, spread, size)) if spread else np.ones(size)
    treated = random.random(size) < assign(0, terms, None, None)
    at_entry = np.vstack([terms, treated])
    end, died, dropped = process.leaving.draw(at_entry, random), None, None
    if process.dropping:
        dropped = (lost := process.dropping.draw(at_entry, random)) < end
        end[dropped] = lost[dropped]
    if process.death is not None:
        death = _wait(process.death, at_entry, frailty if process.frail_death else 1.0, random)
        died = death <= end
        end[died] = death[died]
        dropped = None if dropped is None else dropped & ~died

    subject: Ints = np.arange(size)
    clock, gaps, spells = np.zeros(size), list[Gap](), []
    while len(subject):
        checkpoint()
        history = np.vstack([terms, treated, np.full(len(subject), bool(gaps))])
        wait, left = _wait(process.events, history, frailty[subject], random), end[subject] - clock
        event, time = wait < left, np.minimum(wait, left)
        stop = np.where(event, clock + time, end[subject])
        gaps.append(make_gap(subject, time, event, treated, x, gaps[-1] if gaps else None))
        spells.append((subject, clock, stop, event, treated))
        if len(gaps) == process.most_events:
            end[subject[event]] = stop[event]
            if died is not None:
                died[subject[event]] = False
            break
        clock = stop if process.pauses is None else stop + random.choice(process.pauses, len(stop))
        on = event & (clock < end[subject])
        subject, clock, x = subject[on], clock[on], x[:, on]
        for drift in process.drifts:
            x[drift.index] = drift.step(x[drift.index], random)
        terms = term_matrix(process.covariates, x)
        treated = random.random(len(subject)) < assign(len(gaps), terms, treated[on], time[on])
    columns = list(map(np.concatenate, zip(*spells, strict=True)))
    order = np.argsort(columns[0], kind="stable")
    owner, start, stop, event, treated = (column[order] for column in columns)
    timeline = Timeline(owner, start, stop, event, treated, end, died, dropped=dropped)
    return Cohort(tuple(gaps), process.covariates, recorded=timeline)
