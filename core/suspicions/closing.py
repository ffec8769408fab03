"""A close of the study that is read as a time since entry but is a date, or that lies too late."""

from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.doubt import doubt
from core.base.findings import Finding, Fix, fix
from core.base.wording import count, duration, quoted, span
from core.follow_up.endings import dated_deaths
from core.follow_up.event_log import on_one_clock
from core.follow_up.ledger import Ledger
from core.follow_up.study_close import closing_date
from core.reading.numbers import parse_number
from core.suspicions.placeholders import date_words, real_dates
from core.tables.coding import EventCoding
from core.tables.linking import FEW
from core.tables.serials import BEFORE, FEWEST_DAYS, YEAR, entry_as_serials, readings
from core.tables.times import Clock

LATEST = 100 * YEAR  # 2070
FEWEST_MISSED = 10
TOO_RARE = "makes events and deaths too rare."


def suspect_close(
    clock: Clock, events: EventCoding, study_end: str, unit: str, ledger: Ledger
) -> Iterator[Finding]:
    """`clock` has only the ends that the file gives."""
    date, number = closing_date(clock, study_end), parse_number(study_end)
    if (np.isnan(number) if date is None else not clock.dated) or "stop" not in clock.times:
        return
    times, entry = on_one_clock(clock, ledger)
    lead = f"The study's close, {quoted(study_end)},"
    if date is None:
        lead += f" was read as {span(number, unit)} after entry,"
    if date is None and clock.dated and (meant := _as_date(number, times)):
        remedy = "If it is one, give it as a date."
        yield doubt(
            "suspect-close", study_end, f"{lead} but looks like {meant[0]}.", remedy, meant[1]
        )
        return
    real, unended = _real_times(times, bool(clock.dated), events, ledger)
    origin = entry[ledger.subject]
    seen = real - origin * (date is None)
    seen = np.unique(seen[~np.isnan(seen)])
    if not (unended.any() and len(seen)):
        return
    if _far_beyond(number if date is None else date, seen):
        last = duration(seen[-1]) if date is None else date_words(seen[-1])
        fixes = () if clock.dated or number < FEWEST_DAYS else entry_as_serials(times, LATEST)
        remedy = "Give the close as a time since entry, or give each subject's end of follow-up."
        if clock.dated or fixes:
            remedy = "Give the date on which the records end."
            remedy = "If the times are serial dates, say which program's." if fixes else remedy
        placeholders = "end" in times or "entry" not in times
        message = (
            f"{lead} {'which ' * (date is None)}is far beyond the cohort's last record, {last}. "
            f"Everybody alive {'whose end is a placeholder ' * placeholders}counts as followed "
            f"until then, which {TOO_RARE}"
        )
        yield doubt("suspect-close", study_end, message, remedy, fixes)
    elif date is None:
        latest, since = float(np.nanmax(real)), times["stop"] - origin
        room = np.sort((latest - entry)[unended & (latest - entry < number)])
        if _much_is_missed(since[(since > 0) & (since <= number)], room, len(entry)):
            last = date_words(latest) if clock.dated else duration(latest)
            message = (
                f"{lead} which for {count(len(room), 'subject')} is beyond the cohort's last "
                f"record, {last}. If the records end there, that {TOO_RARE}"
            )
            # A date for the close would replace the limit since entry, and both are needed.
            remedy = "Keep the close, and give the records' last day as their end of follow-up."
            yield doubt("suspect-close", study_end, message, remedy)


def _real_times(
    times: dict[str, Floats], dated: bool, events: EventCoding, ledger: Ledger
) -> tuple[Floats, Flags]:
    """The times that show how far the records go, and who is followed until the close."""
    roles = [role for role in ("entry", "start", "death_time", "stop", "end") if role in times]
    written = np.array([times[role] for role in roles])
    real = real_dates(written) if dated else written
    open_ended = np.bincount(ledger.subject, written[-1] > np.fmax.reduce(real, None)) > 0
    endless = "end" not in times and "entry" in times
    own = dict(zip(roles, real, strict=True))
    alive = np.isnan(dated_deaths(own, events, ledger))
    if "death_time" in own and "end" in own:
        real[roles.index("death_time"), own["death_time"] > own["end"]] = np.nan
    return real, (endless | open_ended) & alive


def _as_date(number: float, times: dict[str, Floats]) -> tuple[str, tuple[Fix, ...]] | None:
    """What a number could be among the file's dates, and the dates to offer."""
    dates = real_dates(np.concatenate(list(times.values())))
    dates = dates[~np.isnan(dates)]
    if not len(dates):
        return None
    first, last = np.percentile(dates, [2, 98])
    what, meant = (
        "a serial number for a date",
        list(readings(number, first, last + BEFORE).values()),
    )
    if number.is_integer() and first <= (number - 1969) * YEAR <= last + BEFORE:
        what, meant = "a year", [f"{number:.0f}-12-31"]
    elif number < 2 * FEWEST_DAYS:
        return None
    fixes = tuple(fix(f"Close the study on {day}", study_end=day)[0] for day in meant)
    return (what, fixes) if fixes else None


def _far_beyond(close: float, seen: Floats) -> bool:
    """Whether nothing is recorded for a stretch in which much would be. `seen` is sorted."""
    empty, covered = close - seen[-1], seen[-1] - seen[0]
    missed = np.count_nonzero(seen > seen[-1] - empty)
    return bool(empty > 10 * covered > 0 or (empty > covered / 10 and missed >= FEWEST_MISSED))


def _much_is_missed(events: Floats, room: Floats, subjects: int) -> bool:
    """Whether many events would fall after the records end, at the others' rate by that time.

    `events` are times since entry, and the sorted `room` is how long the records last for some.
    """
    blind = np.searchsorted(room, events)
    missed = (blind / np.maximum(subjects - blind, 1)).sum()
    return bool(missed >= max(FEWEST_MISSED, FEW * len(events)))
