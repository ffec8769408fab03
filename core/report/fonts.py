"""Finding installed fonts for characters that the bundled DejaVu Sans lacks."""

import re
from contextlib import suppress
from functools import cache

from matplotlib import font_manager

from core.base.findings import Finding
from core.base.wording import listing

MAIN = "DejaVu Sans"
PREFERRED = ("Noto Sans", "Microsoft YaHei", "Yu Gothic", "Hiragino Sans", "PingFang", "Arial")


def main_font(bold: bool = False) -> str:
    properties = font_manager.FontProperties(family=MAIN, weight="bold" if bold else "normal")
    return str(font_manager.findfont(properties))


@cache
def _candidates() -> list[font_manager.FontEntry]:
    # matplotlib lists the fonts once and for all, so it misses those that were installed since.
    listed = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - listed):
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)
    upright = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal"
        and font.weight in (400, "normal", "regular")
        and "Last" not in font.name
    ]
    return sorted(upright, key=lambda font: (not font.name.startswith(PREFERRED), font.name))


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def _search(text: str) -> tuple[list[tuple[str, str]], set[int]]:
    """The further fonts that `text` needs, and the characters that none of them has."""
    needed = {ord(c) for c in text if c.isprintable()} - _characters(main_font())
    found = []
    for font in _candidates() if needed else ():
        if needed & _characters(font.fname):
            needed -= _characters(font.fname)
            found.append((font.name, font.fname))
            if not needed:
                break
    return found, needed


def fallbacks(text: str) -> list[tuple[str, str]]:
    """The family and file of each further font that `text` needs."""
    return _search(text)[0]


def _undrawable(text: str) -> set[str]:
    return set(map(chr, _search(text)[1]))


def drawable(text: str) -> str:
    """A character that no installed font has is written as its code, so that none vanishes."""
    lost = "" if text.isascii() else "".join(_undrawable(text))
    return re.sub(f"[{lost}]", lambda c: f"[U+{ord(c[0]):04X}]", text) if lost else text


def check_fonts(text: str) -> tuple[Finding, ...]:
    lost = sorted(_undrawable(text))
    message = (
        f"No font on this computer has the characters {listing(f'U+{ord(c):04X}' for c in lost)}, "
        "so figures and PDF files show these codes in their place."
    )
    remedy = "Install a font that has them and restart Recurra, or give those names labels."
    return (Finding("no-font", "warning", message, remedy),) * bool(lost)
