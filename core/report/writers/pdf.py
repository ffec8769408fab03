"""A PDF, written without Qt so that it needs neither a display nor graphics libraries."""

import io
import logging
from collections.abc import Sequence
from dataclasses import replace

from fpdf import FPDF, FontFace
from fpdf.enums import TextEmphasis
from pypdf import PdfReader, PdfWriter, Transformation

from core.base.progress import checkpoint
from core.report.content import (
    Block,
    Code,
    Document,
    Heading,
    Number,
    Paragraph,
    Plot,
    Remarks,
    Table,
    fit_widths,
)
from core.report.figures.drawing import PAGE_WIDTH, render
from core.report.fonts import drawable, fallbacks, main_font
from core.report.palette import LIGHT

MARGIN = 20
TALLEST = 225
ROW = 5.2
PADDING = 1.1
KEPT_WHOLE = 10  # rows
LONGEST_CELL = 600  # characters; a row cannot span pages, and other formats keep them all
CONTENTS_COLUMNS, CONTENTS_LINE = 3, 4.0


class _Pages(FPDF):
    def __init__(self, text: str) -> None:
        """With the fonts that `text` needs."""
        super().__init__(format="A4")
        self.add_font("text", "", main_font())
        self.add_font("text", "B", main_font(bold=True))
        self.extra_fonts = {f"extra{k}": file for k, (_, file) in enumerate(fallbacks(text))}
        for name, file in self.extra_fonts.items():
            self.add_font(name, "", file)
        self.set_fallback_fonts(list(self.extra_fonts), exact_match=False)
        self.figures: list[tuple[int, float, Plot]] = []
        self.chapters: list[tuple[Heading, int, float]] = []

    def footer(self) -> None:
        self.set_y(-14)
        self.pen(8, colour=LIGHT.muted)
        self.cell(0, 5, str(self.page_no()), align="C")

    def set_font(
        self, family: str | None = None, style: str | TextEmphasis = "", size: float = 0
    ) -> None:
        super().set_font(family, style, size)
        # fpdf2 writes a new font with the next line, and loses it again if that line starts in a
        # fallback font. The lines after it are then garbled, unless the font is written now.
        if self.page and self.extra_fonts:
            self.text(0, 0, "")

    def pen(self, size: float, bold: bool = False, colour: str = LIGHT.ink) -> None:
        self.set_font("text", "B" if bold else "", size)
        self.set_text_color(colour)

    def say(
        self,
        text: str,
        size: float = 8.5,
        after: float = 2,
        fill: str = "",
        bold: bool = False,
        colour: str = LIGHT.ink,
    ) -> None:
        self.pen(size, bold, colour)
        self.set_fill_color(fill or LIGHT.paper)
        self.multi_cell(
            0,
            size * 0.48,
            drawable(text),
            align="L",
            fill=bool(fill),
            padding=2 * bool(fill),
            new_x="LMARGIN",
        )
        self.ln(after)

    def need(self, height: float) -> None:
        if self.will_page_break(height):
            self.add_page()


