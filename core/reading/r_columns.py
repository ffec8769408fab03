"""What an R vector means: its class says what the stored numbers stand for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from core.base.findings import Finding
from core.base.wording import listing, quoted
from core.reading.cells import Cells, fold, tidy
from core.reading.column import About
from core.reading.dates import SECONDS_PER_DAY, SINCE_1970
from core.reading.numbers import NUMBER
from core.reading.r_stream import INTEGER, INTEGER_NA, LIST, LOGICAL, REAL, TEXT, Node
from core.reading.rows import Stored, as_text, moment
from core.reading.value_labels import mostly_labelled, partly_labelled
from core.reading.zones import assumed_utc, chosen_zone, find_zone, wall_clock

# As lubridate counts them, a year has 365.25 days and a month a twelfth of that.
SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": SECONDS_PER_DAY}
SECONDS_IN |= {"week": 604_800, "month": 2_629_800, "year": 31_557_600}
PERIOD_SLOTS = ("year", "month", "day", "hour", "minute")
INTEGER64_NA = -(1 << 63)


def words(node: Node, attribute: str) -> list[str]:
    found = node.attributes.get(attribute)
    return [] if found is None else [tidy(as_text(value)) for value in _values(found) or ()]


def _values(vector: Node) -> list[Any] | None:
    """None stands for NA, and for the whole of anything but a plain vector."""
    if vector.kind == TEXT:
        return list(vector.value)
    if vector.kind not in (LOGICAL, INTEGER, REAL):
        return None
    numbers = vector.value
    if vector.kind != REAL:
        absent = numbers == INTEGER_NA
    elif "integer64" in (*words(vector, "class"), *words(vector, ".S3Class")):
        numbers = numbers.view(np.int64)
        absent = numbers == INTEGER64_NA
    else:
        absent = np.isnan(numbers)
    values = (numbers != 0 if vector.kind == LOGICAL else numbers).astype(object)
    values[absent] = None
    return list(values)


def _each(values: list[Any], change: Callable[[Any], object]) -> list[Any]:
    known = {value: change(value) for value in set(values) - {None}}
    return list(map(known.get, values))


class ColumnReader:
    """Reads the columns of a data frame, and remembers what must be said about them."""

    def __init__(self, rows: int, zone: str | None) -> None:
        self.rows, self.zone, self.zone_given = rows, chosen_zone(zone), bool(zone)
        self.unzoned: dict[str, str] = {}
        self.instants: set[float] = set()
        self.coded: list[str] = []
        self.partly: list[str] = []
        self.declared: list[str] = []

    def read(self, title: str, vector: Node) -> Stored | None:
        """None unless it has one value for each row, as a matrix from scale() does."""
        classes, about = words(vector, "class"), About(" ".join(words(vector, "label")))
        broken_down = "POSIXlt" in classes and vector.kind == LIST
        values = _broken_down(vector) if broken_down else _values(vector)
        if values is None or len(values) != self.rows:
            return None
        if "factor" in classes:
            levels = words(vector, "levels")
            values = _each(values, dict(enumerate(levels, 1)).get)
            if 2 * sum(bool(NUMBER["."].fullmatch(level)) for level in levels) >= len(levels) > 0:
                self.coded.append(title)
            about = replace(about, levels=tuple(levels))
        elif "Date" in classes:
            values = _each(values, lambda days: moment(SINCE_1970, days * SECONDS_PER_DAY))
        elif "POSIXct" in classes:
            values = self._times(title, values, "".join(words(vector, "tzone")[:1]))
        elif duration := _duration(vector, classes, values):
            values = _each(duration[0], lambda seconds: seconds / SECONDS_PER_DAY)
            about = replace(about, duration=duration[1])
        elif not broken_down:
            return self._labelled(title, self._undeclared(title, values, vector), vector, about)
        return Stored(title, values, about)

    def _times(self, title: str, values: list[Any], stated: str) -> list[Any]:
        zone = find_zone(stated)
        if not (zone or self.zone_given) and (present := set(values) - {None}):
            self.unzoned[title] = stated
            self.instants |= present
        return _each(values, lambda seconds: wall_clock(seconds, zone or self.zone))

    def _undeclared(self, title: str, values: list[Any], vector: Node) -> list[Any]:
        """Without the values that haven keeps although SPSS declared them missing."""
        listed, limits = (
            _values(vector.attributes.get(name, Node(LIST))) or []
            for name in ("na_values", "na_range")
        )
        present = set(values) - {None} if listed or limits else set()
        gone = {v for v in present if v in listed or (limits and limits[0] <= v <= limits[1])}
        if not gone:
            return values
        self.declared.append(f"{listing(map(as_text, sorted(gone)), 4)} in {quoted(title)}")
        return [None if value in gone else value for value in values]

    def _labelled(self, title: str, values: list[Any], vector: Node, about: About) -> Stored:
        if "labels" not in vector.attributes:
            return Stored(title, values, about)
        names = words(vector.attributes["labels"], "names")
        pairs = zip(words(vector, "labels"), names, strict=False)
        labels = {code: name for code, name in pairs if code}
        codes, about = list(map(as_text, values)), replace(about, value_labels=labels)
        shown = {fold(labels.get(code, code)) for code in set(codes) if code}
        if shown and shown <= {"yes", "no"}:  # The code 1 need not be the yes.
            return Stored(
                title, list(map(labels.get, codes)), replace(about, codes=Cells.of(codes))
            )
        if labels and vector.kind in (INTEGER, REAL) and shown:
            if mostly_labelled(codes, labels):
                self.coded.append(title)
                about = replace(about, levels=tuple(map(as_text, sorted(set(values) - {None}))))
            elif labels.keys() & codes:
                self.partly.append(title)
        return Stored(title, values, about)

    def notes(self) -> list[Finding]:
        notes = [assumed_utc(self.unzoned, self.instants)] if self.unzoned else []
        if self.coded:
            message = (
                f"The numbers in {listing(map(quoted, self.coded))} are a factor's levels or have "
                "labels, and were read as categories."
            )
            remedy = "If they are amounts, save them from R as plain numbers."
            notes.append(Finding("coded-categories", "note", message, remedy))
        if self.declared:
            message = f"Read as missing, as the file declares: {'; '.join(self.declared)}."
            notes.append(Finding("declared-missing", "note", message))
        return notes + partly_labelled(self.partly)


def _duration(vector: Node, classes: list[str], values: list[Any]) -> tuple[list[Any], str] | None:
    """Its seconds, and the unit that R shows it in."""
    if "difftime" in classes:
        unit = next(each for each in SECONDS_IN if each[:3] == words(vector, "units")[0][:3])
        return _each(values, lambda value: value * SECONDS_IN[unit]), f"{unit}s"
    if "Period" in classes:
        slots = {unit: np.array(_values(vector.attributes[unit]), float) for unit in PERIOD_SLOTS}
        seconds = np.array(values, float) + sum(
            SECONDS_IN[unit] * slot for unit, slot in slots.items()
        )
        unit = next((unit for unit, slot in slots.items() if np.nan_to_num(slot).any()), "second")
        return _values(Node(REAL, seconds)) or [], f"{unit}s"
    return (values, "seconds") if {"Duration", "Interval", "ITime"} & set(classes) else None


def _broken_down(vector: Node) -> list[Any]:
    """A POSIXlt holds what the clock showed. Its parts may be short, or out of their range."""
    parts = [np.array(_values(part), float) for part in vector.value[:6]]
    size = max(map(len, parts))

    def time(
        second: float, minute: float, hour: float, day: float, month: float, year: float
    ) -> object:
        if not np.isfinite(second + minute + hour + day + month + year):
            return None
        first = np.datetime64("1900-01") + np.timedelta64(int(12 * year + month), "M")
        days = int(first.astype("M8[D]").astype(np.int64)) + day - 1
        return moment(SINCE_1970, days * SECONDS_PER_DAY + 3600 * hour + 60 * minute + second)

    return list(map(time, *(np.resize(part, size).tolist() for part in parts)))
