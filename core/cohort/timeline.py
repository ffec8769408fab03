"""Subjects' histories on study time, which is the time since entry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.sorted_rows import continues, runs

FEWEST_STOPPED = 5


@dataclass(frozen=True, eq=False)
class Departures:
    """Subject by subject, where the record of a compared treatment ends before follow-up does.

    `spells` counts those before that. `other` marks who then took another treatment, and `x`,
    shape (covariates, subjects), holds their covariates then, NaN if unknown. `cut` marks those
    whose timeline ends at a gap with an unknown time or flag, and `outcome` is that flag, or NaN.
    """

    spells: Ints
    other: Flags
    x: Floats
    cut: Flags
    outcome: Floats

    def of(self, subjects: Ints) -> "Departures":
        return Departures(
            self.spells[subjects],
            self.other[subjects],
            self.x[:, subjects],
            self.cut[subjects],
            self.outcome[subjects],
        )


@dataclass(frozen=True, eq=False)
class Timeline:
    """One spell per gap, sorted by subject and time. A hole between two spells is a pause.

    A subject's spell k is their gap k + 1, and there may be spells beyond the gaps that can be
    analysed. `end` and `died` have one value per subject; `died` is None if death is not known.
    `dropped` marks who dropped out, where that is told apart from the planned end.
    """

    subject: Ints
    start: Floats
    stop: Floats
    event: Flags
    treated: Flags
    end: Floats
    died: Flags | None = None
    departures: Departures | None = None
    dropped: Flags | None = None

    @cached_property
    def first(self) -> Ints:
        """Each subject's first spell."""
        return np.flatnonzero(np.diff(self.subject, prepend=-1))

    @property
    def last(self) -> Ints:
        return np.r_[self.first[1:], len(self.subject)] - 1

    @cached_property
    def counts(self) -> Ints:
        """Each subject's number of events."""
        return np.bincount(self.subject[self.event], minlength=len(self.end))

    @cached_property
    def ends_on_event(self) -> Flags:
        """Whose follow-up ends with an event that is not their death."""
        return self.event_at_end & ~self.deaths & ~self.cut

    @property
    def stopped_at(self) -> int | None:
        """K, if follow-up was evidently stopped at the K-th event."""
        most, ended = self.counts == self.counts.max(), self.ends_on_event | self.cut
        # A death at that event, or in its stay, shows no follow-up beyond it either.
        fatal = self.deaths & self.event[self.last]
        stopped = ended[most].sum() >= FEWEST_STOPPED and (ended | fatal)[most].all()
        return int(self.counts.max()) if stopped else None

    @property
    def event_at_end(self) -> Flags:
        """Who has an event at the moment when their follow-up ends."""
        last = self.last
        return self.event[last] & (self.stop[last] >= self.end)

    @property
    def switched(self) -> Flags:
        """The spells on the other treatment than at entry."""
        return self.treated != self.treated[self.first][self.subject]

    @cached_property
    def later(self) -> Flags:
        """The spells that follow an event."""
        return continues(self.subject)

    @property
    def deaths(self) -> Flags:
        """`died`, or nobody where death is not known."""
        return np.zeros(len(self.end), dtype=bool) if self.died is None else self.died

    @property
    def cut(self) -> Flags:
        return self.departures.cut if self.departures else np.zeros(len(self.end), dtype=bool)

    @property
    def position(self) -> Ints:
        """How many of the subject's spells come before each."""
        return np.arange(len(self.subject)) - self.first[self.subject]

    @property
    def departed(self) -> Flags:
        """The spells from a departure on. Their `treated` is only the last that was known."""
        if self.departures is None:
            return np.zeros(len(self.subject), dtype=bool)
        return self.position >= self.departures.spells[self.subject]

    def spell(self, subject: Ints, index: int) -> Ints:
        """The spell that is each subject's gap `index` + 1."""
        return self.first[subject] + index

    def resample(self, copies: Ints) -> "Timeline":
        """With subject i appearing `copies[i]` times."""
        drawn = np.repeat(np.arange(len(copies)), copies)
        sizes = np.bincount(self.subject)[drawn]
        subject, place = runs(sizes)
        rows = self.first[drawn][subject] + place
        died = None if self.died is None else self.died[drawn]
        return Timeline(
            subject,
            self.start[rows],
            self.stop[rows],
            self.event[rows],
            self.treated[rows],
            self.end[drawn],
            died,
            self.departures and self.departures.of(drawn),
            None if self.dropped is None else self.dropped[drawn],
        )
