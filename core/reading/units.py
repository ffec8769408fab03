"""A unit, percent or currency mark that all of a column's numbers share."""

import re
from collections.abc import Sequence

from core.base.progress import checkpoint
from core.reading.cells import fold
from core.reading.numbers import NUMBER

CURRENCY = r"(?:US|CA|AU|NZ|HK|[ACR])?\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|CAD|AUD|SEK|NOK|DKK|kr\.?"
UNIT = r"(?:[^\W\d_]|[%‰°/$€£¥₹₩₽₺₪])(?:[^\W\d_]|[/.²³^·]){0,15}[23]?"
MARKED = re.compile(rf"([-−]?)(?:({CURRENCY}) ?)?([-+−]?[\d.,](?:[\d.,'’ ]*\d)?) ?({UNIT})?")
FIRST_CELLS = 50


def split_unit(chunks: Sequence[str], missing_marks: Sequence[str]) -> tuple[str, Sequence[str]]:
    """The mark and the chunks without it; or no mark, and the chunks as they are."""
    blanks = {"", *map(fold, missing_marks)}
    head = chunks[0].split("\n", FIRST_CELLS)[:FIRST_CELLS]
    if any(cell.casefold() not in blanks and not _split(cell) for cell in head):
        return "", chunks
    units: dict[str, str] = {}
    bare = []
    for chunk in chunks:
        checkpoint()
        cells, numbers = chunk.split("\n"), {}
        for cell in set(cells):
            if cell.casefold() in blanks:
                continue
            if not (parts := _split(cell)):
                return "", chunks
            numbers[cell], unit = parts
            # "1 day" and "2 days" share a unit; "5 m" and "5 ms" do not.
            key = fold(unit).removesuffix("s" if len(unit) > 2 else "")
            units[key] = max(unit, units.get(key, ""), key=lambda text: (len(text), text))
        if len(units) > 1:
            return "", chunks
        bare.append("\n".join(numbers.get(cell, cell) for cell in cells))
    return (next(iter(units.values())), bare) if units else ("", chunks)


def _split(cell: str) -> tuple[str, str] | None:
    found = MARKED.fullmatch(cell)
    if not found or bool(found[2]) == bool(found[4]):
        return None
    if any(pattern.fullmatch(cell) for pattern in NUMBER.values()):  # 1e3
        return None
    number = found[1] + found[3]
    readable = any(pattern.fullmatch(number) for pattern in NUMBER.values())
    return (number, found[2] or found[4]) if readable else None
