"""From a file to a table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from core.base.findings import Finding, fix
from core.base.progress import report
from core.base.wording import listing, quoted
from core.reading import numbers
from core.reading.archives import unpack
from core.reading.cells import Cells
from core.reading.column import About, Column, read_cells, unread
from core.reading.delimited import read_delimited
from core.reading.grid import Grid, make_grid
from core.reading.margins import ends_with_sums
from core.reading.r_files import read_r
from core.reading.rows import RawRows
from core.reading.sheet_survey import UNCALCULATED
from core.reading.source import Source, read_source, unreadable
from core.reading.statistical import read_statistical
from core.reading.table import Table
from core.reading.units import split_unit
from core.reading.utc import doubt_midnights, in_zone
from core.reading.workbooks import read_workbook
from core.records.reading import ImportOptions
from core.records.setting import check_ranges

SAVE_AS_CSV = "save the table as CSV, Excel or .rds in the program that made it"
OTHER_FORMATS = {
    b"PAR1": ("a Parquet file", f"{SAVE_AS_CSV} (in R: write.csv(arrow::read_parquet(file), …))"),
    b"ARROW1": ("an Arrow or Feather file", SAVE_AS_CSV),
    b"SQLite format": ("an SQLite database", SAVE_AS_CSV),
    b"\0\1\0\0Standard": ("an Access database", SAVE_AS_CSV),
    b"\x89HDF": ("an HDF5 file", SAVE_AS_CSV),
    b"MATLAB ": ("a MATLAB file", SAVE_AS_CSV),
    b"**COMPRESSED**": ("a SAS CPORT file", "save the table as .sas7bdat or with the XPORT engine"),
    b"7z\xbc\xaf": ("a 7-Zip archive", "unpack it first"),
    b"Rar!\x1a": ("a RAR archive", "unpack it first"),
}
SHEET_ERROR = re.compile(r"#[A-Z/0_]{3,}[!?]|Err:\d+")


def read_table(file: str | PathLike[str] | Source, options: ImportOptions | None = None) -> Table:
    """Read delimited text, a workbook, or a Stata, SPSS, SAS or R file, compressed or not.

    Raises `InputError` if the file holds no table. A cell that cannot be understood is no error
    until its column is given a role.
    """
    source = file if isinstance(file, Source) else read_source(Path(file))
    options = options or ImportOptions()
    check_ranges(options)
    table = _read(source, options, options)
    if options.last_line is None and ends_with_sums(table.columns):
        last = int(table.lines[-1])
        table = _read(source, options, replace(options, last_line=last - 1))
        message = f"Line {last} holds the sums of the rows above it, and was not read as data."
        note = Finding(
            "footer-rows", "note", message, fixes=fix("Read as data", last_line=str(last))
        )
        table = replace(table, notes=(*table.notes, note))
    return table


def _read(source: Source, requested: ImportOptions, options: ImportOptions) -> Table:
    inner, members = unpack(source, options.sheet)
    for mark, (name, way_out) in OTHER_FORMATS.items():
        if inner.content.startswith(mark):
            raise unreadable(source.name, f"it is {name}, which Recurra does not read; {way_out}")
    within = replace(options, sheet=None) if members else options
    raw = (
        read_r(inner, within)
        or read_statistical(inner, within)
        or read_workbook(inner, within)
        or read_delimited(inner, within)
    )
    grid = make_grid(inner.name, raw)
    notes = [*raw.notes, *grid.notes]
    columns, in_file = _read_columns(grid, raw, notes)
    if options.time_zone:
        columns = in_zone(columns, options.time_zone, notes)
    elif not any(note.code == "time-zone" and note.grave for note in notes):
        notes += doubt_midnights(columns)
    used = replace(
        raw.options,
        header_line=grid.header_line,
        first_line=int(grid.lines[0]),
        last_line=int(grid.lines[-1]),
        decimal=None if len(in_file) > 1 else next(iter(in_file), "."),
        sheet=options.sheet if members else raw.options.sheet,
    )
    sheets = members or raw.sheets
    return Table(source, columns, grid.lines, requested, used, sheets, tuple(notes))


def _about(name: str, text: Cells, grid: Grid, raw: RawRows) -> About:
    if raw.about is not None:
        return raw.about[grid.places[name]]
    about = About(grid.labels.get(name, ""))
    if raw.typed and any("#" in chunk or "Err:" in chunk for chunk in text.chunks):
        codes, spellings = text.distinct()
        wrong = [code for code, cell in enumerate(spellings) if SHEET_ERROR.fullmatch(cell)]
        errors = np.flatnonzero(np.isin(codes, wrong))
        about = replace(about, errors=errors, uncalculated=UNCALCULATED in spellings)
    return about


def _read_columns(
    grid: Grid, raw: RawRows, notes: list[Finding]
) -> tuple[tuple[Column, ...], set[str]]:
    """The columns, and the decimal marks that they prove."""
    options = raw.options
    split = {name: split_unit(text.chunks, options.missing) for name, text in grid.columns.items()}
    proofs = {
        name: [options.decimal] if options.decimal else numbers.proven_marks(chunks)
        for name, (_, chunks) in split.items()
    }
    in_file = {mark for marks in proofs.values() for mark in marks}
    columns = []
    for done, (name, text) in enumerate(grid.columns.items()):
        report("Reading the columns", done / len(grid.columns))
        (unit, chunks), marks, doubtful = split[name], proofs[name], None
        # How a file stores its numbers says nothing about a comma typed into one of its cells.
        stored = raw.typed and not options.decimal and marks == ["."]
        if stored and "," in numbers.marks_in(chunks):
            marks = []
        if not marks and numbers.marks_in(chunks):
            doubtful = numbers.search(numbers.EITHER_WAY, chunks)
        if doubtful:
            evidence = set() if raw.typed else in_file
            if mark := _settle(chunks, evidence, options.separator):
                marks = [mark]
                if mark not in doubtful or mark == ",":
                    notes.append(_settled(name, doubtful, mark))
                doubtful = None
        column = unread(name, text, grid.lines, _about(name, text, grid, raw))
        column = replace(column, doubtful=doubtful, unit=unit)
        column = read_cells(column, chunks, marks or ["."], options.missing)
        # Words are categories anyway.
        columns.append(replace(column, order=column.about.levels * (column.kind != "text")))
    if marked := [f"{quoted(c.unit)} in {quoted(c.name)}" for c in columns if c.unit]:
        message = f"Numbers were read without the mark that they share: {listing(marked)}."
        remedy = "Read such a covariate as categories if its values are not amounts."
        notes.append(Finding("units", "note", message, remedy))
    return tuple(columns), in_file


def _settle(chunks: Sequence[str], in_file: set[str], separator: str | None) -> str | None:
    """The decimal mark of a column whose cells, such as 1,200, can all be read either way."""
    present = numbers.marks_in(chunks)
    # A program that writes 1.200 for 1.2 would not write a bare 950 beside it.
    looks_grouped = numbers.search(numbers.WHOLE, chunks) is not None
    if len(present) > 1 or len(in_file) > 1:
        return None
    if in_file:
        (mark,) = in_file
        trimmed = not any(
            cell.endswith("0") for c in chunks for cell in numbers.EITHER_WAY.findall(c)
        )
        if mark in present:
            return mark if trimmed or not looks_grouped else None
        return mark if looks_grouped else None
    return "." if separator == "," and present == ["."] and not looks_grouped else None


def _settled(name: str, cell: str, mark: str) -> Finding:
    return Finding(
        "decimal-from-file",
        "note",
        f"In {quoted(name)}, {quoted(cell)} was read as {numbers.parse_number(cell, mark):g}, "
        "following the file's other columns.",
        "Set the decimal mark if that is wrong.",
    )
