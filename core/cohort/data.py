"""The data as the analysis sees them, whatever the file looked like."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.base.arrays import Flags, Floats, Ints, Texts
from core.base.findings import Finding, Fix
from core.base.sorted_rows import how_many, order_of
from core.cohort.courses import Courses
from core.cohort.entries import Entries
from core.cohort.timeline import Timeline
from core.records.facts import Flow, Labels, Provenance
from core.records.record import Record


@dataclass(frozen=True)
class Covariate:
    """A numeric covariate, or a categorical one whose values index `levels`."""

    name: str
    levels: tuple[str, ...] = ()

    def columns(self, values: Floats, codes: Ints | None = None) -> Floats:
        """Shape (columns, rows): a number as it is, or an indicator for each level in `codes`.

        By default those are the levels after the first.
        """
        if not self.levels:
            return values[None]
        codes = np.arange(1, len(self.levels)) if codes is None else codes
        return (values == codes[:, None]).astype(float)


@dataclass(frozen=True, eq=False)
class Gap:
    """The entrants of one gap, sorted by time with events before censorings at a tie.

    `time` is W_j, `event` δ_j, `treated` Z(j), and `x`, shape (covariates, entrants), X(j).
    `previous` is each entrant's row in the gap before, and is empty for the first gap.
    """

    subject: Ints
    time: Floats
    event: Flags
    treated: Flags
    x: Floats
    previous: Ints

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True, eq=False)
class Arms:
    """Three or more arms. `code` indexes `levels`, for each subject."""

    levels: tuple[str, ...]
    reference: int
    code: Ints

    @property
    def compared(self) -> list[int]:
        return [code for code in range(len(self.levels)) if code != self.reference]


@dataclass(frozen=True, eq=False)
class EarlierEvents:
    """Each subject's events in a `period` before entry. `fixes` make them a covariate."""

    counts: Floats
    period: str
    fixes: tuple[Fix, ...]


