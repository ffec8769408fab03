"""Dates that stand for never or unknown, such as 9999-12-31."""

from collections.abc import Iterator, Sequence

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.doubt import doubt
from core.base.findings import Finding, fix
from core.base.wording import quoted
from core.reading.dates import parse_date, parse_dates
from core.records.forms import DateStyle
from core.tables.fields import Field
from core.tables.times import read_dates

# What databases, spreadsheets and statistical programs write for no date.
ZERO_DATES = (
    *("1904-01-01", "1960-01-01", "1970-01-01"),
    *("2049-12-31", "2050-01-01", "2079-06-06", "2099-01-01"),
)
EARLIEST, LATEST, FAR_DAYS = "1901-01-02", "2099-06-30", 3650
NEVER = "2900-01-01"  # Buddhist years, and dates moved for privacy, pass LATEST but not this.


def _ordinary(days: Floats) -> Floats:
    earliest, latest, *zeros = parse_dates((EARLIEST, LATEST, *ZERO_DATES), None)
    return days[(days >= earliest) & (days <= latest) & ~np.isin(days, zeros)]


def _far(days: Floats, usual: Floats) -> Flags:
    return (days < usual.min() - FAR_DAYS) | (days > usual.max() + FAR_DAYS)


def real_dates(days: Floats) -> Floats:
    """With NaN for the placeholders."""
    earliest, latest, never = parse_dates((EARLIEST, LATEST, NEVER), None)
    if not len(usual := _ordinary(days)):
        return np.where(days > never, np.nan, days)
    return np.where((days < earliest) | (days > latest) | _far(days, usual), np.nan, days)


def date_words(day: float) -> str:
    return str(np.datetime64(int(day // 1), "D"))


def _spelled_days(field: Field, form: str | None, dates: DateStyle) -> Floats:
    """The date of each of the field's spellings, whichever way round it can be read."""
    codes, texts = field.spellings()
    if form:
        days = np.empty(len(texts) + 1)
        days[codes] = read_dates(field, codes, texts, form, dates, dates.order)
        return days[:-1]
    days = parse_dates(texts, dates.order or "day-first")
    unsure = np.isnan(days)
    days[unsure] = [parse_date(texts[k], "month-first") for k in np.flatnonzero(unsure)]
    return days


def suspect_placeholders(
    field: Field,
    form: str | None,
    dates: DateStyle,
    ends: bool,
    closed: bool,
    timing: Sequence[Floats],
) -> Iterator[Finding]:
    """`form` says how its numbers spell dates. The rest is as for `suspect_values`."""
    days = _spelled_days(field, form, dates)
    odd, others = np.isnan(real_dates(days)) & ~np.isnan(days), "its"
    usual = around = days[~odd & ~np.isnan(days)]
    alone = not len(_ordinary(days))
    if timing and (alone or odd.any()):
        around = real_dates(np.concatenate(timing))
        around = around[~np.isnan(around)]
        if alone and len(around):
            odd, usual, others = _far(days, around), around, "the file's"
    if not len(usual):
        return
    late = ends & (days > usual.max())
    odd &= ~(late & closed)
    if not odd.any():
        return
    codes, texts = field.spellings()
    fixes = field.texts_as_missing([texts[k] for k in np.flatnonzero(odd)])
    remedy = "If it stands for no date, read it as missing."
    if (odd & late).any():
        close = date_words(around.max())
        fixes = fix(f"Close the study on {close}", study_end=close)
        remedy = "If it means that follow-up goes on, give the date on which the study closed."
    places = field.places(np.r_[odd, False][codes], 3)
    evidence = f"{quoted(field.name)} has {places}, far from {others} other dates."
    yield doubt("suspect-placeholder-date", field.name, evidence, remedy, fixes)
