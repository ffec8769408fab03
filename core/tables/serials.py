"""Dates that a program left as its own count of days, such as Excel's 43831."""

import numpy as np

from core.base.arrays import Floats
from core.base.errors import InputError
from core.base.findings import Fix, fix
from core.base.wording import quoted
from core.reading.dates import SECONDS_PER_DAY
from core.records.forms import SERIALS
from core.tables.fields import Field

YEAR = 365.25
FEWEST_DAYS = 5000  # A column whose middle is lower holds study days.
EARLIEST = 10 * YEAR  # 1980. Earlier serial dates cannot be told from a long follow-up.
BEFORE, AFTER = 5 * YEAR, 30 * YEAR  # how far from the file's other dates one may lie


def _middle(values: Floats) -> float:
    """Zero is what a spreadsheet makes of an empty date."""
    values = values[~np.isnan(values) & (values != 0)]
    return float(np.median(values)) if len(values) else np.nan


def are_serials(field: Field) -> bool:
    """Once the analyst has said that the file has some."""
    return _middle(field.raw_numbers()) >= FEWEST_DAYS


def from_serials(numbers: Floats, form: str) -> Floats:
    """Days since 1970, to the second. Excel's first sixty days are no real dates."""
    real = (numbers > 60) if form.startswith("excel") else np.abs(numbers) < 1e6
    return np.where(
        real, np.round((numbers - SERIALS[form][1]) * SECONDS_PER_DAY) / SECONDS_PER_DAY, np.nan
    )


def readings(number: float, earliest: float, latest: float) -> dict[str, str]:
    """The date that `number` is in each program for which it lies between the two."""
    return {
        form: str(np.datetime64(int(number - zero), "D"))
        for form, (_, zero) in SERIALS.items()
        if max(earliest, EARLIEST) <= number - zero <= latest
    }


def offer_programs(number: float, earliest: float, latest: float) -> tuple[Fix, ...]:
    return tuple(
        fix(f"{SERIALS[form][0]}: {number:.0f} is {date}", packed_dates=form)[0]
        for form, date in readings(number, earliest, latest).items()
    )


def entry_as_serials(times: dict[str, Floats], latest: float) -> tuple[Fix, ...]:
    """The programs in which plain numbers for entry would be dates, up to `latest`."""
    middle = _middle(times.get("entry", times.get("start", np.empty(0))))
    return offer_programs(middle, EARLIEST, latest) if middle >= FEWEST_DAYS else ()


def check_serials(fields: dict[str, Field], days: dict[str, Floats]) -> None:
    """Refuse numbers that fit among the dates in `days` as serials, and not as study days."""
    if not any((~np.isnan(field.raw_numbers())).any() for field in fields.values()):
        return
    known = np.concatenate([each[~np.isnan(each)] for each in days.values()])
    if not len(known):
        return
    first, last = np.percentile(known, [2, 98])
    for role, field in fields.items():
        numbers = np.where(np.isnan(days.get(role, np.nan)), field.raw_numbers(), np.nan)
        middle = _middle(numbers)
        if not (middle >= 2 * FEWEST_DAYS and first + middle > last + BEFORE):
            continue
        if fixes := offer_programs(middle, first - BEFORE, last + AFTER):
            raise InputError(
                "serial-dates",
                f"Beside dates, column {quoted(field.name)} has {field.places(numbers > 0, 3)}. As "
                f"days since entry that is about {middle / YEAR:.0f} years, so these are a "
                "program's serial numbers for dates. Say which program's.",
                "packed_dates",
                fixes,
            )
