"""One self-contained HTML file, and a table in the forms that Word and Excel paste."""

import base64
from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from core.base.wording import spreadsheet_text
from core.report.content import Document, Number, Plot, Table
from core.report.figures.drawing import render
from core.report.palette import LIGHT
from resources import FOLDER

WIDTH = 7.8


def _picture(plot: Plot) -> str:
    return base64.b64encode(render(plot, "svg", width=WIDTH)).decode()


@cache
def _template(name: str) -> Template:
    environment = Environment(
        loader=FileSystemLoader(FOLDER / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "picture": _picture}
    return environment.get_template(name)


def write(document: Document) -> bytes:
    return _template("report.html").render(document=document, palette=LIGHT).encode()


def table_for_clipboard(table: Table) -> tuple[str, str]:
    """The table as HTML and as tab-separated text. Neither lets text become a formula."""
    lines = ["\t".join(_pasted(cell) for cell in row) for row in (table.header, *table.rows)]
    return _template("clipboard.html").render(table=table), "\n".join(lines) + "\n"


def _pasted(cell: str) -> str:
    if isinstance(cell, Number) and " " not in cell:
        return cell
    text = spreadsheet_text(cell)
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text
