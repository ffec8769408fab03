"""Excel and OpenDocument workbooks, through calamine."""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from core.base import limits
from core.base.findings import Finding
from core.base.progress import report
from core.base.wording import capital, count, listing, numbered, quoted
from core.reading.ods_survey import Span
from core.reading.rows import RawRows, choose_part, library, typed_batches
from core.reading.sheet_survey import Survey, survey
from core.reading.source import Source
from core.records.reading import ImportOptions

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
Value = int | float | str | bool | dt.time | dt.date | dt.datetime | dt.timedelta


def read_workbook(source: Source, options: ImportOptions) -> RawRows | None:
    """None for any other kind of file."""
    if not source.content.startswith(SIGNATURES):
        return None
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with library(source, "a workbook"):
        if source.content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
                size = sum(member.file_size for member in archive.infolist())
            limits.check_limit(size, limits.UNPACKED_BYTES, "bytes in this workbook once unpacked")
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = tuple(each.name for each in sheets)
        candidates = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        hidden = len(names) - len(candidates)
        if options.sheet is not None:
            candidates = [choose_part(source, names, options.sheet)]
        report("Reading the workbook")
        for name in candidates or names:
            found = survey(source.content, name)
            if found.content is not source.content:
                book = CalamineWorkbook.from_filelike(io.BytesIO(found.content))
            sheet = book.get_sheet_by_name(name)
            if sheet.height > 1 and sheet.width > 1:
                break
        limits.check_limit(sheet.width, limits.COLUMNS, "columns in this sheet")
        merged = sheet.merged_cell_ranges or found.merged
    notes = _notes(found, merged)
    if options.sheet is None and len(names) > 1:
        message = f"The workbook has {len(names)} sheets, and {quoted(sheet.name)} was read."
        message += f" {capital(count(hidden, 'hidden sheet'))} did not count." * bool(hidden)
        remedy = "Choose another sheet if the data are elsewhere."
        notes.append(Finding("sheet-guessed", "note", message, remedy))
    total = sheet.end[0] + 1 if sheet.end else 0
    batches = typed_batches(_rows(sheet, found, merged), total, sheet.width, options)
    return RawRows(batches, replace(options, sheet=sheet.name), True, names, notes)


def _notes(found: Survey, merged: list[Span]) -> list[Finding]:
    notes = []
    if found.hidden:
        message = (
            f"Hidden or filtered rows were read like the others: {numbered('row', found.hidden)}."
        )
        remedy = "To leave subjects out, add an inclusion rule."
        notes.append(Finding("hidden-rows", "warning", message, remedy))
    if found.strays:
        message = f"Far from the table, and not read: {listing(found.strays)}."
        notes.append(Finding("stray-cells", "note", message))
    if tall := sum(last[0] > first[0] for first, last in merged):
        message = f"Each row of a merged cell was given its value ({count(tall, 'merged cell')})."
        notes.append(Finding("merged-cells", "note", message))
    return notes


def _rows(sheet: "CalamineSheet", found: Survey, merged: list[Span]) -> Iterator[list[Value]]:
    """From the sheet's first row and first filled column, with errors and merged cells filled."""
    if not (sheet.height and sheet.start and sheet.end):
        return
    left = sheet.start[1]
    changes: dict[int, dict[int, Value]] = {}
    for (row, column), shown in (found.errors | found.durations).items():
        changes.setdefault(row, {})[column - left] = shown
    starting: dict[int, list[tuple[int, int, int]]] = {}
    for first, last in merged:
        starting.setdefault(first[0], []).append((first[1] - left, last[0], last[1] - left))
    for number, cells in enumerate(sheet.iter_rows()):
        for column, value in changes.pop(number, {}).items():
            if 0 <= column < len(cells):
                cells[column] = value
        for column, bottom, right in starting.get(number, ()):
            if 0 <= column < len(cells):
                value = cells[column]
                # A title or a heading over several columns must not pass for a row of names.
                across = not isinstance(value, str) and sum(cell != "" for cell in cells) > 2
                span = range(column, min(right + 1, len(cells))) if across else [column]
                for place in span:
                    cells[place] = value
                for row in range(number + 1, min(bottom, sheet.end[0]) + 1):
                    changes.setdefault(row, {}).update(dict.fromkeys(span, value))
        yield cells
