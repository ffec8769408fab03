"""A Word document with editable tables."""

import io
import re

import docx
from docx.document import Document as WordDocument
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph as WordParagraph

from core.base.progress import checkpoint
from core.report.content import Code, Document, Heading, Paragraph, Plot, Remarks, Table, fit_widths
from core.report.figures.drawing import PAGE_WIDTH, render
from core.report.palette import LIGHT
from core.report.words import RIGHT_TO_LEFT

PAGE_CHARACTERS = 112
LETTER = RIGHT_TO_LEFT.pattern
RIGHT_TO_LEFT_RUN = re.compile(f"({LETTER}+(?:[ ,-]+{LETTER}+)*)")
KEPT_WHOLE = 10  # rows; a longer table would leave much of a page empty
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write(document: Document) -> bytes:
    word = docx.Document()
    _set_up(word, document)
    _add(word, document.title, "Title")
    _add(word, document.subtitle, "Subtitle")
    _contents(word, document)
    for index, block in enumerate(document.blocks):
        checkpoint()
        match block:
            case Heading(text, minor=True):
                _add(word, text, "Heading 2")
            case Heading():
                paragraph = _add(word, block.caption, "Heading 1")
                paragraph.paragraph_format.page_break_before = block.opens_appendix
                heading = paragraph._p
                mark = f'{nsdecls("w")} w:id="{index}"'
                heading.insert(
                    1, parse_xml(f'<w:bookmarkStart {mark} w:name="part_{block.label}"/>')
                )
                heading.append(parse_xml(f"<w:bookmarkEnd {mark}/>"))
            case Paragraph(text, lead, small):
                _add(word, text, "Lead" if lead else "Note" if small else None)
            case Code(text):
                _add(word, text, "Command")
            case Remarks(findings):
                for finding in findings:
                    paragraph = _add(word, f"{finding.level.capitalize()}. ", "List Bullet")
                    paragraph.runs[0].bold = True
                    _write(paragraph, block.words(finding))
            case Table() | Plot():
                _add(word, block.caption, "Caption")
                if isinstance(block, Table):
                    _table(word, block)
                else:
                    _picture(word, block)
                if block.note:
                    _add(word, block.note, "Note")
    stream = io.BytesIO()
    word.save(stream)
    return stream.getvalue()


def _clean(text: str) -> str:
    return NOT_XML.sub("\ufffd", text)


def _write(paragraph: WordParagraph, text: str, bold: bool | None = None) -> None:
    """Word orders right-to-left words only in a run that is marked so."""
    for index, part in enumerate(RIGHT_TO_LEFT_RUN.split(_clean(text))):
        if part:
            run = paragraph.add_run(part)
            if bold:
                run.bold = True
            if index % 2:
                run.font.rtl = True


def _add(word: WordDocument, text: str, style: str | None = None) -> WordParagraph:
    paragraph = word.add_paragraph(style=style)
    _write(paragraph, text)
    return paragraph


def _contents(word: WordDocument, document: Document) -> None:
    paragraph = _add(word, "Contents", "Note")
    paragraph.runs[0].bold = True
    for chapter in document.chapters:
        link = parse_xml(f'<w:hyperlink {nsdecls("w")} w:anchor="part_{chapter.label}"/>')
        paragraph.add_run("    ")
        link.append(paragraph.add_run(f"{chapter.label} {chapter.text}".replace(" ", "\xa0"))._r)
        paragraph._p.append(link)