@dataclass(frozen=True, eq=False)
class Cohort:
    """Subjects are numbered from 0, and every one of them enters the first gap.

    `at_entry` holds, subject by subject, the levels that divide the cohort, -1 if unknown.
    `recorded` is needed where the gaps do not tell the whole `timeline`. With `arms`, "treated"
    means any arm but the reference. With `imputations`, covariates are NaN where missing.
    `courses` are on study time, where treatment goes by date.

    Under a `design` the subjects are its entries, and `courses` go by person, since entry. Its
    `variants` enrol them again under other settings, by name.
    """

    gaps: tuple[Gap, ...]
    covariates: tuple[Covariate, ...]
    ids: Texts = field(default_factory=lambda: np.empty(0, dtype=str))
    labels: Labels = Labels()
    notes: tuple[Finding, ...] = ()
    flow: Flow | None = None
    provenance: Provenance | None = None
    recorded: Timeline | None = None
    at_entry: dict[Covariate, Ints] = field(default_factory=dict)
    arms: Arms | None = None
    imputations: int = 0
    record: Record | None = None
    earlier: EarlierEvents | None = None
    courses: Courses | None = None
    design: Entries | None = None
    variants: dict[str, Callable[[], "Cohort"]] = field(default_factory=dict)

    @property
    def repeats(self) -> bool:
        """Whether one person can be several subjects."""
        return self.design is not None and self.design.kind == "any-start"

    @property
    def on_study_time(self) -> bool:
        """Whether the gaps take a design's weights on study time, and have none of their own."""
        return self.design is not None and (self.design.staying or self.repeats)

    @cached_property
    def person(self) -> Ints:
        """Each subject's. Every variance and every count of people goes by this."""
        return self.design.person if self.design and self.repeats else np.arange(self.subjects)

    def people_in(self, subjects: Ints | Flags | slice = slice(None)) -> int:
        return how_many(self.person[subjects])

    def by_person(self, values: Floats | Ints, subjects: Ints | slice = slice(None)) -> Floats:
        """Sums of the `subjects`' values, for every number that a person can have."""
        size = self.person.max(initial=-1) + 1
        return np.bincount(self.person[subjects], values, size).astype(float, copy=False)

    @property
    def capped(self) -> int | None:
        """K, if follow-up was stopped at the K-th event."""
        return self.design.capped if self.design else self.timeline.stopped_at

    def in_arm_until(self, until: float | None) -> Floats:
        """When each entry's follow-up in its arm ends, at `until` at the latest."""
        assert self.design is not None
        end = np.minimum(self.timeline.end, np.inf if until is None else until)
        return np.minimum(end, self.design.leaves) if self.design.staying else end

    def reached(self, index: int, until: float | None) -> tuple[Flags, Flags]:
        """Which entrants of `gaps[index]` are analysed, and whose event counts."""
        gap = self.gaps[index]
        if not self.on_study_time:
            return np.ones(len(gap), dtype=bool), gap.event
        spell, end = self.spells_of(index), self.in_arm_until(until)[gap.subject]
        event = gap.event & (self.timeline.stop[spell] <= end)
        return (self.timeline.start[spell] < end) | event | (index == 0), event

    @cached_property
    def first_rows(self) -> Ints:
        """Where each subject stands in the first gap."""
        return np.argsort(self.gaps[0].subject)

    @cached_property
    def arm_at_entry(self) -> Ints:
        found = np.empty(self.subjects, dtype=np.intp)
        found[self.gaps[0].subject] = self.arm_in(0)
        return found

    @property
    def arm_order(self) -> list[int]:
        """The arms' codes, the reference first."""
        return [self.arms.reference, *self.arms.compared] if self.arms else [0, 1]

    def arm_in(self, index: int) -> Ints:
        """The arm of each entrant of `gaps[index]`."""
        gap = self.gaps[index]
        return self.arms.code[gap.subject] if self.arms else gap.treated.astype(np.intp)

    @cached_property
    def timeline(self) -> Timeline:
        if self.recorded is not None:
            return self.recorded
        sizes = np.bincount(np.concatenate([gap.subject for gap in self.gaps]))
        total = int(sizes.sum())
        subject = np.repeat(np.arange(self.subjects), sizes)
        (start, stop), (event, treated) = np.empty((2, total)), np.empty((2, total), dtype=bool)
        line = Timeline(subject, start, stop, event, treated, np.zeros(self.subjects))
        for index, gap in enumerate(self.gaps):
            spell = line.spell(gap.subject, index)
            start[spell], event[spell], treated[spell] = (
                line.end[gap.subject],
                gap.event,
                gap.treated,
            )
            stop[spell] = line.end[gap.subject] = start[spell] + gap.time
        return line

    def treated_before(self, index: int) -> Flags:
        """For each row of `gaps[index]`, the treatment in the gap before."""
        return self.gaps[index - 1].treated[self.gaps[index].previous]

    def spells_of(self, index: int) -> Ints:
        """Where the rows of `gaps[index]` stand in the timeline."""
        return self.timeline.spell(self.gaps[index].subject, index)

    def lengths_by_spell(self) -> Floats:
        """Each spell's gap time; NaN for one that is no gap."""
        found = np.full(len(self.timeline.subject), np.nan)
        for index, gap in enumerate(self.gaps):
            found[self.spells_of(index)] = gap.time
        return found

    def covariates_by_spell(self) -> Floats:
        """Likewise, with shape (covariates, spells)."""
        found = np.full((len(self.covariates), len(self.timeline.subject)), np.nan)
        for index, gap in enumerate(self.gaps):
            found[:, self.spells_of(index)] = gap.x
        return found

    @property
    def subjects(self) -> int:
        return len(self.gaps[0])

    def identify(self, subject: int) -> str:
        return str(self.ids[subject]) if len(self.ids) else str(subject + 1)

    def find(self, name: str) -> int | None:
        """The subject with that ID. Of a person's entries, their start or else the first."""
        own = np.flatnonzero(np.asarray(self.ids).astype(str) == name)
        return int(own[self.arm_at_entry[own].argmax()]) if len(own) else None

    def rows_in(self, earlier: int, index: int) -> Ints:
        """Where the entrants of `gaps[index]` stand in `gaps[earlier]`."""
        rows = np.arange(len(self.gaps[index]))
        for step in range(index, earlier, -1):
            rows = self.gaps[step].previous[rows]
        return rows


def make_gap(
    subject: Ints, time: Floats, event: Flags, treated: Flags, x: Floats, before: Gap | None
) -> Gap:
    """Sort one gap's rows and link them to the gap `before`."""
    order = order_of(time)
    ordered, ended = time[order], event[order]
    if (ended[1:] & ~ended[:-1] & (ordered[1:] == ordered[:-1])).any():
        order = np.lexsort((~event, time))
        ended = event[order]
    subject = subject[order]
    return Gap(
        subject, ordered, ended, treated[order], x.take(order, axis=1), link_rows(subject, before)
    )


def end_to_end(gaps: Sequence[Gap]) -> Gap:
    """Several gaps' rows as one, no longer sorted by time."""
    return Gap(**{n: np.concatenate([getattr(g, n) for g in gaps], axis=-1) for n in vars(gaps[0])})


def link_rows(subject: Ints, before: Gap | None) -> Ints:
    if before is None or not len(subject):
        return subject[:0]
    position = np.empty(before.subject.max() + 1, dtype=np.intp)
    position[before.subject] = np.arange(len(before))
    return position[subject]
