"""Dated rows, and what they say of a subject at any moment. Every look-up is a sorted search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.progress import checkpoint
from core.base.sorted_rows import continues, order_by

INSTANT = 1e-7  # days. Less than any clock records, and more than rounding leaves.


class DatedRows:
    """`subject` and `time` must be sorted, by subject and then time."""

    def __init__(self, subject: Ints, time: Floats) -> None:
        self.subject, self.time = subject, time
        # Ranks make one exact key of the two.
        checkpoint()
        self._times = np.unique(time)
        checkpoint()
        self._keys = subject * (len(self._times) + 1) + np.searchsorted(self._times, time)

    def __len__(self) -> int:
        return len(self.time)

    def up_to(self, subject: Ints, time: Floats) -> Ints:
        """Where each subject's rows after `time` begin."""
        checkpoint()
        rank = np.searchsorted(self._times, time, side="right")
        return np.searchsorted(self._keys, subject * (len(self._times) + 1) + rank)

    def count(self, subject: Ints, low: Floats, high: Floats) -> Ints:
        """The rows in (low, high]."""
        return np.maximum(self.up_to(subject, high) - self.up_to(subject, low), 0)

    def last(self, subject: Ints, low: Floats, high: Floats) -> Ints:
        """The last row in (low, high]; -1 if there is none."""
        end = self.up_to(subject, high)
        return np.where(end > self.up_to(subject, low), end - 1, -1)


def sort_dated(subject: Ints, time: Floats) -> DatedRows:
    order = order_by(subject, time)
    return DatedRows(subject[order], time[order])


def by_moment(
    subject: Ints, time: Floats, values: Floats, amounts: bool
) -> tuple[DatedRows, Floats]:
    """One value for each subject and time: the mean of `amounts`, or else the one they agree on."""
    # With the values in the sort, not even the last digit of a mean depends on the rows' order.
    order = order_by(subject, time, values)
    subject, time, values = subject[order], time[order], values[order]
    first = np.flatnonzero(~continues(subject) | (np.diff(time, prepend=np.nan) != 0))
    after = np.r_[first[1:], len(values)][: len(first)]
    agreed = np.where(values[first] == values[after - 1], values[first], np.nan)
    if amounts and len(first):
        agreed = np.where(
            np.isnan(agreed), np.add.reduceat(values, first) / (after - first), agreed
        )
    return DatedRows(subject[first], time[first]), agreed


@dataclass(frozen=True, eq=False)
class Moments:
    """When subjects are asked about, on the files' clock. `time` is NaN if it is unknown.

    `ending` is when the next event comes, or infinity, and `past` how many at that very time have
    come already. With a `calendar`, a whole number stands for all of that day. Times that differ
    by under `noise` are one.
    """

    subject: Ints
    time: Floats
    ending: Floats
    past: Ints
    calendar: bool
    noise: float

    @cached_property
    def _plain(self) -> np.ndarray:
        return (np.abs(self.time - np.round(self.time)) < self.noise) & self.calendar

    @cached_property
    def known(self) -> Floats:
        """The latest time whose rows are known. Clock times order two rows if both have one."""
        whole_day = np.where(self._plain, np.round(self.time) + 1 - 2 * self.noise, self.time)
        timed = np.abs(self.ending - np.round(np.nan_to_num(self.ending))) > self.noise
        return np.where(timed, np.minimum(whole_day, self.ending), whole_day) + self.noise

    def since(self, length: float) -> Floats:
        """Rows at or before this lie outside a window of that length."""
        start = self.time - length + self.noise
        return np.where(self._plain, np.floor(start) + 1 - self.noise, start)

    def at_ending(self, rows: DatedRows) -> Ints:
        """The rows at the time of the next event, where that is no later than what is known."""
        found, now = np.zeros(len(self.time), dtype=np.intp), self.ending <= self.known
        ending = self.ending[now]
        found[now] = rows.count(self.subject[now], ending - self.noise, ending + self.noise)
        return found


@dataclass(frozen=True, eq=False)
class Lookup:
    """The `rows` that a variable reads within `length` before a moment, perhaps with `values`.

    In the table of events, `events` holds all that count, and `shared` those among the `rows`. An
    event is never known in the gap that it ends, even if that gap has no length.
    """

    rows: DatedRows
    length: float
    values: Floats | None = None
    events: DatedRows | None = None
    shared: DatedRows | None = None

    def changes(self, counting: bool) -> tuple[Ints, Floats]:
        """Whose answer may change, and when. Unless `counting`, only the latest row matters."""
        subject, time = self.rows.subject, self.rows.time
        replaced = np.roll(continues(subject), -1) & (np.roll(time, -1) <= time + self.length)
        expires = (counting | ~replaced) & np.isfinite(self.length)
        return np.r_[subject, subject[expires]], np.r_[time, time[expires] + self.length]

    def _to_come(self, at: Moments) -> tuple[Floats, Ints]:
        """The end of the window, and how many of its rows are events that have yet to happen."""
        if self.events is None or self.shared is None:
            return at.known, np.zeros(len(at.time), dtype=np.intp)
        waiting = np.maximum(at.at_ending(self.events) - at.past, 0)
        high = np.minimum(at.known, at.ending + at.noise)
        return high, np.minimum(waiting, at.at_ending(self.shared))

    def count(self, at: Moments) -> Floats:
        high, waiting = self._to_come(at)
        found = self.rows.count(at.subject, at.since(self.length), high) - waiting
        return np.where(np.isnan(at.time), np.nan, found)

    def last(self, at: Moments) -> Floats:
        assert self.values is not None
        high, waiting = self._to_come(at)
        high = np.where(waiting > 0, at.ending - at.noise, high)
        row = self.rows.last(at.subject, at.since(self.length), high)
        return np.r_[self.values, np.nan][np.where(np.isnan(at.time), -1, row)]
