"""Reading the columns that hold times, as numbers or as dates."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Floats
from core.base.findings import Finding
from core.base.progress import checkpoint
from core.base.wording import listing, quoted
from core.reading.cells import fold
from core.reading.dates import find_order, parse_date, swap_day_and_month, unpack_date
from core.records.forms import DateStyle
from core.tables.fields import Field

# The year in front leaves no doubt about these, with or without a time of day.
PLAIN_PACKINGS = {8: "yyyymmdd", 12: "yyyymmddHHMM", 14: "yyyymmddHHMMSS"}
PROBED = 20


@dataclass(frozen=True)
class Clock:
    """Each role's times, NaN where missing. Those in `dated` are days since 1970."""

    times: dict[str, Floats]
    style: DateStyle
    dated: frozenset[str] = frozenset()
    note: Finding | None = None


def fits_packing(field: Field, form: str) -> bool:
    """Whether every number is a date written as `form`, such as yymmdd."""
    values = field.raw_numbers()[~field.missing]
    if field.kind != "number" or not len(values):
        return False
    # A few values rule most columns out, before all are sorted.
    return all(unpack_date(value, form) for value in values[:PROBED].tolist()) and all(
        unpack_date(value, form) for value in np.unique(values).tolist()
    )


def packing(field: Field, dates: DateStyle) -> str | None:
    forms = (*PLAIN_PACKINGS.values(), dates.packed)
    return next((form for form in forms if form and fits_packing(field, form)), None)


def read_times(fields: dict[str, Field], dates: DateStyle, days_too: bool = False) -> Clock:
    """Put fields on one clock. With `days_too`, one of plain numbers may stand beside dates."""
    forms = {role: packing(field, dates) for role, field in fields.items()}
    dated = [role for role, field in fields.items() if field.kind == "date" or forms[role]]
    if dated:
        numeric = ("number", "mixed") if days_too else ()
        dated = [r for r, field in fields.items() if r in dated or field.kind not in numeric]
    times = {role: field.numbers() for role, field in fields.items() if role not in dated}
    spelled = {role: fields[role].spellings() for role in dated}
    order = dates.order or find_order(t for _, texts in spelled.values() for t in texts)
    for role, (codes, texts) in spelled.items():
        field, form = fields[role], forms[role]
        swapped = {fold(name) for name in dates.swapped} & field.folded_names
        days = np.full(len(texts) + 1, np.nan)
        numbers = np.empty(len(texts) + 1)
        numbers[codes] = field.raw_numbers()
        for code, text in enumerate(texts):
            checkpoint()
            if form:
                text = unpack_date(float(numbers[code]), form) or ""
            days[code] = parse_date(swap_day_and_month(text) if swapped else text, order)
        field.refuse(np.isnan(days[codes]) & ~field.missing, "not-a-date", "dates")
        times[role] = days[codes]
    if not dated:
        return Clock(times, dates)
    how = f", with the {order.replace('-', ' ')}" if order else ""
    message = f"Dates were read from {listing(quoted(fields[r].name) for r in dated)}{how}."
    if plain := [quoted(field.name) for role, field in fields.items() if role not in dated]:
        message += f" The numbers in {listing(plain)} were read as days since entry, which is "
        message += f"day {int(dates.day_one)}."
    if dates.swapped:
        message += f" Day and month were put back in {listing(map(quoted, dates.swapped))}."
    return Clock(times, dates, frozenset(dated), Finding("dates", "note", message))
