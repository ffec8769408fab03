"""Ending follow-up at death, or in a stay."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.sorted_rows import before, by_subject
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches, noise
from core.records.forms import Shape
from core.records.record import Step
from core.tables.coding import Coding, EventCoding
from core.tables.times import Clock

AFTER_DEATH = "Rows follow the subject's death"
LONGEST_STAY = 2  # times the longest in the file. A later death came after follow-up had ended.


def end_at(rows: Stretches, at: Floats) -> Stretches:
    """End each subject's follow-up at `at`, where that is known and earlier."""
    limit = at[rows.subject]
    over = rows.stop > limit + noise(rows.length)
    shortened = replace(
        rows,
        length=np.where(over, np.maximum(rows.length - (rows.stop - limit), 0), rows.length),
        event=np.where(over, 0.0, rows.event),
        start=np.where(over, np.minimum(rows.start, limit), rows.start),
        stop=np.where(over, limit, rows.stop),
        end=np.where(at < rows.end, at, rows.end),
    )
    return shortened.only(~(over & rows.later & ((rows.start >= limit) | np.roll(over, 1))))


def dated_deaths(times: dict[str, Floats], events: EventCoding, ledger: Ledger) -> Floats:
    """Each subject's earliest recorded time of death, on the clock that `times` share."""
    found = [times.get("death_time", np.full(len(ledger.subject), np.nan))]
    if events.death and events.shared:
        found.append(np.where(events.death.values == 1, times["stop"], np.nan))
    return np.fmin.reduce([by_subject(each, ledger.subject, len(ledger.ids)) for each in found])


def find_deaths(
    rows: Stretches, clock: Clock, events: EventCoding, shape: Shape, ledger: Ledger
) -> tuple[Stretches, Flags | None]:
    """The stretches up to death, and who died during follow-up; None if death has no role."""
    dead, in_log = events.death, shape.layout == "log"
    at = _times_of_death(rows, clock, events, in_log, ledger)
    if dead is not None:
        flagged = np.bincount(ledger.subject, dead.values == 1, len(ledger.ids)) > 0
        if not (events.shared and in_log):
            _check_flags(rows, dead, events.shared, at, ledger)
        if at is None:
            return rows, flagged
        if "death_time" in clock.times:
            _compare_with_flag(rows, at, dead, flagged, events.shared, ledger)
        at = np.where(flagged & np.isnan(at), rows.end, at)
    if at is None:
        return rows, None
    limit, slack = at[rows.subject], noise(rows.length)
    beyond = rows.stop > limit + slack
    impossible = beyond & ((rows.event == 1) | (limit < 0) | (~rows.last & (not in_log)))
    ledger.fault("after-death", rows.cell[impossible], AFTER_DEATH)
    ledger.change(
        "ended-at-death",
        "note",
        rows.cell[beyond & rows.last & ~impossible],
        "Follow-up was recorded beyond the time of death, and now ends there",
    )
    if shape.pauses:
        rows = _through_last_stay(rows, at, ledger)
    died = at <= rows.end + slack
    late = rows.last & (limit > rows.end[rows.subject] + slack)
    if late.any():
        step = Step("death-after-end", "after the end of follow-up")
        ledger.books.take(step, deaths=rows.subject[late])
        doubtful = (rows.event[late] == 1).any() or late.sum() > died.sum()
        ledger.note(
            step.code,
            "warning" if doubtful else "note",
            rows.cell[late],
            "Deaths after the end of follow-up were not counted",
            "If they were followed until they died, add that time to the file." * bool(doubtful),
        )
    return end_at(rows, at), died


def _times_of_death(
    rows: Stretches, clock: Clock, events: EventCoding, in_log: bool, ledger: Ledger
) -> Floats | None:
    """From their own column, and from the rows of a log that are deaths."""
    found = []
    if events.death and events.shared and in_log:
        marked = np.where(events.death.values == 1, clock.times["stop"], np.nan)
        at = by_subject(marked, ledger.subject, len(ledger.ids))
        found.append(_on_study_time(at, "stop", rows, clock))
    if "death_time" in clock.times:
        at = ledger.one_each(clock.times["death_time"], "The time of death differs between rows")
        found.append(_on_study_time(at, "death_time", rows, clock))
    return np.fmin.reduce(found) if found else None


def _compare_with_flag(
    rows: Stretches, at: Floats, dead: Coding, flagged: Flags, shared: bool, ledger: Ledger
) -> None:
    last = rows.only(rows.last)
    ledger.change(
        "death-undated",
        "note",
        last.cell[(flagged & np.isnan(at))[last.subject]],
        "A death with no time was placed at the end of follow-up",
    )
    # An event flag says how a row ended, and not that the subject lived on.
    alive = (np.bincount(ledger.subject, dead.values == 0, len(at)) > 0) & (not shared)
    ledger.change(
        "death-unflagged",
        "warning",
        last.cell[(alive & ~flagged & (at <= rows.end))[last.subject]],
        "The death flag says alive, but a time of death lies within follow-up, and was believed",
        "Correct whichever is wrong.",
    )


def longest_stay(rows: Stretches) -> float:
    """How long a stay with no recorded end can be supposed to have lasted."""
    stays = (rows.start - before(rows.stop))[rows.later & (before(rows.event) == 1)]
    return float(LONGEST_STAY * stays[stays > 0].max(initial=0))


def end_in_stays(rows: Stretches, ledger: Ledger) -> Stretches:
    """A last stay with no end, where follow-up ends soon after: no time at risk follows it."""
    undated = rows.later & rows.last & np.isnan(rows.start) & (rows.event == 0)
    if not undated.any():
        return rows
    away = undated & (rows.stop - before(rows.stop) <= longest_stay(rows))
    text = "A last stay with no end was read as lasting to the end of follow-up"
    ledger.change("still-in-stay", "note", rows.cell[away], text)
    return rows.only(~away)


def _through_last_stay(rows: Stretches, death: Floats, ledger: Ledger) -> Stretches:
    """Rows show only time at risk, so a stay that ends in death has no row after it."""
    lasted, longest = death[rows.subject] - rows.stop, longest_stay(rows)
    fatal = rows.last & (rows.event == 1) & (lasted > noise(rows.length)) & (lasted <= longest)
    text = "A death soon after a last row that ends on an event was read as a death in that stay"
    ledger.change("died-in-stay", "note", rows.cell[fatal], text)
    end = rows.end.copy()
    end[rows.subject[fatal]] = death[rows.subject[fatal]]
    return replace(rows, end=end)


def _on_study_time(times: Floats, role: str, rows: Stretches, clock: Clock) -> Floats:
    if clock.dated and role not in clock.dated:
        return times - (clock.style.day_one & (times > 0))
    return times - rows.origin


def _check_flags(
    rows: Stretches, dead: Coding, shared: bool, at: Floats | None, ledger: Ledger
) -> None:
    """A flag stands on the subject's last row, or on all of them."""
    flag = dead.values[np.where(rows.ending < 0, rows.cell, rows.ending)]
    revived = rows.later & (before(flag) == 1) & (shared | (flag == 0))
    ledger.fault("after-death", rows.cell[revived], AFTER_DEATH)
    if dead.no:
        known = np.bincount(ledger.subject, ~np.isnan(dead.values), len(ledger.ids)) > 0
        known |= at is not None and ~np.isnan(at)
        ledger.change(
            "death-unknown",
            "warning",
            rows.cell[rows.last & ~known[rows.subject]],
            "Where death is left empty, the subject was taken to be alive when follow-up ended",
            "Fill in the values if some of them died.",
        )
