"""Reading dates, with day or month first decided from all of them together."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from core.base.arrays import Floats
from core.base.errors import InputError
from core.base.progress import checkpoint
from core.base.wording import MONTHS, quoted
from core.records.forms import DateOrder

MONTH_NUMBERS = {
    name[:length].lower(): number
    for number, name in enumerate(MONTHS, 1)
    for length in (3, 4, None)
}
CLOCK = (
    r"(?:,?[ T:](?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>Z|(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?|UTC|GMT)?)?"
)
YEAR = r"(?P<year>\d{4}|\d\d)"
FORMS = [
    re.compile(form + CLOCK, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<first>\d{{1,2}})[-/.](?P<next>\d{{1,2}})[-/.]{YEAR}",
        rf"(?P<day>\d{{1,2}})[-/. ]{{0,2}}(?P<month>[a-z]{{3,9}})[-/., ]{{0,2}}{YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.? (?P<day>\d{{1,2}}),? {YEAR}",
    )
]

ISO = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?\n)*+", re.ASCII)
BATCH = 20_000
SECONDS_PER_DAY = 86_400
SINCE_1970 = dt.datetime(1970, 1, 1)
FIRST_DAY = (dt.date.min - SINCE_1970.date()).days


def _match(text: str) -> dict[str, str] | None:
    for form in FORMS:
        if found := form.fullmatch(text):
            return found.groupdict("")
    return None


def looks_like_date(text: str) -> bool:
    return any(parse_date(text, order) is not None for order in ("day-first", "month-first"))


def parse_date(text: str, order: DateOrder | None) -> float | None:
    """Days since 1970 by the clock on the wall, whatever its zone; None if `text` is not a date.

    Two-digit years fall in 1969 to 2068.
    """
    parts = _match(text)
    if parts is None:
        return None
    day, month = parts.get("day") or parts["first"], parts.get("month") or parts["next"]
    if "first" in parts and order == "month-first":
        day, month = month, day
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= 69 else 2000
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].lower() == "pm")
    try:
        number = MONTH_NUMBERS.get(month.lower()) or int(month)
        moment = dt.datetime(year, number, int(day), hour, int(parts["minute"] or 0))
    except ValueError:
        return None
    seconds = (moment - SINCE_1970).total_seconds() + float(parts["second"] or 0)
    return seconds / SECONDS_PER_DAY


def _is_iso(texts: Sequence[str]) -> bool:
    return bool(ISO.fullmatch("\n".join([*texts, ""])))


def parse_dates(texts: Sequence[str], order: DateOrder | None) -> Floats:
    """The same for many, with NaN for what is no date."""
    return np.concatenate(
        [np.empty(0), *(_parse(texts[k : k + BATCH], order) for k in range(0, len(texts), BATCH))]
    )


def _parse(texts: Sequence[str], order: DateOrder | None) -> Floats:
    checkpoint()
    # Times of day make every cell distinct, and NumPy reads the usual form twenty times faster.
    with suppress(ValueError):
        if _is_iso(texts):
            days = np.array(texts, dtype="datetime64[s]").astype(np.int64) / SECONDS_PER_DAY
            return np.where(days < FIRST_DAY, np.nan, days)
    return np.array([parse_date(text, order) for text in texts], dtype=float)


def zone_offset(text: str) -> float | None:
    """How many days a time's zone is ahead of UTC, if it names one."""
    parts = _match(text)
    if not (parts and parts["zone"]):
        return None
    found = re.search(r"([-+])(\d\d??):?(\d\d)?$", parts["zone"])
    return int(found[1] + "1") * (int(found[2]) / 24 + int(found[3] or 0) / 1440) if found else 0.0


def find_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that the dates prove; None if none of them depends on it."""
    proofs: dict[DateOrder, str] = {}
    doubtful = None
    for text in texts:
        if text[4:5] == "-" and text[:4].isdigit():
            continue
        checkpoint()
        parts = _match(text)
        if parts and "first" in parts:
            first, following = int(parts["first"]), int(parts["next"])
            if first > 12 >= following:
                proofs.setdefault("day-first", text)
            elif following > 12 >= first:
                proofs.setdefault("month-first", text)
            elif first != following:
                doubtful = doubtful or text
    if len(proofs) == 2:
        raise InputError(
            "mixed-dates",
            f"The dates mix day first ({quoted(proofs['day-first'])}) with month first "
            f"({quoted(proofs['month-first'])}). Write them all one way.",
        )
    if doubtful and not proofs:
        raise InputError(
            "ambiguous-date",
            f"Dates such as {quoted(doubtful)} could have the day or the month first. Say which.",
            "date_order",
        )
    return next(iter(proofs), None)


def unpack_date(number: float, form: str) -> str | None:
    """The date that a number such as 190112 spells in a form such as yymmdd, as ISO text."""
    if not (number.is_integer() and 10 ** (len(form) - 2) <= number < 10 ** len(form)):
        return None
    digits = f"{number:0{len(form)}.0f}"
    y, m, d, hour, minute, second = (
        "".join(digit for digit, letter in zip(digits, form, strict=True) if letter == wanted)
        for wanted in "ymdHMS"
    )
    year = int(y) if len(y) == 4 else int(y) + (1900 if int(y) >= 69 else 2000)
    text = f"{year}-{m}-{d or '01'}" + f" {hour}:{minute}:{second or '00'}" * bool(hour)
    # 99991231 and its like stand for “still going on”.
    plausible = 1900 <= year < 2100 or (year >= 2100 and (m, d) == ("12", "31"))
    return text if plausible and parse_date(text, None) is not None else None


def swap_day_and_month(text: str) -> str:
    """Of a year-first date that can be read either way round."""
    return re.sub(r"^(\d{4})-(\d\d)-(0[1-9]|1[0-2])", r"\1-\3-\2", text)
