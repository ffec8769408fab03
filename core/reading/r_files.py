"""R's .rds and .RData files: finding the data frame, and saying how its columns were read."""

import re
from collections.abc import Iterator
from dataclasses import replace

from core.base import limits
from core.base.findings import Finding
from core.base.progress import checkpoint, report
from core.base.wording import listing, quoted
from core.reading.encoding import decode_texts
from core.reading.r_columns import ColumnReader, words
from core.reading.r_stream import INTEGER_NA, LIST, TEXT, Node, unserialize
from core.reading.rows import RawRows, Stored, choose_part, from_columns, library
from core.reading.source import Source, unreadable
from core.records.reading import ImportOptions

SIGNATURE = re.compile(rb"RD[XA][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n")


def read_r(source: Source, options: ImportOptions) -> RawRows | None:
    """None for any other kind of file."""
    if not SIGNATURE.match(source.content):
        return None
    report("Reading the file")
    notes: list[Finding] = []
    with library(source, "an R data file"):
        top, native = unserialize(source.content)
        objects = (top.value or ()) if source.content.startswith(b"RD") else [("", top)]
        frames = {
            name if isinstance(name, str) else name.decode(errors="replace"): node
            for name, node in objects
            if node.kind == LIST and "data.frame" in words(node, "class")
        }
        if not frames:
            raise unreadable(source.name, "it holds no data frame")
        several = len(frames) > 1
        name = choose_part(source, list(frames), options.sheet) if several else next(iter(frames))
        frame = frames[name]
        limits.check_limit(len(frame.value), limits.COLUMNS, "columns in this file")
        encoding = _decode(source, frame, options.encoding, native, notes)
        columns = _columns(frame, options, notes)
    used = replace(options, header_line=1, sheet=name if several else None, encoding=encoding)
    return from_columns(columns, used, notes, tuple(frames) * several)


def _texts(node: Node) -> Iterator[Node]:
    if node.kind == TEXT:
        yield node
    for attribute in ("names", "levels", "label", "labels", "na_values"):
        if attribute in node.attributes:
            yield from _texts(node.attributes[attribute])


def _decode(
    source: Source, frame: Node, chosen: str | None, native: str | None, notes: list[Finding]
) -> str | None:
    """Decode, in place, the strings that R did not mark. Returns their encoding."""
    vectors = [each for node in (frame, *frame.value) for each in _texts(node)]
    unmarked = {text for each in vectors for text in each.value if isinstance(text, bytes)}
    right, encoding = decode_texts(source, unmarked, chosen, notes, ("utf-8", native or "utf-8"))
    for each in vectors if right else ():
        each.value = [right.get(text, text) for text in each.value]
    return encoding


def _columns(frame: Node, options: ImportOptions, notes: list[Finding]) -> list[Stored]:
    names = frame.attributes["row.names"].value
    # Rows that are merely numbered are stored as NA and their number.
    rows = abs(int(names[1])) if len(names) == 2 and names[0] == INTEGER_NA else len(names)
    limits.check_limit(rows, limits.ROWS, "rows in this file")
    reader, columns, skipped = ColumnReader(rows, options.time_zone), [], []
    for title, vector in zip(words(frame, "names"), frame.value, strict=True):
        checkpoint()
        if column := reader.read(title, vector):
            columns.append(column)
        else:
            skipped.append(title)
    notes += reader.notes()
    if skipped:
        message = f"{listing(map(quoted, skipped))}: not one plain value a row, so not read."
        notes.append(Finding("columns-skipped", "note", message))
    return columns
