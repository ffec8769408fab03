"""A cohort's two views of the same stretches: gap by gap, and on study time."""

import numpy as np

from core.base import limits
from core.base.arrays import Flags, Floats, Ints
from core.base.progress import checkpoint
from core.base.sorted_rows import before, latest, so_far
from core.cohort.data import Gap, make_gap
from core.cohort.timeline import Departures, Timeline
from core.enrolment.covariates import Columns
from core.estimation.risk_sets import tie_times
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.records.record import Step
from core.tables.coding import Coding, EventCoding


def split_gaps(
    starts: Flags, time: Floats, event: Flags, treated: Flags, x: list[Floats]
) -> tuple[Gap, ...]:
    subject = np.cumsum(starts) - 1
    rows = np.flatnonzero(starts)
    follows = np.r_[~starts, False]
    gaps: list[Gap] = []
    while len(rows):
        checkpoint()
        limits.check_limit(len(gaps) + 1, limits.GAPS, "gaps under one ID", "id")
        cells = np.array([column[rows] for column in x]).reshape(len(x), len(rows))
        earlier = gaps[-1] if gaps else None
        gaps.append(make_gap(subject[rows], time[rows], event[rows], treated[rows], cells, earlier))
        rows = rows[follows[rows + 1]] + 1
    return tuple(gaps)


def make_timeline(
    spells: Stretches,
    included: Ints,
    treatment: Coding,
    moved: Flags,
    columns: Columns,
    died: Flags | None,
    scale: float,
    ledger: Ledger,
) -> Timeline:
    """It runs on through missing covariates and any treatment, and ends at an unknown time or flag.

    `treatment` and `columns` go by spell. `moved` marks those that begin in another of several
    arms.
    """
    number, size = np.full(len(spells.end), -1), len(included)
    number[included] = np.arange(size)
    inside = number[spells.subject] >= 0
    spells, moved, treatment = (
        spells.only(inside),
        moved[inside],
        treatment.take(np.flatnonzero(inside)),
    )
    subject, later, arm = number[spells.subject], spells.later, treatment.values
    unknown = so_far(np.isnan(spells.stop + spells.event), later)
    known, lost = unknown == 0, (unknown > 0) & (before(unknown * ~spells.last, 0) == 0)
    cut = np.bincount(subject[lost], minlength=size) > 0
    if cut.any():
        step = Step(
            "follow-up-unknown",
            "after a gap whose time or outcome is missing",
            touched=int(cut.sum()),
        )
        ledger.books.take(
            step, events=spells.ending[~known & (spells.event == 1)], deaths=included[cut]
        )

    departed = (so_far(np.isnan(arm) | moved, later) > 0) | ~known
    departures = None
    if departed.any():
        other = departed & ~np.roll(departed, 1) & (treatment.other | moved)
        x = np.full((len(columns), size), np.nan)
        for row, (_, values) in zip(x, columns, strict=True):
            row[subject[other]] = values[inside][other]
        stayed = np.bincount(subject[~departed], minlength=size)
        outcome = np.full(size, np.nan)
        outcome[subject[lost]] = spells.event[lost]
        others = np.bincount(subject[other], minlength=size) > 0
        departures = Departures(stayed, others, x, cut, outcome)
        arm = arm[latest(~departed)]

    end = spells.end[included]
    end[subject[lost]] = spells.start[lost]
    final = known & (spells.last | np.roll(lost, -1))
    end = np.fmax(end, spells.stop[final])
    spells, subject = spells.only(known), subject[known]
    start = np.where(np.isnan(spells.start), before(spells.stop), spells.start)
    times = tie_times(np.r_[start, spells.stop, end]) / scale
    start, stop, end = np.split(times, [len(start), 2 * len(start)])
    died = None if died is None else died[included] & ~cut
    return Timeline(subject, start, stop, spells.event == 1, arm[known] == 1, end, died, departures)


def record_deaths(line: Timeline, events: EventCoding, ledger: Ledger) -> None:
    """Whether death censors a gap, or is itself an event: by its code, or by always being one."""
    if line.died is None:
        return
    as_event = line.event_at_end[line.died]
    coded = events.shared and events.death and (events.flags[events.death.values == 1] == 1).all()
    counted = as_event.any() and (as_event.mean() > 0.5 if coded else as_event.all())
    # Rules for which events count can make exceptions of some deaths that are coded as events.
    exceptions = int((as_event != counted).sum()) if coded else 0
    ledger.record(Step("death", "event" if counted else "censoring", touched=exceptions))
