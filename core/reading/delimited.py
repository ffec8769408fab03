"""Splitting delimited text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from core.base import limits
from core.base.errors import InputError
from core.base.findings import Finding
from core.base.progress import report
from core.reading.encoding import find_encoding
from core.reading.numbers import NUMBER
from core.reading.regular import regular_blocks
from core.reading.rows import HEAD_ROWS, Batch, Packed, RawRows, batch_size
from core.reading.source import Source, unreadable
from core.records.reading import ImportOptions

# On a tie the comma comes last, since it also turns up inside numbers and names.
CANDIDATES = "\t;|,"
HEAD_CHARACTERS = 1 << 20
ROW_NAMES = "(row names)"


def read_delimited(source: Source, options: ImportOptions) -> RawRows:
    encoding, notes = find_encoding(source, options.encoding)
    stream = io.TextIOWrapper(io.BytesIO(source.content), encoding)
    head = stream.readlines(HEAD_CHARACTERS) or [""]
    head[0] = head[0].lstrip("\ufeff")
    declared = re.fullmatch(r'"?sep=(.)"?[;,\t]*\s*', head[0], re.IGNORECASE)
    if declared:
        head[0] = "\n"
    first = (options.header_line or 1) - 1
    sample = head[first : first + HEAD_ROWS]
    separator = options.separator or (declared[1] if declared else _guess_separator(sample))
    if _has_row_names(sample, separator):
        head[first] = f'"{ROW_NAMES}"{separator}{head[first]}'
        message = "Each row has one more cell than the header, read as a row name from R."
        notes.append(Finding("row-names", "note", message))
    # Counted before splitting, so that an absurdly wide line is never built.
    spaced = separator == " "
    width = max(
        (len(s.split()) if spaced else s.count(separator) + 1 for s in sample if '"' not in s),
        default=1,
    )
    limits.check_limit(width, 4 * limits.COLUMNS, "cells in one row")

    def split(lines: Iterable[str], before: int) -> Iterator[tuple[Batch, int]]:
        """Each batch, and the lines of the file that have been read with it."""
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        size, done = 2 * HEAD_ROWS, before
        try:
            while rows := list(islice(reader, size)):
                report("Reading the file", stream.buffer.tell() / max(1, len(source.content)))
                numbers: Sequence[int] = range(done + 1, before + reader.line_num + 1)
                if len(numbers) != len(rows):
                    numbers = _first_lines(rows, done + 1, separator, source.name)
                size, done = batch_size(len(rows[-1])), before + reader.line_num
                yield (numbers, rows), done
        except csv.Error as error:
            raise _open_quote(source.name, f"before line {before + reader.line_num}") from error

    def batches() -> Iterator[Batch | Packed]:
        nonlocal stream
        general = split(chain(head, stream), 0)
        for batch, done in islice(general, 1):
            cells = len(batch[1][-1])
            yield batch
            resume = yield from regular_blocks(source.content, done, cells, separator, encoding)
            if resume:
                rest = io.BytesIO(source.content)
                rest.seek(resume[0])
                stream = io.TextIOWrapper(rest, encoding)
                general = split(stream, resume[1])
        yield from (batch for batch, _ in general)

    return RawRows(batches(), replace(options, encoding=encoding, separator=separator), notes=notes)


def _split(lines: list[str], separator: str) -> list[list[str]]:
    try:
        trimmed = (line.strip(" \n") for line in lines)
        return list(csv.reader(trimmed, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _guess_separator(lines: list[str]) -> str:
    """The separator that splits the most lines, and splits them most evenly."""
    lines = [line for line in lines if line.strip()]

    def widths(separator: str) -> list[int]:
        return list(map(len, _split(lines, separator))) or [0]

    def score(separator: str) -> tuple[int, int]:
        counts = Counter(width for width in widths(separator) if width > 1)
        even = max(counts.values(), default=0)
        return counts.total() + even, even

    best = max(CANDIDATES, key=score)
    # Spaces turn up in titles and cells, so they must split what nothing else does.
    spaced = widths(" ")
    usual, times = Counter(spaced).most_common(1)[0]
    header_too = widths(best)[0] == 1 and usual - spaced[0] in (0, 1)
    if usual > 2 and 2 * times > len(lines) and (score(best)[0] < len(lines) or header_too):
        return " "
    return best if score(best)[0] else ","


def _has_row_names(lines: list[str], separator: str) -> bool:
    """As `write.table` leaves them: a first cell, different in each row, under no heading."""
    header, *rows = [row for row in _split(lines, separator) if row] or [[]]
    if (
        min(len(rows), len(header)) < 2
        or not lines[0].strip()
        or {len(row) for row in rows} != {len(header) + 1}
    ):
        return False
    # Unquoted decimal commas would also give every row of a comma-separated file a cell more.
    plausible = separator != "," or lines[1].startswith('"')
    plausible &= any(NUMBER["."].fullmatch(cell) for cell in rows[0][1:])
    return plausible and len({row[0] for row in rows}) == len(rows) and any(row[-1] for row in rows)


def _first_lines(rows: Iterable[list[str]], line: int, separator: str, name: str) -> list[int]:
    """Line numbers where quoted cells hold line breaks. Refuses a cell that swallowed rows."""
    rows = list(rows)
    width = Counter(map(len, rows)).most_common(1)[0][0]
    lines = []
    for row in rows:
        lines.append(line)
        for cell in row:
            breaks = cell.rstrip().count("\n")
            if breaks and cell.count(separator) >= max(1, width - 1) * breaks:
                raise _open_quote(name, f"on line {line}")
        line += 1 + sum(cell.count("\n") for cell in row)
    return lines


def _open_quote(name: str, where: str) -> InputError:
    return unreadable(name, f"a quotation mark {where} is never closed; close or remove it")
