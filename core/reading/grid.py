"""Finding the header among a file's rows, and gathering the cells below it by column."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from core.base import limits
from core.base.arrays import Ints
from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.wording import capital, count, listing, numbered, quoted
from core.reading.cells import Cells, pack, tidy
from core.reading.margins import count_footer_rows, count_label_rows, holds_units
from core.reading.numbers import NUMBER
from core.reading.rows import HEAD_ROWS, Batch, Packed, RawRows
from core.reading.source import unreadable

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    """Each named column's cells and place, and what a row of labels says of it."""

    columns: dict[str, Cells]
    places: dict[str, int]
    labels: dict[str, str]
    lines: Ints
    header_line: int
    notes: list[Finding]


def make_grid(name: str, raw: RawRows) -> Grid:
    options, plain = raw.options, raw.about is not None
    header_line, last_line = options.header_line, options.last_line or math.inf
    head: list[Line] = []

    def kept(batch: Batch | Packed, first: int) -> list[Line]:
        return [
            (line, row)
            for line, row in zip(
                *(batch.rows() if isinstance(batch, Packed) else batch), strict=True
            )
            if (plain or "".join(row).strip(" \t\xa0\x1a")) and first <= line <= last_line
        ]

    for each in raw.batches:
        head += kept(each, header_line or 0)
        if len(head) >= HEAD_ROWS:
            break
    if not head:
        if header_line:
            raise unreadable(name, f"there is nothing from line {header_line} on", "header_line")
        raise unreadable(name, "it is empty")
    position = 0 if header_line else _find_header(name, head[:HEAD_ROWS])
    (header_line, header), body = head[position], head[position + 1 :]
    limits.check_limit(len(header), limits.COLUMNS, "columns in this file")
    notes = []
    if position:
        notes.append(
            Finding(
                "title-rows",
                "note",
                f"Line {header_line} was taken as the header, and the "
                f"{count(position, 'line')} of text above it as a title.",
                "Choose another header line if that is wrong.",
            )
        )

    labels: list[str] = []
    if options.first_line is None and not plain:
        skipped = count_label_rows([row for _, row in body], options.missing)
        if skipped:
            labels = list(map(tidy, body[0][1]))
            notes.append(_passed_over("label-rows", "labels or units", body[:skipped]))
            body = body[skipped:]

    usual = Counter(len(row) for _, row in body or head).most_common(1)[0][0]
    chunks: list[list[str]] = [[] for _ in header]
    lines, uneven, total = [], [], 0
    first_line = options.first_line or 0

    def rest() -> Iterator[list[Line] | Packed]:
        yield [entry for entry in body if entry[0] >= first_line]
        for each in raw.batches:
            if isinstance(each, Packed) and len(each.chunks) == len(header):
                whole = first_line <= each.lines[0] and each.lines[-1] <= last_line
                yield each if whole else kept(each, first_line)
            else:
                yield kept(each, first_line)

    data = rest()
    if options.last_line is None and not plain:
        data = _without_footer(data, len(header), notes)
    for batch in filter(None, data):
        if isinstance(batch, Packed):
            packed, numbers = batch.chunks, np.arange(batch.lines.start, batch.lines.stop)
        else:
            rows = [row for _, row in batch]
            if set(map(len, rows)) != {len(header)}:
                uneven += _square(batch, len(header), usual, name)
            packed = list(map(pack, zip(*rows, strict=True)))
            numbers = np.array([line for line, _ in batch], dtype=np.intp)
        for store, chunk in zip(chunks, packed, strict=True):
            store.append(chunk)
        lines.append(numbers)
        total += len(numbers)
        limits.check_limit(total, limits.ROWS, "rows in this file")
    if not lines:
        raise unreadable(name, "it has a header but no rows of data")
    if uneven:
        notes.append(
            Finding(
                "uneven-rows",
                "warning",
                f"The header has {len(header)} cells, unlike {numbered('line', uneven)}. Cells "
                "lacking at the end of a row were read as missing.",
                "Check that no separator was lost or added there.",
            )
        )
    offsets = np.cumsum([0, *map(len, lines[:-1])])
    places = name_columns(header, chunks, notes)
    columns = {title: Cells(chunks[place], offsets) for title, place in places.items()}
    said = {title: labels[place] for title, place in places.items() if place < len(labels)}
    return Grid(columns, places, said, np.concatenate(lines), header_line, notes)


