"""Events between an entry and an end of follow-up, one to a row or one to a column."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError
from core.base.findings import fix
from core.base.sorted_rows import (
    before,
    by_subject,
    continues,
    least_by_subject,
    order_by,
    running_max,
    so_far,
)
from core.follow_up.layouts import check_one_row_each
from core.follow_up.ledger import Ledger
from core.follow_up.row_values import by_column, by_row
from core.follow_up.stretches import Stretches
from core.records.forms import Shape
from core.records.record import Step
from core.tables.times import Clock


@dataclass(frozen=True)
class _Rows:
    """The dated rows, by subject and time.

    `free` is when the subject is at risk again after a row, and `unsure` says that this is not
    known from that row on. `in_stay` marks the rows that fall within an earlier row's stay.
    """

    cell: Ints
    subject: Ints
    time: Floats
    event: Floats
    free: Floats
    unsure: Flags
    in_stay: Flags


def on_one_clock(clock: Clock, ledger: Ledger) -> tuple[dict[str, Floats], Floats]:
    """Every role's times on one clock, and each subject's entry."""
    entry = np.zeros(len(ledger.ids))
    if "entry" in clock.times:
        entry = by_subject(clock.times["entry"], ledger.subject, len(entry))
    elif "start" in clock.times:
        entry = least_by_subject(clock.times["start"], ledger.subject, len(entry))
    times = dict(clock.times)
    for role in set(times) - clock.dated if clock.dated else ():
        days = times[role]
        times[role] = entry[ledger.subject] + days - (clock.style.day_one & (days > 0))
    return times, entry


def check_entry(clock: Clock, ledger: Ledger) -> None:
    if "entry" in clock.times:
        ledger.one_each(clock.times["entry"], "The entry differs between rows")


def since_entry(clock: Clock, ledger: Ledger) -> Floats:
    """Each row's own time on study time."""
    times, entry = on_one_clock(clock, ledger)
    return times["stop"] - entry[ledger.subject]


def _dated_rows(
    times: dict[str, Floats], entry: Floats, event: Floats, counted: Flags, ledger: Ledger
) -> _Rows:
    cell = np.flatnonzero(~np.isnan(times["stop"]) & counted)
    cell = cell[order_by(ledger.subject[cell], times["stop"][cell], -event[cell])]
    subject, time, event = ledger.subject[cell], times["stop"][cell], event[cell]
    nowhere = np.zeros(len(cell), dtype=bool)
    if "resume" not in times:
        return _Rows(cell, subject, time, event, time, nowhere, nowhere)
    resume, later = np.where(event == 1, times["resume"][cell], time), continues(subject)
    stays = running_max(np.where((event == 1) & ~np.isnan(resume), resume, -np.inf), subject)
    unsure = so_far(np.isnan(resume) & (time >= entry[subject]), later) > 0
    in_stay = later & (time <= before(stays))
    return _Rows(cell, subject, time, event, np.maximum(stays, time), unsure, in_stay)


def _begin_episodes(rows: _Rows, merge_within: float | None) -> Flags:
    """The rows that are neither transfers nor merged."""
    if merge_within is None:
        return ~rows.in_stay
    soon = continues(rows.subject) & (rows.time - before(rows.free) <= merge_within)
    return ~(rows.in_stay | soon)


def find_index(
    clock: Clock, counted: Flags, chosen: Flags, merge_within: float | None, ledger: Ledger
) -> tuple[Floats, Flags]:
    """When each subject's first `chosen` event within follow-up was over, and who has one.

    It lasts through any transfers and merged events, which are among those `counted`. The time is
    NaN if one of these stays has no end.
    """
    times, entry = on_one_clock(clock, ledger)
    rows = _dated_rows(times, entry, np.ones(len(chosen)), counted | chosen, ledger)
    within = chosen[rows.cell]
    if "entry" in times:
        # The earliest, so that a subject whose entries differ stays in to be refused.
        earliest = least_by_subject(times["entry"], ledger.subject, len(entry))
        within &= rows.time >= earliest[rows.subject]
    if "end" in times:
        within &= ~(rows.time > by_subject(times["end"], ledger.subject, len(entry))[rows.subject])
    episode = np.cumsum(_begin_episodes(rows, merge_within))
    subjects, first = np.unique(rows.subject[within], return_index=True)
    own = episode[within][first]
    over = rows.free[np.searchsorted(episode, own, side="right") - 1]
    if "resume" in times:
        over[np.bincount(episode, np.isnan(times["resume"][rows.cell]), 1)[own] > 0] = np.nan
    found = np.full(len(entry), np.nan)
    found[subjects] = over
    return found, np.bincount(subjects, minlength=len(entry)) > 0


def early_episodes(
    clock: Clock, event: Floats, counted: Flags, merge_within: float | None, ledger: Ledger
) -> tuple[Ints, Floats, Floats]:
    """Whose, how long ago at entry, and every entry. Transfers and merged events count once."""
    times, entry = on_one_clock(clock, ledger)
    rows = _dated_rows(times, entry, event, counted & (event == 1), ledger)
    ago = entry[rows.subject] - rows.time
    fresh = _begin_episodes(rows, merge_within) & (ago >= 0)
    return rows.subject[fresh], ago[fresh], entry


def events_before_entry(
    clock: Clock,
    event: Floats,
    counted: Flags,
    window: float,
    merge_within: float | None,
    ledger: Ledger,
) -> Floats:
    """For each subject."""
    subject, ago, entry = early_episodes(clock, event, counted, merge_within, ledger)
    found = np.bincount(subject, (ago > 0) & (ago <= window), len(entry))
    return np.where(np.isnan(entry), np.nan, found)


