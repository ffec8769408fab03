"""The people whom a design can enter: their follow-up and treatment, on the time since entry."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.sorted_rows import before, continues
from core.base.wording import quoted
from core.cohort.courses import OTHER, TREATED, UNKNOWN, UNTREATED, Courses
from core.cohort.dated import DatedRows, Moments, sort_dated
from core.enrolment.draft import Draft
from core.enrolment.following import nobody_left
from core.enrolment.missing import FILL_DOWN, leave_out
from core.enrolment.values import Values, numbers_in_history
from core.enrolment.views import make_timeline
from core.follow_up.event_log import early_episodes
from core.tables.coding import Coding


class People:
    """Numbered from 0, with times in the files' unit. `included` has their numbers in the ledger.

    `spells` are the stretches behind their `line`, and `rows` those before any were joined into
    gaps. `events` includes those before entry.
    """

    def __init__(self, draft: Draft) -> None:
        assert draft.work.history is not None
        self.draft, self.history = draft, draft.work.history
        ledger, followed = draft.ledger, draft.followed

        # Weights go by time at risk, so follow-up ends where that is unknown.
        spells = followed.spells
        spells = replace(spells, stop=np.where(np.isnan(spells.length), np.nan, spells.stop))
        blank, nowhere = self.coding(np.zeros_like(spells.cell)), np.zeros(len(spells.cell), bool)
        values = Values(blank, blank, [], frozenset(), None)
        kept = leave_out(spells, draft.roles, values, nowhere, False, ledger)
        if not kept.any():
            raise nobody_left(ledger)
        self.included = spells.subject[kept & ~spells.later]
        self.line = make_timeline(
            spells, self.included, blank, nowhere, [], followed.died, 1, ledger
        )
        self.spells = spells.only(kept)

        self.number = numbers_in_history(draft.work, ledger)[self.included]
        self._from_ledger = np.full(len(ledger.ids), -1)
        self._from_ledger[self.included] = np.arange(len(self))
        self.rows, self._cells = self._rows()
        self.courses, self.events = self._courses(), self._events()

    def __len__(self) -> int:
        return len(self.included)

    def coding(self, states: Ints) -> Coding:
        """Some states, under the names that the treatment has."""
        if given := self.draft.work.treatment:
            return given.coding(states)
        assert self.draft.treatment is not None
        values = np.where((states == TREATED) | (states == UNTREATED), states, np.nan)
        return replace(self.draft.treatment, values=values, arm=states)

    def at(self, person: Ints, time: Floats) -> Moments:
        return self.history.at(self.number[person], time)

    def known(self, person: Ints, time: Floats) -> Floats:
        """The latest time whose rows are known at a `time`, which may stand for its whole day."""
        moments = self.at(person, time)
        return time + (moments.known - moments.time)

    def cell_at(self, person: Ints, known: Floats) -> Ints:
        """The cell of the row that holds then."""
        first = np.searchsorted(self.rows.subject, person)
        return self._cells[np.maximum(self.rows.up_to(person, known) - 1, first)]

    def from_history(self, subject: Ints, time: Floats) -> tuple[Ints, Floats]:
        """Rows of the history's subjects on the files' clock, as these people's."""
        person = np.full(len(self.history.origin), -1)
        person[self.number] = np.arange(len(self))
        own: Flags = person[subject] >= 0
        return person[subject[own]], time[own] - self.history.origin[subject[own]]

    def _rows(self) -> tuple[DatedRows, Ints]:
        rows = self.draft.followed.everyone
        person = self._from_ledger[rows.subject]
        own = (person >= 0) & ~np.isnan(rows.start)
        return DatedRows(person[own], rows.start[own]), rows.cell[own]

    def _courses(self) -> Courses:
        origin = self.history.origin
        if given := self.draft.work.treatment:
            return given.courses.of(self.number, len(origin), origin[self.number], 1.0)
        stated, draft = self.draft.treatment, self.draft
        assert stated is not None
        unknown = np.where(stated.other, OTHER, UNKNOWN)
        state = np.where(np.isnan(stated.values), unknown, stated.values)[self._cells]
        draft.ledger.note(
            "treatment-unknown",
            "warning",
            self._cells[state == UNKNOWN],
            f"Where {quoted(draft.roles.fields['treatment'].name)} is missing, a subject is in "
            "neither arm",
            "Fill in the values, or fill them down if an empty cell means no change.",
            FILL_DOWN * (not draft.mapping.fill_down),
        )
        # A row of no length gives way to the next at once.
        person, time = self.rows.subject, self.rows.time
        lasting = ~np.roll(continues(person) & (time == before(time)), -1)
        person, time, state = person[lasting], time[lasting], state[lasting]
        new = state != np.where(continues(person), before(state), UNKNOWN)
        changes, states = DatedRows(person[new], time[new]), state[new].astype(np.intp)
        return Courses(changes, states, UNKNOWN, changes, states)

    def _events(self) -> DatedRows:
        draft, line = self.draft, self.line
        person, time = line.subject[line.event], line.stop[line.event]
        if draft.mapping.layout == "log":
            subject, ago, _ = early_episodes(
                draft.followed.clock,
                draft.events.flags,
                draft.events.counted,
                draft.mapping.merge_within,
                draft.ledger,
            )
            own = (self._from_ledger[subject] >= 0) & ((ago > 0) | bool(draft.mapping.index))
            person, time = np.r_[person, self._from_ledger[subject[own]]], np.r_[time, -ago[own]]
        return sort_dated(person, time)
