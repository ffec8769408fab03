"""R's .rds and .RData files. They are parsed as data; nothing in them is run."""

import datetime as dt
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from core.base import limits
from core.base.findings import Finding
from core.base.progress import checkpoint, report
from core.base.wording import listing, quoted
from core.reading.cells import tidy
from core.reading.column import Notes
from core.reading.rows import (
    SECONDS_PER_DAY,
    Records,
    as_text,
    choose_part,
    from_columns,
    library,
    moment,
)
from core.reading.source import Source, unreadable
from core.records.reading import ImportOptions

if TYPE_CHECKING:
    from rdata.parser import RObject

SIGNATURE = re.compile(rb"RD[XA][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n")
SINCE_1970 = dt.datetime(1970, 1, 1)
DAYS_IN = {"secs": 1 / SECONDS_PER_DAY, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
LATIN1_FLAG = 1 << 2


def read_r(source: Source, options: ImportOptions) -> Records | None:
    """None for any other kind of file."""
    if not SIGNATURE.match(source.content):
        return None
    from rdata.parser import parse_data

    report("Reading the file")
    workspace = source.content.startswith(b"RD")
    with library(source, "an R data file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes that no table has
        top = parse_data(source.content, extension=".rda" if workspace else ".rds").object
        objects = dict(_pairs(top)) if workspace else {"": top}
        frames = {k: v for k, v in objects.items() if "data.frame" in _words(v, "class")}
        if not frames:
            raise unreadable(source.name, "it holds no data frame")
        several = len(frames) > 1
        name = choose_part(source, list(frames), options.sheet) if several else next(iter(frames))
        frame = frames[name]
        limits.check_limit(len(frame.value), limits.COLUMNS, "columns in this file")
        columns: dict[str, list[object]] = {}
        about, skipped = {}, []
        for title, vector in zip(map(tidy, _words(frame, "names")), frame.value, strict=True):
            checkpoint()
            attributes = dict(_pairs(vector.attributes))
            if "dim" in attributes or vector.info.type.name not in ("INT", "REAL", "LGL", "STR"):
                skipped.append(title)
                continue
            columns[title] = _column(vector)
            labels = {}
            if "labels" in attributes:
                codes = map(as_text, _values(attributes["labels"]))
                labels = dict(zip(codes, _words(attributes["labels"], "names"), strict=False))
            about[title] = Notes(tidy(" ".join(_words(vector, "label"))), labels)
    notes = []
    if skipped:
        message = f"{listing(map(quoted, skipped))}: a list or matrix, so not read as a column."
        notes.append(Finding("columns-skipped", "note", message))
    used = replace(options, header_line=1, sheet=name if several else None)
    return from_columns(columns, about, used, notes, tuple(frames) * several)


def _pairs(node: "RObject | None") -> Iterator[tuple[str, "RObject"]]:
    """The tags and values of one of R's pairlists."""
    while node is not None and node.info.type.name == "LIST":
        assert node.tag is not None
        yield _text((node.tag.referenced_object or node.tag).value) or "", node.value[0]
        node = node.value[1]


def _text(node: "RObject") -> str | None:
    if node.value is None:
        return None
    try:
        return str(node.value.decode("cp1252" if node.info.gp & LATIN1_FLAG else "utf-8"))
    except UnicodeError:
        return str(node.value.decode("latin-1"))


def _values(vector: "RObject") -> list[Any]:
    """rdata gives them no type: the vector's R class says what they are."""
    if vector.info.type.name == "STR":
        return list(map(_text, vector.value))
    return list(np.ma.asarray(vector.value).tolist())


def _words(node: "RObject", attribute: str) -> list[str]:
    found = dict(_pairs(node.attributes)).get(attribute)
    return [] if found is None else [as_text(value) for value in _values(found)]


def _column(vector: "RObject") -> list[object]:
    values, classes = _values(vector), _words(vector, "class")
    present = {v for v in values if v is not None and v == v} if classes else set()
    known: dict[object, object] = {}
    if "factor" in classes:
        known = dict(enumerate(_words(vector, "levels"), 1))
    elif "Date" in classes:
        known = {days: moment(SINCE_1970, days * SECONDS_PER_DAY) for days in present}
    elif "POSIXct" in classes:
        known = {seconds: moment(SINCE_1970, seconds) for seconds in present}
    elif "difftime" in classes:
        known = {value: value * DAYS_IN[_words(vector, "units")[0]] for value in present}
    return [known.get(value, value) for value in values]
