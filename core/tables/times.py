"""Reading the columns that hold times, as numbers or as dates."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.findings import Finding
from core.base.wording import listing, quoted
from core.reading.cells import fold
from core.reading.dates import (
    SECONDS_PER_DAY,
    find_order,
    parse_dates,
    swap_day_and_month,
    unpack_date,
    zone_offset,
)
from core.records.forms import SERIALS, DateOrder, DateStyle
from core.tables.fields import Field
from core.tables.serials import are_serials, check_serials, from_serials

# The year in front leaves no doubt about these, with or without a time of day.
PLAIN_PACKINGS = {8: "yyyymmdd", 12: "yyyymmddHHMM", 14: "yyyymmddHHMMSS"}
PROBED = 20


@dataclass(frozen=True)
class Clock:
    """Each role's times, NaN where missing. Those in `dated` are days since 1970.

    `exact` says that all of them are instants, of which none stands for a whole day. `offset` is
    how many days the clock on which they stand is ahead of UTC, if the file says.
    """

    times: dict[str, Floats]
    style: DateStyle
    dated: frozenset[str] = frozenset()
    note: Finding | None = None
    exact: bool = False
    offset: float | None = None


def fits_packing(field: Field, form: str) -> bool:
    """Whether every number is a date written as `form`, such as yymmdd."""
    values = field.raw_numbers()[~field.missing]
    if field.kind != "number" or not len(values):
        return False
    # A few values rule most columns out, before all are sorted.
    return all(unpack_date(value, form) for value in values[:PROBED].tolist()) and all(
        unpack_date(value, form) for value in np.unique(values).tolist()
    )


def packing(field: Field, dates: DateStyle) -> str | None:
    serial = dates.packed in SERIALS
    forms = (*PLAIN_PACKINGS.values(), None if serial else dates.packed)
    found = next((form for form in forms if form and fits_packing(field, form)), None)
    return found or (dates.packed if serial and are_serials(field) else None)


def read_times(fields: dict[str, Field], dates: DateStyle, days_too: bool = False) -> Clock:
    """Put fields on one clock. With `days_too`, one of plain numbers may stand beside dates."""
    clock = _as_written(fields, dates, days_too)
    zones = {r: _zones(fields[r]) for r in fields if r in clock.dated and fields[r].kind != "empty"}
    local = _local_offset(zones)
    if local is None:
        return clock
    # Where every time has an hour and a zone, lengths take in a change of the clocks.
    exact = all(_are_instants(fields[r], clock.times[r], own) for r, own in zones.items())
    moved = {r: _moved(clock.times[r], own, local, exact) for r, own in zones.items()}
    return replace(clock, times=clock.times | moved, exact=exact, offset=local)


def read_beside(field: Field, dates: DateStyle, other: Clock | None = None) -> Clock:
    """One column, as 'time', on the `other` clock. With none, each time keeps its own day."""
    clock = _as_written({"time": field}, dates, False)
    if not clock.dated or other is None or other.offset is None:
        return clock
    moved = _moved(clock.times["time"], _zones(field), other.offset, other.exact)
    return replace(clock, times={"time": moved})


def _as_written(fields: dict[str, Field], dates: DateStyle, days_too: bool) -> Clock:
    forms = {role: packing(field, dates) for role, field in fields.items()}
    dated = [role for role, field in fields.items() if field.kind == "date" or forms[role]]
    if not dated:
        return Clock({role: field.numbers() for role, field in fields.items()}, dates)
    numeric = ("number", "mixed") if days_too else ()
    dated = [r for r, field in fields.items() if r in dated or field.kind not in numeric]
    spelled = {role: fields[role].spellings() for role in dated}
    order = dates.order or find_order(t for _, texts in spelled.values() for t in texts)
    times = {r: read_dates(fields[r], *spelled[r], forms[r], dates, order) for r in dated}
    if dates.packed not in SERIALS:
        check_serials(fields, times)
    for role in dated:
        fields[role].refuse(np.isnan(times[role]) & ~fields[role].missing, "not-a-date", "dates")
    times |= {role: field.numbers() for role, field in fields.items() if role not in dated}

    how = f", with the {order.replace('-', ' ')}" if order else ""
    message = f"Dates were read from {listing(quoted(fields[r].name) for r in dated)}{how}."
    if counted := [quoted(fields[r].name) for r in dated if forms[r] in SERIALS]:
        program = SERIALS[dates.packed or ""][0]
        message += f" The numbers in {listing(counted)} were read as serial dates of {program}."
    if plain := [quoted(field.name) for role, field in fields.items() if role not in dated]:
        message += f" The numbers in {listing(plain)} were read as days since entry, which is "
        message += f"day {int(dates.day_one)}."
    if dates.swapped:
        message += f" Day and month were put back in {listing(map(quoted, dates.swapped))}."
    return Clock(times, dates, frozenset(dated), Finding("dates", "note", message))


def read_dates(
    field: Field,
    codes: Ints,
    texts: list[str],
    form: str | None,
    dates: DateStyle,
    order: DateOrder | None,
) -> Floats:
    """NaN where a cell is missing or no date."""
    if form and form not in SERIALS:
        numbers = np.empty(len(texts) + 1)
        numbers[codes] = field.raw_numbers()
        texts = [unpack_date(number, form) or "" for number in numbers[:-1].tolist()]
    if {fold(name) for name in dates.swapped} & field.folded_names:
        texts = list(map(swap_day_and_month, texts))
    days = np.r_[parse_dates(texts, order), np.nan][codes]
    if dates.packed and dates.packed in SERIALS:
        return np.where(np.isnan(days), from_serials(field.raw_numbers(), dates.packed), days)
    return days


def _zones(field: Field) -> Floats:
    """Each cell's offset from UTC, NaN if it has none. A column's first time speaks for it."""
    codes, texts = field.spellings()
    if not texts or zone_offset(texts[0]) is None:
        return np.full(len(codes), np.nan)
    return np.array([*map(zone_offset, texts), None], dtype=float)[codes]


def _local_offset(zones: dict[str, Floats]) -> float | None:
    """The commonest at entry. A column in UTC says nothing of where the subjects live."""
    order = sorted(zones, key=lambda role: role not in ("entry", "start"))
    known = [own for role in order if len(own := zones[role][~np.isnan(zones[role])])]
    if not known:
        return None
    offsets, counts = np.unique(next(filter(np.any, known), known[0]), return_counts=True)
    return float(offsets[counts.argmax()])


def _are_instants(field: Field, times: Floats, zones: Floats) -> bool:
    """A column of midnights holds dates."""
    return bool((times % 1 > 0).any() and not np.isnan(zones[~field.missing]).any())


def _moved(times: Floats, zones: Floats, local: float, exact: bool) -> Floats:
    """To the `local` clock. Beside plain dates, a time keeps its own day unless all are in UTC."""
    if not (times % 1 > 0).any() or (not exact and np.nan_to_num(zones).any()):
        return times
    # To the millisecond, so that one instant is one number however it was written.
    shifted = np.round((times + local - zones) * SECONDS_PER_DAY, 3) / SECONDS_PER_DAY
    return np.where(np.isnan(zones), times, shifted)
