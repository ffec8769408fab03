"""Weighted sums over risk sets, by cumulative sums over rows sorted by time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.progress import checkpoint

NOISE = float(np.sqrt(np.finfo(float).eps))


def tie_times(times: Floats) -> Floats:
    """Give one value to times that differ only by floating-point noise.

    This is the relative rule of R's `aeqSurv`. Its absolute rule is left out, because that makes
    the answer depend on the unit of time.
    """
    checkpoint()
    distinct, position = np.unique(times, return_inverse=True)
    checkpoint()
    if len(distinct) < 2:
        return times
    fresh = np.r_[True, np.diff(distinct) > NOISE * np.abs(distinct).mean()]
    return distinct[fresh][np.cumsum(fresh) - 1][position]


def snap(values: Floats, times: Floats, size: float) -> Floats:
    """Each value moved to one of the sorted `times`, if they differ by the noise of that `size`."""
    if not len(times):
        return values
    near = times[np.searchsorted(times[1:], values + NOISE * size, side="right")]
    return np.where(np.abs(near - values) <= NOISE * size, near, values)


@dataclass(frozen=True)
class SplitRows:
    """One gap's time at risk as (start, stop] rows. `row` is each one's place in the gap."""

    row: Ints
    start: Floats
    stop: Floats
    event: Flags
    weight: Floats


@dataclass(frozen=True)
class StepWeights:
    """Weights of time-sorted rows that are constant within intervals of time.

    `breaks` holds the inner ends of the intervals. Piece k holds the weights, during interval k,
    of the rows still followed then, which are the last `len(pieces[k])` rows. Storing no others
    keeps this far smaller than the equivalent (start, stop] rows.
    """

    pieces: tuple[Floats, ...]
    breaks: tuple[float, ...] = ()

    def spans(self) -> Iterator[tuple[int, int, Floats]]:
        """For each interval: the range of the rows that end in it, and its piece."""
        rows = len(self.pieces[0])
        firsts = [rows - len(piece) for piece in self.pieces]
        return zip(firsts, [*firsts[1:], rows], self.pieces, strict=True)

    @cached_property
    def final(self) -> Floats:
        """Each row's weight when it ends."""
        if len(self.pieces) == 1:
            return self.pieces[0]
        return np.concatenate([piece[: end - first] for first, end, piece in self.spans()])

    def select(self, rows: Flags) -> "StepWeights":
        return StepWeights(
            tuple(piece[rows[first:]] for first, _, piece in self.spans()), self.breaks
        )

    def expand(self, time: Floats, event: Flags) -> tuple[Ints, Floats, Floats, Flags, Floats]:
        """The same data as (start, stop] rows: source row, start, stop, event and weight.

        The first interval starts at -1, so that a gap of length 0 is at risk at time 0.
        """
        ends = [-1.0, *self.breaks, np.inf]
        sizes = [len(piece) for piece in self.pieces]
        row = np.concatenate([np.arange(first, len(time)) for first, _, _ in self.spans()])
        stop = np.minimum(time[row], np.repeat(ends[1:], sizes))
        ended = event[row] & (stop == time[row])
        return row, np.repeat(ends[:-1], sizes), stop, ended, np.concatenate(self.pieces)


