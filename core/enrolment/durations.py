"""The unit of a file's times. Dates, and what a file stores as durations, are read in days."""

import numpy as np

from core.base.arrays import Floats
from core.base.doubt import doubt
from core.base.findings import Finding, fix
from core.base.wording import duration, listing, quoted
from core.reading.column import Column
from core.reading.dates import SECONDS_PER_DAY
from core.reading.numbers import parse_number
from core.records.mapping import DAYS_IN, Mapping
from core.tables.roles import Roles
from core.tables.times import Clock

UNITS = DAYS_IN | {"hours": 1 / 24, "minutes": 1 / 1440}
# What analysts divide a difference of dates by. R goes on calling the result days.
DIVISORS = {
    "weeks": (7.0,),
    "months": (30.4375, 30.44, 30.4, 30.42, 30.5, 365 / 12, 30.0),
    "years": (365.25, 365.0, 365.24, 365.2425),
}
LIFETIME = 120 * 365.25
SAMPLE, FEWEST = 5000, 5
SHORT = 4  # units. Nobody chooses one of which the longest time has fewer.


def days_in(unit: str) -> float | None:
    return UNITS.get(unit.strip().lower().removesuffix("s") + "s")


def time_scale(counts_days: bool, unit: str | None) -> float:
    """The days in the unit that dates and durations are shown in. Numbers keep their own."""
    return (days_in(unit or "days") or 1.0) if counts_days else 1.0


def unknown_unit(counts_days: bool, unit: str | None) -> list[Finding]:
    if not (counts_days and unit) or days_in(unit):
        return []
    message = f"The times are in days, and were only named {quoted(unit)}, not converted."
    remedy = f"To convert them, choose from {listing(UNITS)}."
    return [Finding("unit-unknown", "warning", message, remedy)]


def _undated(roles: Roles, clock: Clock) -> list[Column]:
    fields = (field for role, field in roles.fields.items() if role in clock.times)
    return [column for field in fields for column in field.columns if column.kind == "number"]


def _durations(roles: Roles, clock: Clock) -> list[Column]:
    return [] if clock.dated else [c for c in _undated(roles, clock) if c.about.duration]


def _values(columns: list[Column]) -> Floats:
    """Some of the distinct lengths, in order, and the longest."""
    some = [c.numbers[:: 1 + len(c.numbers) // SAMPLE] for c in columns]
    values = np.concatenate([*some, [np.nanmax(c.numbers) for c in columns]])
    return np.unique(values[values > 0])


def _whole(values: Floats) -> bool:
    """Nearly all, since a gap of no length is often given half a day."""
    return bool(np.mean(np.abs(values - np.round(values)) < 1e-5) >= 0.9)


def _divided_into(values: Floats) -> str | None:
    """The unit in which these are whole days."""
    if len(values) < FEWEST or _whole(100 * values):
        return None
    return next(
        (unit for unit, by in DIVISORS.items() if any(_whole(values * d) for d in by)), None
    )


def _converted_already(columns: list[Column], unit: str | None) -> bool:
    """Whether durations that their file calls days are in `unit`."""
    days = days_in(unit or "")
    if not columns or not days or days == 1 or any(c.about.duration != "days" for c in columns):
        return False
    if not len(values := _values(columns)) or values[-1] * days > LIFETIME:
        return False
    if days < 1:
        return len(values) >= FEWEST and _whole(values * days)
    if _divided_into(values):
        return True
    if _whole(values):
        return bool(values[-1] < days)
    # Differences of clock times are whole seconds, but so is any number that was rounded.
    return _whole(1000 * values) or not _whole(SECONDS_PER_DAY * values)


def in_days(roles: Roles, clock: Clock, unit: str | None) -> bool:
    """Whether the file itself says that its times count days, and its values bear that out."""
    columns = _durations(roles, clock)
    return bool(clock.dated or columns) and not _converted_already(columns, unit)


def clock_unit(roles: Roles, clock: Clock, unit: str | None) -> str:
    """What the file's times count, whatever `unit` they are shown in. Empty if it has no name."""
    return "days" if in_days(roles, clock, unit) else unit or ""


def duration_notes(roles: Roles, clock: Clock, mapping: Mapping) -> list[Finding]:
    """How durations were read, where their own unit and the analyst's may be at odds."""
    columns, unit = _durations(roles, clock), mapping.unit or "days"
    if not columns or not len(values := _values(columns)):
        return []
    names, first = listing(dict.fromkeys(quoted(c.name) for c in columns)), columns[0]
    days, divided, longest = days_in(unit) or 1, _divided_into(values), duration(values[-1])
    plain = "save them from R as plain numbers, with as.numeric(), and name their unit."
    fixes = fix(f"They are {divided}", unit=divided) if divided else ()
    if _converted_already(columns, unit):
        message = (
            f"The file calls the durations in {names} days, as R does even after a division. "
            f"They were read as {unit} already, of which the longest is {longest}."
        )
        if days < 1 or days_in(divided or "") == days:
            return [Finding("durations-converted", "note", message)]
        return [doubt("suspect-unit", first.name, message, f"If they are not, {plain}", fixes)]
    if divided and first.about.duration == "days":
        message = f"The durations in {names} were read as days, but look like {divided}."
        remedy = "R keeps the unit of a duration that is divided. Name the time unit."
        return [doubt("suspect-unit", first.name, message, remedy, fixes)]
    own = days_in(first.about.duration) == days
    if not own and days > 1 and values[-1] < SHORT * days and values[-1] * days <= LIFETIME:
        message = f"The durations in {names} reach only {longest} days, and are shown in {unit}."
        remedy = f"If the numbers were {unit} already, {plain}"
        return [doubt("suspect-unit", first.name, message, remedy)]
    return _windows_in_days(first, mapping) if own and days != 1 else []


def _windows_in_days(column: Column, mapping: Mapping) -> list[Finding]:
    """Whoever has weeks in the file and asks for weeks may well give a window in weeks too."""
    looks_back = any(step[1:2] == ("earlier-events",) and step[2:] for step in mapping.variables)
    windows = {
        "the window for merging events": mapping.merge_within,
        "the study's close": parse_number(mapping.study_end or "") > 0,
        "the look-back for earlier events": looks_back,
    }
    if not (given := [name for name, value in windows.items() if value]):
        return []
    message = (
        f"{quoted(column.name)} is stored in {column.about.duration}, but durations count days, "
        f"and so did {listing(given)}."
    )
    remedy = f"If {column.about.duration} were meant, give the number of days."
    return [doubt("suspect-window-unit", column.name, message, remedy)]


def mixed_units(roles: Roles, clock: Clock) -> list[Finding]:
    """Plain numbers beside a duration in weeks may well be weeks too."""
    columns = _undated(roles, clock)
    converted = [c for c in columns if c.about.duration not in ("", "days")]
    plain = dict.fromkeys(quoted(c.name) for c in columns if not c.about.duration)
    if clock.dated or not (converted and plain):
        return []
    message = (
        f"{quoted(converted[0].name)} was converted from {converted[0].about.duration} to days, "
        f"and the plain numbers in {listing(plain)} were read as days too."
    )
    remedy = "If they are not days, save all the times as durations or all as plain numbers."
    return [Finding("mixed-units", "warning", message, remedy)]
