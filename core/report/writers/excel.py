"""A workbook with one sheet per chapter, numbers at full precision and text kept as text."""

import io
from functools import cache
from typing import Protocol

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from core.base.progress import checkpoint
from core.report.content import Code, Document, Heading, Number, Paragraph, Plot, Remarks, Table
from core.report.figures.drawing import render
from core.report.palette import LIGHT

SPAN = 8
CHARACTERS_PER_LINE = 150


class _Style(Protocol):
    def __call__(self, **properties: object) -> Format: ...


def write(document: Document) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"title": document.title})

        @cache
        def style(**properties: object) -> Format:
            return book.add_format({"valign": "top", **properties})

        sheet: Worksheet
        row = 0

        def say(text: str, **properties: object) -> None:
            nonlocal row
            look = style(text_wrap=True, **properties)
            sheet.merge_range(row, 0, row, SPAN - 1, "", look)
            sheet.write_string(row, 0, text, look)
            sheet.set_row(row, 16 * (1 + len(text) // CHARACTERS_PER_LINE))
            row += 1

        for block in document.blocks:
            checkpoint()
            match block:
                case Heading(text, minor=True):
                    say(text, bold=True, font_color=LIGHT.accent)
                case Heading(text):
                    sheet, row = book.add_worksheet(_sheet_name(block)), 0
                    sheet.fit_to_pages(1, 0)
                    sheet.set_column(0, 0, 34)
                    sheet.set_column(1, 12, 19)
                    say(f"{block.caption}. {document.title}", bold=True, font_color=LIGHT.accent)
                    if block is document.chapters[0]:
                        say(document.subtitle, font_color=LIGHT.muted)
                        say("Sheets: " + " · ".join(map(_sheet_name, document.chapters)))
                case Paragraph(text) | Code(text):
                    say(text)
                case Remarks(findings):
                    for finding in findings:
                        say(f"{finding.level.capitalize()}. {block.words(finding)}")
                case Table() | Plot():
                    say(block.caption, bold=True)
                    if isinstance(block, Table):
                        _table(sheet, row, block, style)
                        row += 1 + len(block.rows)
                    else:
                        image = {"image_data": io.BytesIO(render(block, dpi=150))}
                        sheet.insert_image(
                            row, 0, "plot.png", {**image, "description": block.title}
                        )
                        row += int(block.height * 96 / 20) + 1
                    if block.note:
                        say(block.note, font_color=LIGHT.muted)
            row += 1
    return stream.getvalue()


def _sheet_name(chapter: Heading) -> str:
    return f"{chapter.label} {chapter.text.replace(':', ',')}"


def _table(sheet: Worksheet, top: int, table: Table, style: _Style) -> None:
    for column, (heading, numeric) in enumerate(zip(table.header, table.numeric, strict=True)):
        side = "right" if numeric else "left"
        sheet.write_string(
            top, column, heading, style(bold=True, bottom=1, align=side, text_wrap=True)
        )
        for index, row in enumerate(table.rows):
            cell, look = row[column], {"bold": index in table.strong, "align": side}
            pattern = _number_format(cell)
            if isinstance(cell, Number) and pattern:
                sheet.write_number(
                    top + 1 + index, column, cell.value, style(num_format=pattern, **look)
                )
            else:
                sheet.write_string(
                    top + 1 + index, column, cell, style(text_wrap=not numeric, **look)
                )


def _number_format(cell: str) -> str | None:
    """The format that shows a number as the report does; None for text."""
    if not isinstance(cell, Number) or cell.value is None or " " in cell:
        return None
    if "e" in cell or cell.startswith("<"):
        return "0.0E+00"
    decimals = sum(character.isdigit() for character in cell.partition(".")[2])
    return "#,##0" + ("." + "0" * decimals) * bool(decimals) + "%" * cell.endswith("%")