class RiskSets:
    """Who is at risk, and with what weight, at each event. Rows must be sorted by `stop`.

    With `efron`, the k-th of d tied events sees the tied rows at 1 - k/d of their weight.
    `start` delays a row's entry, and goes with constant weights only.
    """

    def __init__(
        self,
        stop: Floats,
        event: Flags,
        weights: StepWeights,
        efron: bool,
        start: Floats | None = None,
    ) -> None:
        self.weights = weights
        self.event_rows = np.flatnonzero(event)
        self.times = stop[self.event_rows]
        self.event_weight = weights.final[self.event_rows]
        if (stop[1:] == stop[:-1]).any():
            self.first = np.searchsorted(stop, self.times)
            self.passed = np.cumsum(np.bincount(self.first, minlength=len(stop)))
        else:
            self.first = self.event_rows
            self.passed = np.cumsum(event)
        self._entered = None if start is None else np.searchsorted(self.times, start, side="right")

        repeats = self.times[1:] == self.times[:-1]
        self._tied = self._sizes = self._groups = self.event_rows[:0]
        self._removed: Floats | None = None
        if repeats.any():
            follows, leads = np.r_[False, repeats], np.r_[repeats, False]
            self._tied = np.flatnonzero(follows | leads)
            self._groups = np.flatnonzero(~follows[self._tied])
            self._sizes = np.diff(self._groups, append=len(self._tied))
            if efron:
                rank = np.arange(len(self._tied)) - np.repeat(self._groups, self._sizes)
                self._removed = rank / np.repeat(self._sizes, self._sizes)

    def intervals(self) -> Iterator[tuple[int, int, Floats, int, int]]:
        """`StepWeights.spans`, each followed by the range of the events inside it."""
        low = 0
        for first, end, piece in self.weights.spans():
            high = int(self.passed[end - 1]) if end > first else low
            yield first, end, piece, low, high
            low = high

    def sums(self, values: Floats) -> Floats:
        """For each event, the weighted sum of the rows' `values` over its risk set."""
        weighted = self.weights.final * values
        tails = np.empty(len(values))
        for first, end, piece, low, high in self.intervals():
            if high > low:
                np.cumsum(weighted[first:end][::-1], out=tails[first:end][::-1])
                if end < len(values):
                    tails[first:end] += piece[end - first :] @ values[end:]
        sums = tails[self.first]
        if self._entered is not None:
            waiting = np.bincount(self._entered, weighted, minlength=len(sums) + 1)
            sums -= np.cumsum(waiting[::-1])[::-1][1:]
        if self._removed is not None:
            sums[self._tied] -= self._removed * self._totals(weighted[self.event_rows[self._tied]])
        return sums

    def spread(self, amounts: Floats) -> Floats:
        """For each row, the events' `amounts` times its weight then, summed while it is at risk.

        This is the transpose of `sums`.
        """
        running = np.zeros(len(amounts) + 1)
        np.cumsum(amounts, out=running[1:])
        own = running[self.passed]
        if self._entered is not None:
            own -= running[self._entered]
        if self._removed is not None:
            own[self.event_rows[self._tied]] -= self._totals(self._removed * amounts[self._tied])
        if len(self.weights.pieces) == 1:
            return own * self.weights.final
        total = np.zeros(len(own))
        for first, end, piece, low, high in self.intervals():
            if high > low:
                total[first:end] += piece[: end - first] * (own[first:end] - running[low])
                total[end:] += piece[end - first :] * (running[high] - running[low])
        return total

    def tie_sum(self, values: Floats) -> Floats:
        """For each event, the sum of `values` over the events at its time."""
        if not len(self._tied):
            return values
        summed = values.copy()
        summed[self._tied] = self._totals(values[self._tied])
        return summed

    def tie_mean(self, values: Floats) -> Floats:
        """For each event, the mean of `values` over the events at its time."""
        means = self.tie_sum(values)
        if len(self._tied):
            means[self._tied] /= np.repeat(self._sizes, self._sizes)
        return means

    def _totals(self, tied_values: Floats) -> Floats:
        return np.repeat(np.add.reduceat(tied_values, self._groups), self._sizes)


class SteppedSets(RiskSets):
    """Unweighted rows that are each at risk from the start of one step of time, and end in it.

    `ends` has the row after each step's last. Nearly all rows last out their step, so they are
    summed in blocks.
    """

    def __init__(self, stop: Floats, event: Flags, ends: Ints) -> None:
        super().__init__(stop, event, StepWeights((np.ones(len(stop)),)), efron=True)
        beyond = ends[np.searchsorted(ends, self.event_rows, side="right")]
        marks = np.unique(np.r_[0, self.first, ends])
        self._from, self._to = np.searchsorted(marks, [self.first, beyond])
        self._blocks, self._lengths = marks[:-1], np.diff(marks)

    def sums(self, values: Floats) -> Floats:
        tails = np.r_[np.cumsum(np.add.reduceat(values, self._blocks)[::-1])[::-1], 0.0]
        sums = tails[self._from] - tails[self._to]
        if self._removed is not None:
            sums[self._tied] -= self._removed * self._totals(values[self.event_rows[self._tied]])
        return sums

    def spread(self, amounts: Floats) -> Floats:
        size = len(self._blocks) + 1
        change = np.bincount(self._from, amounts, size) - np.bincount(self._to, amounts, size)
        own = np.repeat(np.cumsum(change[:-1], dtype=float), self._lengths)
        if self._removed is not None:
            own[self.event_rows[self._tied]] -= self._totals(self._removed * amounts[self._tied])
        return own