def _set_up(word: WordDocument, document: Document) -> None:
    properties = word.core_properties
    properties.title, properties.author, properties.comments = _clean(document.title)[:255], "", ""
    page = word.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r/></w:fldSimple>'))
    for name in ("Note", "Table Text", "Command", "Lead"):
        word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = word.styles["Normal"]
    for name, size, colour, before, after in (
        ("Normal", 10, LIGHT.ink, 0, 6),
        ("Title", 18, LIGHT.ink, 0, 4),
        ("Subtitle", 10, LIGHT.muted, 0, 2),
        ("Heading 1", 13, LIGHT.accent, 12, 4),
        ("Heading 2", 11, LIGHT.ink, 8, 2),
        ("Lead", 11.5, LIGHT.ink, 2, 6),
        ("Caption", 9.5, LIGHT.ink, 8, 3),
        ("Note", 8.5, LIGHT.muted, 3, 3),
        ("Command", 9, LIGHT.ink, 10, 6),
        ("Table Text", 8.5, LIGHT.ink, 1, 1),
    ):
        style = word.styles[name]
        style.font.name, style.font.size = "Calibri", Pt(size)
        style.font.color.rgb = RGBColor.from_string(colour[1:])
        style.paragraph_format.space_before, style.paragraph_format.space_after = (
            Pt(before),
            Pt(after),
        )
    word.styles["Caption"].paragraph_format.keep_with_next = True
    word.styles["Normal"].paragraph_format.line_spacing = 1
    word.styles["Lead"].font.bold, word.styles["Command"].font.name = True, "Consolas"


def _picture(word: WordDocument, plot: Plot) -> None:
    paragraph = word.add_paragraph()
    width = Inches(PAGE_WIDTH * min(1, 9 / plot.height))
    shape = paragraph.add_run().add_picture(io.BytesIO(render(plot, dpi=200)), width)
    shape._inline.docPr.set("descr", _clean(plot.title))
    # Left unset, LibreOffice pads the picture, which pushes it into the margin.
    shape._inline.attrib.update({"distL": "0", "distR": "0"})
    paragraph.paragraph_format.keep_with_next = bool(plot.note)
    paragraph.paragraph_format.space_after = 0


def _shares(table: Table) -> list[float]:
    """Each column's share of the page, counted in characters: no number is broken in two."""
    least, wanted = [], []
    for texts, numeric in zip(
        zip(table.header, *table.rows, strict=True), table.numeric, strict=True
    ):
        word = max((len(word) for text in texts for word in text.split()), default=1)
        cell = max(map(len, texts[1:]), default=0)
        least.append(4 + (max(min(word, 14), cell * 0.85) if numeric else min(word, 14)))
        wanted.append(max(least[-1], 3 + min(cell, 60)))
    widths = fit_widths(least, wanted, PAGE_CHARACTERS)
    return [width / sum(widths) for width in widths]


def _table(word: WordDocument, table: Table) -> None:
    grid = word.add_table(0, len(table.header))
    grid.autofit = False
    rules = "".join(
        f'<w:{edge} w:val="single" w:sz="4" w:color="{colour[1:]}"/>'
        for edge, colour in (("top", LIGHT.ink), ("bottom", LIGHT.ink), ("insideH", LIGHT.rule))
    )
    layout = grid._tbl.tblPr.xpath("w:tblLayout")[0]
    layout.addprevious(parse_xml(f"<w:tblBorders {nsdecls('w')}>{rules}</w:tblBorders>"))
    for column, part in zip(grid.columns, _shares(table), strict=True):
        column.width = Inches(PAGE_WIDTH * part)
    numeric, style = table.numeric, word.styles["Table Text"].style_id
    for index, texts in enumerate((table.header, *table.rows), -1):
        checkpoint()
        row = grid.add_row()
        for mark in ("cantSplit", "tblHeader") if index < 0 else ("cantSplit",):
            row._tr.get_or_add_trPr().append(parse_xml(f"<w:{mark} {nsdecls('w')}/>"))
        # A short table stays on one page, and any table stays with its heading and its note.
        last = index == len(table.rows) - 1
        together = bool(table.note) if last else index < 1 or len(table.rows) <= KEPT_WHOLE
        for cell, text, right in zip(row.cells, texts, numeric, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by ID: looking it up by name for each cell is slow
            _write(paragraph, text, index < 0 or index in table.strong)
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if right else None
            paragraph.paragraph_format.keep_with_next = together
