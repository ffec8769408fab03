"""Times that were saved in UTC, where a local midnight falls on the day before."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.progress import checkpoint
from core.base.wording import listing, quoted
from core.reading.cells import Cells
from core.reading.column import Column
from core.reading.dates import SECONDS_PER_DAY, SINCE_1970, find_order, parse_dates, zone_offset
from core.reading.zones import COMMON, chosen_zone

SAMPLE, PROBED, FEWEST = 200, 5000, 5
NEARLY_ALL = 0.95
EVENING = 18  # An earlier hour that never changes may be noon or the close of business.
AFTERNOON = re.compile(r"(?:[ T]|\d{4}:)(1[1-9]|2\d):[03]0|:[03]0(:00)? ?pm", re.IGNORECASE)
FAR = 100_000  # days from 1970, beyond which a date is a placeholder
EPOCH = SINCE_1970.replace(tzinfo=dt.UTC)


def _instants(texts: Sequence[str]) -> list[dt.datetime | None]:
    """Each time read as UTC. None for a plain date, and a time that names another zone."""
    try:
        days = parse_dates(texts, find_order(texts))
    except InputError:
        return [None] * len(texts)
    return [
        EPOCH + dt.timedelta(seconds=round(day * SECONDS_PER_DAY, 3))
        if abs(day) < FAR and ":" in text and not zone_offset(text)
        else None
        for text, day in zip(texts, days.tolist(), strict=True)
    ]


def _sample(column: Column) -> list[str]:
    rows = np.flatnonzero(~column.missing)
    return sorted(set(column.text.at(rows[:: 1 + len(rows) // SAMPLE])))


def _at_midnight(times: Sequence[dt.datetime], zone: dt.tzinfo) -> bool:
    """Whether they are the midnights of `zone`, and not of UTC too."""
    found = [time for time in times if time.astimezone(zone).time() == dt.time()]
    return len(found) >= NEARLY_ALL * len(times) and any(t.time() != dt.time() for t in found)


def in_zone(columns: Sequence[Column], name: str, notes: list[Finding]) -> tuple[Column, ...]:
    """With local times for those that say UTC, and for columns of its midnights that do not."""
    zone, moved = chosen_zone(name), {}
    for column in (c for c in columns if c.kind == "date" and name.upper() != "UTC"):
        checkpoint()
        some = _sample(column)
        midnights = _at_midnight(list(filter(None, _instants(some))), zone)
        times = {t for text, t in zip(some, _instants(some), strict=True) if zone_offset(text) == 0}
        # Midnights in UTC are plain dates, which belong to no zone.
        if not (midnights or any(time and time.time() != dt.time() for time in times)):
            continue
        codes, texts = column.text.distinct()
        local = [
            time.astimezone(zone).isoformat(" ")
            if time and (midnights or zone_offset(text) == 0)
            else text
            for text, time in zip(texts, _instants(texts), strict=True)
        ]
        moved[column.name] = replace(column, text=Cells.of([local[k] for k in codes.tolist()]))
    if moved:
        message = f"The times in {listing(map(quoted, moved))} were moved from UTC to {name}."
        notes.append(Finding("time-zone", "note", message))
    return tuple(moved.get(column.name, column) for column in columns)


def _hidden_zone(column: Column) -> str | None:
    """The zone whose midnights these are, if that puts them on another day."""
    if not any(AFTERNOON.search(chunk, 0, PROBED) for chunk in column.text.chunks):
        return None
    some = _sample(column)
    times = list(filter(None, _instants(some)))
    hours = {time.hour for time in times}
    if len(times) < FEWEST:
        return None
    if len(hours) == 1 and max(hours) < EVENING and zone_offset(some[0]) is None:
        return None
    for name in COMMON:
        zone = chosen_zone(name)
        if _at_midnight(times, zone) and any(t.astimezone(zone).day != t.day for t in times):
            return name
    return None


def doubt_midnights(columns: Sequence[Column]) -> list[Finding]:
    found = {c.name: zone for c in columns if c.kind == "date" and (zone := _hidden_zone(c))}
    if not found:
        return []
    zone = next(iter(found.values()))
    message = (
        f"Read as UTC, the times in {listing(map(quoted, found))} are midnights in {zone}. They "
        "look like dates that were saved in UTC, and now fall on the day before."
    )
    remedy = "Events on the day of entry are then lost. Set the zone in which they were recorded."
    fixes = (*fix(f"Read them in {zone}", time_zone=zone), *fix("They are right", time_zone="UTC"))
    return [Finding("time-zone", "warning", message, remedy, fixes=fixes)]
