"""Every subject, event and death in the rows, and the step that took each one that is left out."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Ints
from core.records.record import ByArm, Step, Tally

OPEN, NONE = -1, -2
NOBODY = np.empty(0, dtype=np.intp)


class Books:
    """An event is a cell. Nothing is taken twice, and a subject goes with all that they have left.

    Steps say what they take, and are not told. So if one drops something in silence, the books
    differ from the cohort, and `Record.check` fails.
    """

    def __init__(self, subject: Ints, subjects: int) -> None:
        self._subject = subject
        self.steps: list[Step] = []
        # The step that took each, if it is there at all.
        self._subjects, self._deaths = np.full(subjects, OPEN), np.full(subjects, NONE)
        self._events = np.full(len(subject), NONE)
        self._touched: dict[str, Ints] = {}

    def hold(self, events: Flags, deaths: Flags) -> None:
        """What the file has: the cells that are events, and the subjects who died."""
        self._events[events], self._deaths[deaths] = OPEN, OPEN

    @property
    def out(self) -> Flags:
        """The subjects who have been taken."""
        return self._subjects != OPEN

    def open_events(self, cells: Ints) -> Ints:
        return cells[self._events[cells] == OPEN]

    def take(
        self, step: Step, subjects: Ints = NOBODY, events: Ints = NOBODY, deaths: Ints = NOBODY
    ) -> None:
        if len(subjects):
            gone = np.zeros(len(self._subjects), dtype=bool)
            gone[subjects] = True
            events = np.r_[events, np.flatnonzero(gone[self._subject])]
            deaths = np.r_[deaths, subjects]
        for book, rows in (
            (self._subjects, subjects),
            (self._events, events),
            (self._deaths, deaths),
        ):
            book[rows[book[rows] == OPEN]] = len(self.steps)
        self.steps.append(replace(step, account="cohort"))

    def touch(self, code: str, cells: Ints) -> None:
        """A step that changed these cells. It counts their subjects who are in to the end."""
        self._touched[code] = cells
        self.steps.append(Step(code))

    def untouch(self, code: str, cells: Ints) -> None:
        """What that step did to these cells no longer matters."""
        if code in self._touched:
            self._touched[code] = np.setdiff1d(self._touched[code], cells)

    def _closed(self, step: Step, taken: ByArm) -> Step:
        if step.account:
            return replace(step, taken=taken)
        if step.code not in self._touched:
            return step
        touched = np.bincount(self._subject[self._touched[step.code]], minlength=len(self.out))
        return replace(step, touched=int(np.count_nonzero(touched[~self.out])))

    def close(self, arm: Ints, arms: int) -> tuple[ByArm, list[Step]]:
        """What was held, and each step with what it took. `arm` is each subject's."""
        rows, counts = len(self.steps) + 2, []
        for book, own in (
            (self._subjects, arm),
            (self._events, arm[self._subject]),
            (self._deaths, arm),
        ):
            counts.append(np.bincount((book - NONE) * arms + own, minlength=rows * arms))
        table = np.array(counts).T.reshape(rows, arms, 3)[1:]
        held, _, *taken = (
            tuple(Tally(*each) for each in line)
            for line in [table.sum(0).tolist(), *table.tolist()]
        )
        return held, list(map(self._closed, self.steps, taken))
