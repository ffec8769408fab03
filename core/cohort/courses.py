"""Treatment that changes on any day: from prescriptions to courses, and what they cover."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.sorted_rows import before, continues, order_by, running_max, runs
from core.cohort.dated import DatedRows, by_moment

UNKNOWN, UNTREATED, TREATED, OTHER = -1, 0, 1, 2


@dataclass(frozen=True, eq=False)
class Courses:
    """From each of the `changes` on, a subject is in that `state`; before the first, in `base`.

    `given` holds the prescriptions, and `drug` the arm of each.
    """

    changes: DatedRows
    state: Ints
    base: int
    given: DatedRows
    drug: Ints

    def _from(self, subject: Ints, row: Ints) -> Ints:
        """The state that a change brings, if it is the subject's own."""
        own = np.r_[self.changes.subject, -1][row] == subject
        return np.where(own, np.r_[self.state, 0][row], self.base)

    def at(self, subject: Ints, time: Floats) -> Ints:
        state = self._from(subject, self.changes.up_to(subject, time) - 1)
        return np.where(np.isnan(time), UNKNOWN, state)

    def pieces(
        self, subject: Ints, start: Floats, known: Floats, stop: Floats
    ) -> tuple[Ints, Floats, Floats, Ints]:
        """Stretches cut at each change after `known`: which stretch, from, to, and the state."""
        first = self.changes.up_to(subject, known)
        sizes = 1 + np.maximum(self.changes.up_to(subject, stop) - first, 0)
        stretch, place = runs(sizes)
        row, times = first[stretch] + place - 1, np.r_[self.changes.time, np.nan]
        begins = np.where(place == 0, start[stretch], times[row])
        ends = np.where(place == sizes[stretch] - 1, stop[stretch], np.roll(begins, -1))
        return stretch, begins, ends, self._from(subject[stretch], row)

    def of(self, subjects: Ints, everybody: int, origin: Floats, scale: float) -> "Courses":
        """Of some subjects, in rising order and numbered anew, on the time since their `origin`."""
        number = np.full(everybody, -1)
        number[subjects] = np.arange(len(subjects))

        def moved(rows: DatedRows, values: Ints) -> tuple[DatedRows, Ints]:
            kept = number[rows.subject] >= 0
            own = number[rows.subject[kept]]
            return DatedRows(own, (rows.time[kept] - origin[own]) / scale), values[kept]

        return Courses(*moved(self.changes, self.state), self.base, *moved(self.given, self.drug))


def make_courses(
    subject: Ints, time: Floats, drug: Ints, end: Floats, base: int, clash: int, slack: float = 0.0
) -> Courses:
    """Each row covers from `time` up to `end`, and ends the cover of any other drug.

    Supplies do not pile up. Different drugs at one time give the state `clash`. A hole in
    cover of no more than `slack` is rounding.
    """
    order = order_by(subject, time, end)
    given = DatedRows(subject[order], time[order])
    rows, agreed = by_moment(subject, time, drug.astype(float), amounts=False)
    arm = np.where(np.isnan(agreed), clash, agreed).astype(np.intp)
    longest = end[order][given.up_to(rows.subject, rows.time) - 1]
    run = np.cumsum(~continues(rows.subject) | (arm != np.roll(arm, 1)))
    reach = running_max(longest, run)
    following = np.where(np.roll(continues(rows.subject), -1), np.roll(rows.time, -1), np.inf)

    # Each row, and after it the end of its cover where no other row comes first.
    kept = np.c_[reach > rows.time, reach < following - slack].ravel()
    who, when = np.repeat(rows.subject, 2)[kept], np.c_[rows.time, reach].ravel()[kept]
    state = np.c_[arm, np.full(len(arm), base)].ravel()[kept]
    new = state != np.where(continues(who), before(state.astype(float)), base)
    return Courses(DatedRows(who[new], when[new]), state[new], base, given, drug[order])
