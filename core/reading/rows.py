"""What every kind of file is reduced to before it becomes a table: rows of text cells."""

import datetime as dt
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.progress import Cancelled, report
from core.base.wording import listing, quoted
from core.reading.column import About
from core.reading.dates import SECONDS_PER_DAY
from core.reading.source import Source, unreadable
from core.records.reading import ImportOptions

Batch = tuple[Sequence[int], list[list[str]]]  # each row's line in the file, and its cells

HEAD_ROWS = 200
BATCH_CELLS = 50_000


@dataclass(frozen=True)
class Packed:
    """Rows that are already split into one chunk of tidy cells per column. None is empty."""

    lines: range
    chunks: list[str]

    def rows(self) -> Batch:
        return self.lines, [
            list(row) for row in zip(*(c.split("\n") for c in self.chunks), strict=True)
        ]


@dataclass(frozen=True)
class RawRows:
    """`options` holds the choices made so far. `typed` files store numbers as numbers.

    A file with `about`, which describes its columns in order, has no titles or footnotes.
    """

    batches: Iterator[Batch | Packed]
    options: ImportOptions
    typed: bool = False
    sheets: tuple[str, ...] = ()
    notes: list[Finding] = field(default_factory=list)
    about: list[About] | None = None


@dataclass(frozen=True)
class Stored:
    """A column of a statistical program's file."""

    title: str
    values: list[object]
    about: About


def batch_size(width: int) -> int:
    """Rows per batch: few enough that no step holds up the window."""
    return max(HEAD_ROWS, BATCH_CELLS // max(1, width))


@contextmanager
def library(source: Source, kind: str) -> Iterator[None]:
    """Turn whatever a reading library raises into a refusal."""
    try:
        yield
    except (InputError, Cancelled, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # The Rust reader's panics are not Exceptions.
        raise unreadable(source.name, f"it is damaged, password-protected or not {kind}") from error


def choose_part(source: Source, names: Sequence[str], chosen: str | None) -> str:
    """One of a file's several tables, which only the analyst can pick."""
    if chosen is not None and chosen in names:
        return chosen
    lead = f"{quoted(source.name)} holds several tables"
    if chosen is not None:
        lead = f"There is no sheet {quoted(chosen)}"
    raise InputError(
        "no-such-sheet",
        f"{lead}; choose from {listing(map(quoted, names))}.",
        "sheet",
        tuple(each for name in names[:4] for each in fix(f"Read {quoted(name)}", sheet=name)),
    )


def typed_batches(
    rows: Iterator[Sequence[object]], total: int, width: int, options: ImportOptions
) -> Iterator[Batch]:
    size, mark = batch_size(width), options.decimal or "."
    for done in range(0, total, size):
        report("Reading the file", done / total)
        batch = [
            [as_text(cell, mark) for cell in row] for _, row in zip(range(size), rows, strict=False)
        ]
        yield range(done + 1, done + 1 + len(batch)), batch


def from_columns(
    columns: Sequence[Stored],
    options: ImportOptions,
    notes: list[Finding],
    sheets: tuple[str, ...] = (),
) -> RawRows:
    def rows() -> Iterator[Sequence[object]]:
        yield [column.title for column in columns]
        yield from zip(*(column.values for column in columns), strict=True)

    if durations := [
        f"{quoted(c.title)} ({c.about.duration})" for c in columns if c.about.duration
    ]:
        message = f"The durations in {listing(durations)} were read as days."
        notes = [*notes, Finding("durations", "note", message)]
    total = 1 + max((len(column.values) for column in columns), default=0)
    batches = typed_batches(rows(), total, len(columns), options)
    return RawRows(batches, options, True, sheets, notes, [column.about for column in columns])


def moment(origin: dt.datetime, seconds: float) -> object:
    """The date and time so long after `origin`; the bare number if no calendar holds it."""
    try:
        return origin + dt.timedelta(seconds=round(seconds, 3))
    except (OverflowError, ValueError):
        return seconds


def as_text(cell: object, mark: str = ".") -> str:
    if isinstance(cell, dt.timedelta):
        cell = cell.total_seconds() / SECONDS_PER_DAY
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        if cell.is_integer() and abs(cell) < 1e18:
            return str(int(cell))
        text = repr(float(cell))
        # A fourth decimal keeps a stored 1.234 from being taken for a thousand and more.
        return (text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text).replace(
            ".", mark
        )
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return cell.date().isoformat()
    return "" if cell is None else str(cell)
