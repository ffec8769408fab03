"""The study's close: a limit to follow-up, and its end where no cell gives one."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.errors import InputError
from core.base.sorted_rows import before, by_subject
from core.base.wording import quoted, span
from core.follow_up.endings import dated_deaths, end_at
from core.follow_up.event_log import on_one_clock
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches, noise
from core.reading.dates import parse_date, unpack_date
from core.reading.numbers import parse_number
from core.records.forms import SERIALS
from core.records.record import Step
from core.tables.coding import EventCoding
from core.tables.serials import FEWEST_DAYS, entry_as_serials, from_serials
from core.tables.times import Clock


def closing_date(clock: Clock, study_end: str) -> float | None:
    """The close, if it is a date: in words, or as a number such as the file's own dates are."""
    date, number = parse_date(study_end, clock.style.order), parse_number(study_end)
    form = clock.style.packed
    if date is not None or not (form and clock.dated and number >= FEWEST_DAYS):
        return date
    if form not in SERIALS:
        return parse_date(unpack_date(number, form) or "", None)
    date = float(from_serials(np.array(number), form))
    return date if any((clock.times[role] <= date).any() for role in clock.dated) else None


def _closing(
    clock: Clock, study_end: str, origin: Floats, unit: str, ledger: Ledger
) -> tuple[Floats, str]:
    """When the study closed on each subject's clock, and in words."""
    date, number = closing_date(clock, study_end), parse_number(study_end)
    if date is None and not np.isnan(number):
        return np.full(len(origin), number), f"{span(number, unit)} after entry"
    if date is not None and not clock.dated and (fixes := entry_as_serials(clock.times, date)):
        message = (
            f"The study's close, {quoted(study_end)}, is a date, and the file's times are numbers. "
            "They look like a program's serial numbers for dates. Say which program's."
        )
        raise InputError("serial-dates", message, "packed_dates", fixes)
    if date is None or not clock.dated:
        wanted = "a date such as 2024-12-31, or days since entry" if clock.dated else "a number"
        message = f"The close of the study must be {wanted}, not {quoted(study_end)}."
        raise InputError("bad-setting", message, "study_end")
    if parse_date(study_end, clock.style.order) is None:
        study_end = str(np.datetime64(int(date), "D"))
    at = np.full(len(origin), date)
    for role in clock.dated & {"entry", "stop", "death_time"} if date % 1 == 0 else ():
        that_day = np.where(np.floor(clock.times[role]) == date, clock.times[role], np.nan)
        at = np.fmax(at, by_subject(that_day, ledger.subject, len(at)))
    return at - origin, study_end


def fill_ends(clock: Clock, events: EventCoding, study_end: str | None, ledger: Ledger) -> Clock:
    """A log's end of follow-up, where no cell gives it: death, or else beyond the study's close."""
    subjects, (times, entry) = len(ledger.ids), on_one_clock(clock, ledger)

    def each(values: Floats) -> Floats:
        return by_subject(values, ledger.subject, subjects)

    death = dated_deaths(times, events, ledger)
    if "end" in times:
        filled = np.isnan(each(times["end"])) & ~np.isnan(death)
        if not filled.any():
            return clock
        text = "Where the end of follow-up is empty and death is dated, follow-up ended at death"
        ledger.note("ended-at-death", "note", np.flatnonzero(filled[ledger.subject]), text)
        end = np.where(filled[ledger.subject], np.nan, times["end"])
    else:
        assert study_end is not None
        close = entry + _closing(clock, study_end, entry, "", ledger)[0]
        if events.death:
            undated = (np.bincount(ledger.subject, events.death.values == 1) > 0) & np.isnan(death)
            ledger.note(
                "death-at-close",
                "warning",
                np.flatnonzero(undated[ledger.subject]),
                "With no end of follow-up, a death with no time is placed at the study's close",
                "That overstates their time alive. Give the times of death, or the last contact.",
            )
            death = np.where(undated, close, death)
        filled, end = np.ones(subjects, dtype=bool), np.full(len(ledger.subject), np.nan)
        death = np.where(np.isnan(death), close + 1, death)
    # Rows that lie later are then taken by the rule for death or for the close, and named so.
    last = np.fmax(death, np.fmax(entry, each(times["stop"])))
    end = np.where(filled[ledger.subject], last[ledger.subject], end)
    return replace(
        clock, times={**clock.times, "end": end}, dated=clock.dated and clock.dated | {"end"}
    )


def close_study(
    rows: Stretches,
    died: Flags | None,
    clock: Clock,
    study_end: str | None,
    unit: str,
    ledger: Ledger,
) -> tuple[Stretches, Flags | None]:
    """Nobody is followed beyond `study_end`, a date or a time since entry in `unit`."""
    if study_end is None:
        return rows, died
    at, close = _closing(clock, study_end, rows.origin, unit, ledger)
    over = rows.stop > at[rows.subject] + noise(rows.length)
    ledger.record(Step("study-closed", close))
    text = f"Follow-up was ended at the study's close, {close}"
    ledger.note("study-closed", "note", rows.cell[over & rows.last], text)
    ledger.leave_out("entered-late", np.flatnonzero(at < 0), "Entered after the study's close")
    step = Step("events-after-close", "after the study's close")
    ledger.take_events(step, rows.ending[over & (rows.event == 1)], "not counted")
    if died is not None:
        later = died & (at < rows.end)
        ledger.books.take(replace(step, code="death-after-close"), deaths=np.flatnonzero(later))
        ledger.books.untouch("died-in-stay", rows.cell[later[rows.subject]])
        died = died & ~later
    ledger.books.untouch("pauses", rows.cell[before(rows.stop) >= at[rows.subject]])
    return end_at(rows, at), died


def ends_early(rows: Stretches, clock: Clock, study_end: str, ledger: Ledger) -> Flags:
    """Whose follow-up ends before the study's close."""
    return rows.end < _closing(clock, study_end, rows.origin, "", ledger)[0] - noise(rows.length)