def from_log(
    clock: Clock, event: Floats, counted: Flags, shape: Shape, outside: str, ledger: Ledger
) -> Stretches:
    """Rows that are not `counted` are passed over. The last, censored gap is derived.

    Events `outside` follow-up are skipped, or make their subject invalid.
    """
    times, entry = on_one_clock(clock, ledger)
    check_entry(clock, ledger)
    end = ledger.one_each(times["end"], "The end of follow-up differs between rows")
    backwards = np.flatnonzero((end < entry)[ledger.subject])
    ledger.fault("outside-follow-up", backwards, "Follow-up ends before entry")
    blank = np.isnan(times["stop"])
    undated = _check_blanks(blank, event, counted, shape, ledger)
    rows = _dated_rows(times, entry, event, counted, ledger)
    if "resume" in times:
        backwards = rows.cell[(rows.event == 1) & (times["resume"][rows.cell] < rows.time)]
        ledger.fault("negative-time", backwards, "A stay ends before it begins")
    early, late = rows.time < entry[rows.subject], rows.time > end[rows.subject]
    if shape.indexed:
        early = rows.time <= entry[rows.subject]
        step = Step("events-before-entry", "at or before entry")
        ledger.take_events(step, rows.cell[early], "not counted")
    _apply_rules(rows, early & (not shape.indexed), late, outside, ledger)

    subject, later = rows.subject, continues(rows.subject)
    start = np.maximum(np.where(later, before(rows.free), -np.inf), entry[subject])
    start[later & np.roll(rows.unsure, 1)] = np.nan
    kept = ~(early | late | rows.in_stay)
    last_free = by_subject(rows.free[~late], subject[~late], len(entry))
    closing = np.where(np.isnan(last_free), entry, np.maximum(last_free, entry))
    closing[subject[rows.unsure & ~late]] = np.nan
    has_rows = np.bincount(subject[kept], minlength=len(entry)) > 0
    # Follow-up that ends with an event, or during a stay, leaves no further gap.
    closes = ~(closing > end) & ~((has_rows | (closing > entry)) & (closing == end)) | (end < entry)
    never = np.flatnonzero(~closes & ~has_rows)
    ledger.leave_out("never-at-risk", never, "In a stay from entry to the end of follow-up")

    if shape.wide:
        cell, closing_cell = by_column(rows.cell[kept], ledger)
    else:
        cell, closing_cell = by_row(rows.cell, kept, blank, shape, ledger)
    owner = np.r_[subject[kept], np.flatnonzero(closes)]
    order = np.argsort(owner, kind="stable")
    owner, origin = owner[order], entry[owner[order]]
    start, stop = (
        np.r_[start[kept], closing[closes]][order],
        np.r_[rows.time[kept], end[closes]][order],
    )
    stop[undated[owner]] = np.nan
    return Stretches(
        owner,
        np.r_[cell, closing_cell[closes]][order],
        np.r_[rows.cell[kept], np.full(closes.sum(), -1)][order],
        stop - start,
        np.r_[rows.event[kept], np.zeros(closes.sum())][order],
        start - origin,
        stop - origin,
        entry,
        end - entry,
    )


def _check_blanks(
    blank: Flags, event: Floats, counted: Flags, shape: Shape, ledger: Ledger
) -> Flags:
    """Which subjects have an event whose date is unknown."""
    subject, subjects = ledger.subject, len(ledger.ids)
    unknown = blank & (event == 1) & counted & shape.flagged
    if shape.wide:
        check_one_row_each(ledger)
        grid = blank.reshape(-1, ledger.rows)
        skipped = grid & np.logical_or.accumulate(~grid[::-1], axis=0)[::-1]
        text = "An empty event time stands before a filled one, and was read as no event"
        ledger.note("undated-row", "warning", np.flatnonzero(skipped), text, "Fill it in if known.")
    elif (ledger.lines < 0).any():
        # Subjects without events are in the other table, so each row here is an event.
        unknown = blank & (event != 0) & counted & (ledger.lines > 0)
    elif not shape.filled_down:
        unknown = blank & (event != 0) & counted & shape.flagged
        several = np.bincount(subject, blank, subjects)[subject] > 1
        ledger.fault("repeated-rows", np.flatnonzero(blank & several), "Several rows have no date")
        if not shape.flagged and shape.values_hold != "after":
            ledger.note(
                "undated-row",
                "warning",
                np.flatnonzero(blank & (np.bincount(subject, ~blank, subjects)[subject] > 0)),
                "A row without an event date, beside dated rows, was read as the final censored "
                "gap",
                "If it is an event whose date is unknown, map an event flag column too.",
            )
    return np.bincount(subject, unknown, subjects) > 0


def _apply_rules(rows: _Rows, early: Flags, late: Flags, rule: str, ledger: Ledger) -> None:
    """Say what becomes of events outside follow-up and within stays."""
    outside = early | late
    if len(outside) > 1 and late.all():
        raise InputError(
            "outside-follow-up",
            "Every event falls after the end of follow-up. Check that the event times and the end "
            "are on one scale, and that the columns have the right roles.",
            "stop",
        )
    if rule == "invalid":
        text = "Times lie outside entry to end of follow-up"
        ledger.fault(
            "outside-follow-up",
            rows.cell[outside],
            text,
            fix("Keep them, without those events", outside="skip"),
        )
    else:
        ledger.take_events(
            Step("events-before-entry", "before entry"), rows.cell[early], "not counted"
        )
        ledger.take_events(
            Step("events-after-end", "after the end of follow-up"),
            rows.cell[late],
            "not counted",
            "Check that the end of follow-up is right.",
        )
    ledger.take_events(
        Step("transfers", "during an earlier stay or on its last day"),
        rows.cell[rows.in_stay & ~outside],
        "read as part of that stay",
    )