def _passed_over(code: str, what: str, rows: list[Line]) -> Finding:
    numbers = [line for line, _ in rows]
    start = quoted(next((cell for cell in map(tidy, rows[0][1]) if cell), ""))
    message = (
        f"{capital(numbered('line', numbers))}, beginning {start}: read as {what}, not as data."
    )
    change = {"first_line": numbers[0]} if code == "label-rows" else {"last_line": numbers[-1]}
    undo = fix("Read as data", **{setting: str(line) for setting, line in change.items()})
    return Finding(code, "note", message, fixes=undo)


def _without_footer(
    batches: Iterator[list[Line] | Packed], width: int, notes: list[Finding]
) -> Iterator[list[Line] | Packed]:
    """Hold back the last rows until it is known that no more follow."""
    held: list[Line] = []
    for batch in batches:
        if isinstance(batch, Packed) or len(batch) >= HEAD_ROWS // 2:
            yield held
            held = []
        if isinstance(batch, Packed):
            yield batch
        else:
            held += batch
    if footer := count_footer_rows([row for _, row in held[-HEAD_ROWS:]], width):
        notes.append(_passed_over("footer-rows", "a total or footnote", held[-footer:]))
    yield held[: len(held) - footer]


def _find_header(name: str, head: list[Line]) -> int:
    """The first row that is about as full as the table. A title fills only a cell or two."""
    filled = [[cell for cell in map(tidy, row) if cell] for _, row in head]
    widths = sorted(map(len, filled))
    usual = widths[len(widths) * 3 // 4]
    broad = [i for i, cells in enumerate(filled) if 2 * len(cells) > usual]

    def words(index: int) -> int:
        return sum(not any(n.fullmatch(cell) for n in NUMBER.values()) for cell in filled[index])

    position = broad[0]
    # A broad title, or a band of group headings, is followed by a fuller row that is all words.
    # A row of units is no header, however full, and whether above the names or below them.
    for following in broad[1:4]:
        if holds_units(filled[following]) or words(following) < usual:
            break
        if len(filled[following]) <= len(filled[position]) and not holds_units(filled[position]):
            break
        position = following
    if not words(position):
        if position:
            return position - 1
        raise unreadable(name, f"line {head[0][0]} holds only numbers; add a row of column names")
    return position


def _square(batch: list[Line], width: int, usual: int, name: str) -> list[int]:
    """Pad or trim the rows to `width`, in place. Returns the lines that deserve a look."""
    spilled = [line for line, row in batch if "".join(row[width:]).strip()]
    if spilled:
        raise InputError(
            "too-many-cells",
            f"{capital(numbered('line', spilled))} of {quoted(name)}: more cells than the header's "
            f"{width}. Put quotes around values that hold the separator, or choose another "
            "separator or header line.",
            "separator",
        )
    uneven = [line for line, row in batch if len(row) not in (width, max(usual, width))]
    for _, row in batch:
        row[:] = row[:width] + [""] * (width - len(row))
    return uneven


def name_columns(
    header: list[str], chunks: Sequence[Sequence[str]], notes: list[Finding]
) -> dict[str, int]:
    """Each column's unique name and place. Only blank unnamed ones and copies are passed over."""
    groups: dict[str, list[int]] = {}
    for place, (name, cells) in enumerate(zip(map(tidy, header), chunks, strict=True)):
        if name or any(chunk.strip("\n") for chunk in cells):
            group = groups.setdefault(name or f"(column {place + 1})", [])
            if not any(list(cells) == list(chunks[other]) for other in group):
                group.append(place)
    columns: dict[str, int] = {}
    for name, group in groups.items():
        names = [name]
        if len(group) > 1:
            free = (f"{name} ({k})" for k in range(1, len(header) + 1))
            names = [other for other in free if other not in groups][: len(group)]
            notes.append(
                Finding(
                    "duplicate-header",
                    "note",
                    f"The columns named {quoted(name)} are now {listing(map(quoted, names))}.",
                )
            )
        columns.update(zip(names, group, strict=True))
    return columns
