"""A registry, day by day, in which a drug is started and stopped for reasons that are on record.

Nothing changes between one happening and the next, so each subject jumps from one to the next.
"""

import copy
from collections import defaultdict
from typing import Self

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.progress import checkpoint
from core.records.scenario import Design
from core.simulation.quadrature import expit

YEAR, SUPPLY, LAPSE, LATEST_REFILL = 365, 30, 30, 20  # days
EVENT_RATE, DEATH_SHARE, FRAILTY = 0.8, 0.15, 0.5
REMEMBERED = 32  # events
# Log odds: a constant, then the marker, age and log(1 + last year's events).
STARTING = {"any-start": (-3.2, 0.6, 0.3, 0.5), "new-users": (-0.4, 0.5, 0.3, 0.4)}
# At the end of a supply, for the second drug and the first: the marker, and an event in 90 days.
STOPPING, STOPPING_SLOPES = -3.0, np.array([[0.1, 0.2], [0.8, 1.3]])
NEVER = np.inf


class Registry:
    """Each array has a value for every subject. Times are days since entry, and `drug` is 1 or 0.

    `rows` gathers the events, markers and prescriptions: whose, when, and what.
    """

    def __init__(
        self, design: Design, hazard_ratio: float, size: int, random: np.random.Generator
    ) -> None:
        self._design, self._ratio, self._random = design, hazard_ratio, random
        self.age, self.frailty = random.normal(size=size), random.gamma(1 / FRAILTY, FRAILTY, size)
        self.level = 0.5 * (self.frailty - 1) + 0.3 * self.age + random.normal(0, 0.5, size)
        self.end = random.integers(YEAR, 3 * YEAR + 1, size).astype(float)
        self.now, self.died = np.full(size, -YEAR - 1.0), np.zeros(size, dtype=bool)
        self.wander, self.marker = random.normal(0, 0.5, size), np.zeros(size)
        self.past, self.events = np.full((size, REMEMBERED), -NEVER), np.zeros(size, dtype=np.intp)
        self.start, self.chance = np.full(size, NEVER), np.zeros(size)
        self.drug, self.cover = np.zeros(size, dtype=np.intp), np.full(size, -NEVER)
        self.measured, self.refill, self.supplied = np.full((3, size), NEVER)
        self.visit = random.geometric(1 / 30, size) - 1.0
        self.rows: dict[str, list[tuple[Ints, Floats, Floats | Ints]]] = defaultdict(list)
        self._measure(np.arange(size))

    def run(self, to_start: bool = False) -> Self:
        """To each subject's end, or only `to_start` treatment."""
        who, random = np.flatnonzero(self.now < self.end), self._random
        while len(who):
            checkpoint()
            now, cover = self.now[who], self.cover[who]
            rate = self.frailty[who] * np.exp(0.5 * self.marker[who] + 0.2 * self.age[who])
            rate *= EVENT_RATE / YEAR
            on = (now < cover) & (self.drug[who] == 1)
            waits = random.standard_exponential((2, len(who)))
            event = now + np.ceil(waits[0] / (rate * np.where(on, self._ratio, 1)))
            death = np.maximum(now, 0) + np.ceil(waits[1] / (DEATH_SHARE * rate))
            due = (
                each[who]
                for each in (self.measured, self.visit, self.refill, self.supplied, self.end)
            )
            self.now[who] = now = np.minimum.reduce(
                [event, death, np.where(on, cover, NEVER), *due]
            )

            self._happen(who[event == now])
            self.died[who[death == now]], self.end[who[death == now]] = True, now[death == now]
            who = who[now < self.end[who]]
            for times, act in (
                (self.measured, self._measure),
                (self.visit, self._consider),
                (self.supplied, self._renew),
                (self.refill, self._prescribe),
            ):
                act(who[times[who] == self.now[who]])
            if to_start:
                who = who[np.isinf(self.start[who])]
        return self

    def staying(self, drug: int, days: float) -> "Registry":
        """Those who have just started, were they to keep to one arm for so many `days`."""
        other, started = copy.copy(self), np.isfinite(self.start)
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                setattr(other, name, values[started])
        other.rows, other.end = defaultdict(list), other.start + np.floor(days)
        other.drug[:], other.cover[:], other.supplied[:], other.refill[:] = (
            drug,
            NEVER,
            NEVER,
            NEVER,
        )
        return other.run()

    def table(self, name: str) -> list[Floats]:
        return [
            np.concatenate(column, dtype=float) for column in zip(*self.rows[name], strict=True)
        ]

    def _happen(self, who: Ints) -> None:
        self.past[who, self.events[who] % REMEMBERED] = self.now[who]
        self.events[who] += 1
        self.rows["events"].append((who, self.now[who], who))

    def _recent(self, who: Ints, days: int) -> Ints:
        found: Ints = (self.past[who] > self.now[who, None] - days).sum(axis=1)
        return found

    def _measure(self, who: Ints) -> None:
        self.wander[who] = 0.6 * self.wander[who] + self._random.normal(0, 0.4, len(who))
        on: Flags = (self.now[who] < self.cover[who]) & (self.drug[who] == 1)
        marker = self.level[who] + self.wander[who] + self._design.marker_shift * on
        self.marker[who] = marker.round(2)
        self.measured[who] = self.now[who] + self._random.integers(60, 121, len(who))
        self.rows["labs"].append((who, self.now[who], self.marker[who]))

    def _consider(self, who: Ints) -> None:
        """At a visit, one drug may be started, or else one of the two is."""
        constant, *slopes = STARTING[self._design.starts]
        terms = [self.marker[who], self.age[who], np.log1p(self._recent(who, YEAR))]
        self.chance[who] = expit(constant + np.dot(slopes, terms))
        self.drug[who] = self._random.random(len(who)) < self.chance[who]
        self.visit[who] += self._random.geometric(1 / 30, len(who))
        if self._design.starts == "any-start":
            who = who[self.drug[who] == 1]
        self.start[who], self.refill[who], self.visit[who] = self.now[who], self.now[who], NEVER

    def _renew(self, who: Ints) -> None:
        terms = np.c_[self.marker[who], self._recent(who, 90) > 0]
        stops = expit(STOPPING + (STOPPING_SLOPES[self.drug[who]] * terms).sum(axis=1))
        self.supplied[who] = NEVER
        who = who[self._random.random(len(who)) >= stops]
        self.refill[who] = self.now[who] + self._random.integers(LATEST_REFILL + 1, size=len(who))

    def _prescribe(self, who: Ints) -> None:
        now = self.now[who]
        self.refill[who], self.supplied[who], self.cover[who] = (
            NEVER,
            now + SUPPLY,
            now + SUPPLY + LAPSE,
        )
        self.rows["rx"].append((who, now, self.drug[who]))
