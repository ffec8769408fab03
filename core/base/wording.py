"""Numbers and lists as they are written in messages and tables."""

import math
import re
from collections.abc import Iterable

ABSENT = "–"
ARMS = {True: "treated", False: "untreated"}
YES = frozenset({"1", "yes", "y", "true", "t"})
NO = frozenset({"0", "no", "n", "false", "f"})
# In English, whatever the computer's language.
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)


def count(n: float, noun: str) -> str:
    """'1 subject', '1,200 subjects'."""
    return f"{int(n):,} {noun}{'' if n == 1 else 's'}"


def was(n: int) -> str:
    return "was" if n == 1 else "were"


def listing(
    items: Iterable[object], most: int = 8, total: int | None = None, separator: str = ", "
) -> str:
    """'a, b and c', cut short after `most`. `total` counts items that were not passed."""
    given = list(items)
    words = [str(item) for item in given[:most]]
    if hidden := (total or len(given)) - len(words):
        words.append(f"{hidden:,} more")
    if separator != ", ":
        return separator.join(words)
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def numbered(noun: str, numbers: Iterable[int]) -> str:
    """'gap 2', 'lines 4, 9 and 12'."""
    items = list(numbers)
    return f"{noun}{'' if len(items) == 1 else 's'} {listing(items, 10)}"


def ordinal(number: int) -> str:
    ending = "th" if 10 < number % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{ending or 'th'}"


def quoted(text: str) -> str:
    """The analyst's own text inside a sentence."""
    return f"“{text if len(text) <= 80 else text[:50] + '…' + text[-29:]}”"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def fixed(value: float | None, digits: int = 2) -> str:
    """A set number of decimals, never '-0.00'."""
    return ABSENT if value is None else f"{value:z,.{digits}f}"


def decimals_for(size: float, digits: int = 3) -> int:
    """The decimals that show a quantity of this size to `digits` significant digits."""
    return max(0, digits - 1 - math.floor(math.log10(abs(size)))) if size else 0


def significant(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits, for quantities in the analyst's own units."""
    if value is None:
        return ABSENT
    if value and not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return fixed(value, decimals_for(value, digits))


def duration(value: float) -> str:
    """A gap time, without trailing zeros."""
    text = significant(value, 4 if float(f"{value:.4g}") == value else 3)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def floored(time: float) -> str:
    """A positive time to two digits, never above it, as a setting would be typed."""
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    return f"{math.floor(time / unit + 1e-9) * unit:.10g}"


def span(value: float, unit: str) -> str:
    """'30 days', '1 day', or '30 units of time' where the unit has no name."""
    text = f"{value:,g} {unit or 'units of time'}"
    return (
        re.sub(r"\b(minute|hour|day|week|month|year|unit)s\b", r"\1", text) if value == 1 else text
    )


def ratio(value: float | None) -> str:
    """A hazard ratio: two decimals, more where they would round it to nothing."""
    return significant(value, 2) if value is not None and value < 0.1 else fixed(value)


def percent(share: float | None, digits: int = 0) -> str:
    return ABSENT if share is None else f"{100 * share:z.{digits}f}%"


def small_percent(share: float) -> str:
    """With a decimal where there would otherwise be no digit of it."""
    return percent(share, int(share < 0.01))


def p_figure(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else fixed(p, 3)


def p_phrase(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def spreadsheet_text(text: str) -> str:
    """Text for CSV or the clipboard, marked where a spreadsheet would take it for a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def printable(text: str) -> str:
    """Control characters from a file must not reach the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text)
