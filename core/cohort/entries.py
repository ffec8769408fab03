"""A design's entries: a person from a time zero on, in one arm. They are the cohort's subjects."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.records.forms import DesignKind

RECENT = (365, 90)  # days


@dataclass(frozen=True, eq=False)
class Standing:
    """How people stood, with a row for each stretch in which none of their values changes.

    A row holds `until` a time since entry, and the next from then on. `x` has shape (covariates,
    rows), and `recent` counts the events in each of the `RECENT` windows.
    """

    until: Floats
    x: Floats
    recent: Floats

    def advance(self, rows: Ints, time: Floats) -> Ints:
        """From some earlier rows to those that hold at a `time` since entry."""
        rows, behind = rows.copy(), np.flatnonzero(self.until[rows] <= time)
        while len(behind):
            rows[behind] += 1
            behind = behind[self.until[rows[behind]] <= time[behind]]
        return rows


@dataclass(frozen=True, eq=False)
class Entries:
    """Each array has a value for every entry, by `person` and then by time.

    `zero` is time zero since entry, `row` the standing then, and `first_event` a number that the
    person's next event has in all their entries. `share` is the weight that an entry starts with.
    It `leaves` its arm that long after time zero, if ever, for the state `left_for`. One `day` is
    so long on the cohort's clock, and `capped` is K if follow-up was stopped at the K-th event.
    """

    kind: DesignKind
    staying: bool
    day: float
    capped: int | None
    standing: Standing
    person: Ints
    zero: Floats
    row: Ints
    first_event: Ints
    share: Floats
    leaves: Floats
    left_for: Ints

    def take(self, entries: Ints) -> "Entries":
        own = ("person", "zero", "row", "first_event", "share", "leaves", "left_for")
        return replace(self, **{name: getattr(self, name)[entries] for name in own})

    def firsts(self, arm: Ints | None = None) -> Flags:
        """Each person's first entry, or their first in each `arm`."""
        key = self.person if arm is None else 2 * self.person + arm
        found = np.zeros(len(key), dtype=bool)
        found[np.unique(key, return_index=True)[1]] = True
        return found