def write(document: Document) -> bytes:
    # These report every glyph and font table that they pass over.
    for library in ("fpdf", "fontTools"):
        logging.getLogger(library).setLevel(logging.ERROR)
    text = "".join(document.texts())
    pdf = _Pages(text)
    pdf.set_margin(MARGIN)
    pdf.c_margin = 0
    pdf.set_title(document.title)
    # Otherwise "{nb}" in the analyst's text would be replaced by the page count.
    pdf.alias_nb_pages("")
    # Shaping is slow, and only scripts from Hebrew to Khmer need it.
    if any("\u0590" <= c < "\u1800" or "\ufb1d" <= c <= "\ufefc" for c in set(text)):
        pdf.set_text_shaping(True, features={"liga": False}, direction="ltr")
    pdf.add_page()
    pdf.say(document.title, 15, 1, bold=True)
    pdf.say(document.subtitle, colour=LIGHT.muted)
    contents_at, lines = (pdf.page, pdf.y), -(-len(document.chapters) // CONTENTS_COLUMNS)
    pdf.ln(CONTENTS_LINE * (lines + 1))
    waiting = list(document.blocks)
    while waiting:
        checkpoint()
        block = waiting.pop(_next(pdf, waiting))
        _place(pdf, block, waiting)
    _contents(pdf, *contents_at, lines)
    return _with_figures(pdf)


def _next(pdf: _Pages, waiting: Sequence[Block]) -> int:
    """A figure that does not fit lets the tables and text of its chapter go first."""
    if isinstance(waiting[0], Plot) and pdf.will_page_break(_room(waiting[0])):
        for index, block in enumerate(waiting):
            if isinstance(block, Heading):
                break
            if not isinstance(block, Plot):
                return 0 if pdf.will_page_break(_room(block)) else index
    return 0


def _place(pdf: _Pages, block: Block, following: Sequence[Block]) -> None:
    match block:
        case Heading(text, minor):
            if block.opens_appendix:
                pdf.add_page()
            pdf.ln(1 if minor else 3)
            pdf.need(10 + min(map(_room, following[:1]), default=0))
            if not minor:
                pdf.start_section(block.caption)
                pdf.chapters.append((block, pdf.page, pdf.y))
            pdf.say(block.caption, 10 if minor else 12, bold=True, colour=LIGHT.accent)
        case Paragraph(text, lead=True):
            pdf.say(text, 10, 3, fill=LIGHT.tint)
        case Paragraph(text, small=True):
            pdf.say(text, 7.5, 1.5, colour=LIGHT.muted)
        case Paragraph(text):
            pdf.say(text)
        case Code(text):
            pdf.say(text, 8, fill=LIGHT.panel)
        case Remarks(findings):
            for finding in findings:
                pdf.need(9)
                pdf.pen(8.5, True, getattr(LIGHT, finding.level, LIGHT.muted))
                pdf.cell(18, 8.5 * 0.48, finding.level.capitalize())
                pdf.say(block.words(finding), after=1.5)
        case Table() | Plot():
            pdf.need(_room(block))
            pdf.say(block.caption, after=1.2, bold=True)
            if isinstance(block, Table):
                _table(pdf, block)
            else:
                pdf.figures.append((pdf.page, pdf.y, block))
                pdf.set_y(pdf.y + _height(block))
            pdf.ln(1.2)
            if block.note:
                pdf.say(block.note, 7.5, 0, colour=LIGHT.muted)
            pdf.ln(3.5)


def _contents(pdf: _Pages, page: int, top: float, lines: int) -> None:
    """Written last, into the room that was left for it."""
    last, width = pdf.page, pdf.epw / CONTENTS_COLUMNS
    pdf.page = page
    pdf.set_xy(MARGIN, top)
    # Each page keeps its own font, which the library takes to be the last page's.
    with pdf.local_context():
        pdf.pen(9)
        pdf.pen(7.5, bold=True)
        pdf.cell(0, CONTENTS_LINE, "Contents")
        pdf.pen(7.5)
        for index, (chapter, number, y) in enumerate(pdf.chapters):
            column, line = divmod(index, lines)
            pdf.set_xy(MARGIN + column * width, top + (line + 1) * CONTENTS_LINE)
            link = pdf.add_link(y, page=number)
            pdf.cell(width - 14, CONTENTS_LINE, chapter.caption, link=link)
            pdf.cell(6, CONTENTS_LINE, str(number), align="R")
    pdf.page = last


def _with_figures(pdf: _Pages) -> bytes:
    """Each figure is a PDF of its own, laid over its place, so its lines and text stay vectors."""
    merged = PdfWriter(clone_from=io.BytesIO(pdf.output()))
    for page, top, plot in pdf.figures:
        drawn = PdfReader(io.BytesIO(render(plot, "pdf"))).pages[0]
        scale = _height(plot) * pdf.k / float(drawn.mediabox.height)
        corner = MARGIN * pdf.k, (pdf.h - top - _height(plot)) * pdf.k
        target = merged.pages[page - 1]
        target.merge_transformed_page(drawn, Transformation().scale(scale).translate(*corner))
    for each in merged.pages:
        each.compress_content_streams()
    stream = io.BytesIO()
    merged.write(stream)
    return stream.getvalue()


def _height(plot: Plot) -> float:
    return min(TALLEST, plot.height * (210 - 2 * MARGIN) / PAGE_WIDTH)


def _room(block: Block) -> float:
    """The height that a block needs in one piece."""
    if not isinstance(block, Plot | Table):
        return 12
    words = 7 + 3.6 * -(-len(block.note) // 125)
    if isinstance(block, Plot):
        return _height(block) + words
    return 9 + (words + ROW * len(block.rows) if len(block.rows) <= KEPT_WHOLE else 5 * ROW)


def _fit_columns(pdf: _Pages, table: Table) -> list[float]:
    """Widths at the largest font at which no number and no heading's word has to wrap."""
    for size in (8, 7.5, 7, 6.5, 6, 5.5, 5):
        pdf.pen(size, bold=True)
        least, wanted = [], []
        for column, (heading, numeric) in enumerate(zip(table.header, table.numeric, strict=True)):
            cells = sorted((row[column] for row in table.rows), key=len)[-8:]
            word = max(map(pdf.get_string_width, heading.split()), default=0)
            cell = max(map(pdf.get_string_width, cells), default=0)
            least.append(max(min(word, 30), cell if numeric else min(cell, 32)) + 2 * PADDING + 0.3)
            wanted.append(max(least[-1], min(cell, 150) + 2 * PADDING + 0.3))
        if sum(least) <= pdf.epw:
            break
    pdf.pen(size)
    return fit_widths(least, wanted, pdf.epw)


def _shown(cell: str) -> str:
    text = drawable(cell if len(cell) < LONGEST_CELL else f"{cell[:400]}…{cell[-100:]}")
    return Number(text) if isinstance(cell, Number) else text


def _table(pdf: _Pages, table: Table) -> None:
    header, *rows = ([_shown(cell) for cell in row] for row in (table.header, *table.rows))
    widths = _fit_columns(pdf, replace(table, header=header, rows=rows))
    pdf.set_draw_color(LIGHT.rule)
    pdf.set_fill_color(LIGHT.paper)
    with pdf.table(
        col_widths=widths,
        text_align=["RIGHT" if numeric else "LEFT" for numeric in table.numeric],
        borders_layout="HORIZONTAL_LINES",
        line_height=3.7,
        padding=(0.7, PADDING),
        headings_style=FontFace(emphasis="BOLD", fill_color=LIGHT.panel),
    ) as grid:
        grid.row(header)
        for index, row in enumerate(rows):
            style = FontFace(emphasis="BOLD") if index in table.strong else None
            grid.row(list(map("".join, row)), style=style)
