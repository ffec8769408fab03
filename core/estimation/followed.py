"""One arm on study time, under weights that may change while a subject is followed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.progress import checkpoint


@dataclass(frozen=True)
class CensoringFactor:
    """1/K(t) for each subject: exp(level × risk) within intervals, up to a ceiling on the log.

    `also` is the factor for a second cause of censoring, on the same intervals.
    """

    breaks: Floats
    levels: Floats
    risk: Floats
    ceiling: Floats
    also: "CensoringFactor | None" = None

    def factor(self, interval: int | Ints, rows: Ints | slice) -> Floats:
        own = np.exp(np.minimum(self.levels[interval] * self.risk[rows], self.ceiling[rows]))
        return own * self.also.factor(interval, rows) if self.also else own

    def select(self, rows: Ints) -> "CensoringFactor":
        also = self.also and self.also.select(rows)
        return CensoringFactor(self.breaks, self.levels, self.risk[rows], self.ceiling[rows], also)


@dataclass(frozen=True)
class Grid:
    """Any factor that is constant within intervals: `values` has shape (intervals, columns)."""

    breaks: Floats
    values: Floats
    column: Ints

    def factor(self, interval: int | Ints, rows: Ints | slice) -> Floats:
        if isinstance(interval, int):
            return self.values[interval].take(self.column[rows])
        return self.values[interval, self.column[rows]]

    def select(self, rows: Ints) -> "Grid":
        return replace(self, column=self.column[rows])


@dataclass(frozen=True)
class Events:
    """Each event's subject, time and weight, sorted by time."""

    subject: Ints
    time: Floats
    weight: Floats


@dataclass(frozen=True)
class Followed:
    """Subjects are numbered from 0 within the arm, and `members` gives their place in the cohort.

    A subject's spells (start, stop] each have one `weight`, and are sorted by stop over the whole
    arm. A first spell starts at -1, so that it holds time 0. `final` is the last spell's weight.
    `person` is given where several subjects can be one.
    """

    members: Ints
    end: Floats
    died: Flags
    final: Floats
    subject: Ints
    start: Floats
    stop: Floats
    weight: Floats
    events: Events
    steps: CensoringFactor | Grid | None = None
    person: Ints | None = None

    def __len__(self) -> int:
        return len(self.members)

    def by_person(self, values: Floats) -> Floats:
        return values if self.person is None else np.bincount(self.person, values).astype(float)

    def people_in(self, chosen: Flags | slice = slice(None)) -> int:
        return len(self.members[chosen] if self.person is None else np.unique(self.person[chosen]))

    @property
    def at_end(self) -> Floats:
        """Each subject's whole weight at their last moment."""
        return self.weight_at(np.arange(len(self)), self.end, self.final)

    def weight_at(self, subject: Ints, time: Floats, base: Floats) -> Floats:
        if self.steps is None:
            return base
        return base * self.steps.factor(np.searchsorted(self.steps.breaks, time), subject)

    def endings(self, chosen: Flags) -> Events:
        """The end of follow-up of some subjects, as events."""
        subject = np.flatnonzero(chosen)
        subject = subject[np.argsort(self.end[subject], kind="stable")]
        time = self.end[subject]
        return Events(subject, time, self.weight_at(subject, time, self.final[subject]))

    def until_first_event(self) -> "Followed":
        """The same arm, in which a first event ends follow-up as death does."""
        first = np.sort(np.unique(self.events.subject, return_index=True)[1])
        events = Events(*(values[first] for values in vars(self.events).values()))
        end, over = self.end.copy(), self.died.copy()
        end[events.subject], over[events.subject] = events.time, True
        weight = np.empty(len(self))
        weight[self.subject[self.start < 0]] = self.weight[self.start < 0]
        order = np.argsort(end)
        start = np.full(len(end), -1.0)
        return Followed(
            self.members,
            end,
            over,
            weight,
            order,
            start,
            end[order],
            weight[order],
            events,
            self.steps,
            self.person,
        )

    def first_event_as_end(self) -> "Followed":
        """The same, with that event in the place of death, which then only ends follow-up."""
        arm, none = self.until_first_event(), self.endings(np.zeros(len(self), dtype=bool))
        return replace(arm, died=np.bincount(arm.events.subject, None, len(self)) > 0, events=none)


class Exposure:
    """An arm's weights at some sorted times: their totals, and sums over them for each subject."""

    def __init__(self, arm: Followed, times: Floats) -> None:
        self._arm, self._size = arm, len(times)
        self._single = len(arm.subject) == len(arm)
        self._high = np.searchsorted(times, arm.stop, side="right")
        self._low = None if self._single else np.searchsorted(times, arm.start, side="right")
        # In the spells' order, so that each interval reads a slice.
        self._steps = arm.steps and arm.steps.select(arm.subject)
        breaks = np.empty(0) if arm.steps is None else arm.steps.breaks
        self._edges = [0, *np.searchsorted(times, breaks, side="right").tolist(), len(times)]

    def _pieces(
        self, begin: int, end: int
    ) -> Iterator[tuple[int, int, slice, Ints | None, Ints, Floats]]:
        """For each interval: its times, the spells that reach it, their range in it and weight."""
        arm = self._arm
        for interval, (first, last) in enumerate(zip(self._edges, self._edges[1:], strict=False)):
            first, last = max(first, begin), min(last, end)
            if first < last:
                checkpoint()
                rows = slice(int(np.searchsorted(self._high, first, side="right")), None)
                weight = arm.weight[rows]
                if self._steps is not None:
                    weight = weight * self._steps.factor(interval, rows)
                low = None if self._low is None else np.clip(self._low[rows], first, last)
                yield first, last, rows, low, np.minimum(self._high[rows], last), weight

    def totals(self) -> Floats:
        """Y(t): the weight followed at each time."""
        found = np.zeros(self._size)
        for first, last, _, low, high, weight in self._pieces(0, self._size):
            change = np.bincount(high - first, weight, last - first + 1)
            if low is not None:
                change -= np.bincount(low - first, weight, last - first + 1)
            found[first:last] = np.cumsum(change[:0:-1])[::-1]
        # Subtraction leaves noise where nobody is followed.
        return np.where(found > 1e-12 * found.max(initial=0), found, 0.0)

    def spread(self, running: Floats, begin: int = 0, end: int | None = None) -> Floats:
        """For each subject, amounts times their weight, summed over their times in a range.

        `running` is `running_sums(amounts)`, shape (quantities, times + 1).
        """
        spells = np.zeros((len(running), len(self._high)))
        for first, _, rows, low, high, weight in self._pieces(
            begin, self._size if end is None else end
        ):
            for sums, total in zip(running, spells, strict=True):
                total[rows] += weight * (sums[high] - sums[first if low is None else low])
        return np.array([np.bincount(self._arm.subject, row, len(self._arm)) for row in spells])


def running_sums(*amounts: Floats) -> Floats:
    found = np.zeros((len(amounts), len(amounts[0]) + 1))
    np.cumsum(amounts, axis=1, out=found[:, 1:])
    return found
