"""Values that stand for something else: codes for missing, and garbled dates."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from core.base.arrays import Floats
from core.base.doubt import doubt
from core.base.errors import InputError
from core.base.findings import Finding, Fix, fix
from core.base.wording import count, duration, quoted
from core.reading.dates import (
    swap_day_and_month,
    unpack_date,
)
from core.reading.table import Table
from core.records.forms import PACKINGS, SERIALS, DateStyle, Numbering
from core.records.syntax import join_list
from core.suspicions.placeholders import suspect_placeholders
from core.tables.fields import Field, make_field
from core.tables.times import fits_packing, packing

HIGH_CODES = np.array(
    [
        *(9, 77, 88, 98, 99, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99),
        *(10**n - less for n in range(3, 10) for less in (1, 2, 3)),
        *(int(digit * n) for digit in "78" for n in range(3, 8)),
    ]
)
CODES = np.unique(np.r_[HIGH_CODES, -HIGH_CODES, -1, -7, -8])
MEANS_MISSING = re.compile(
    r"unknown|missing|refused|no answer|n/?a|not (known|stated|done|applicable|asked|recorded)|"
    r"do(n.t| not) know",
    re.IGNORECASE,
)
FEWEST_OTHERS = 8
FEWEST_PACKED = 6


def suspect_columns(
    table: Table, numbering: Numbering, dates: DateStyle, names: Iterable[str]
) -> list[Finding]:
    """For columns that feed a variable or a rule. Whatever is wrong with them is said later."""
    try:
        fields = [make_field(table, numbering, name, "variables", 1) for name in names]
    except InputError:
        return []
    return [found for field in fields for found in suspect_values(field, dates)]


def suspect_values(
    field: Field,
    dates: DateStyle,
    ends: bool = False,
    closed: bool = False,
    timing: Sequence[Floats] = (),
) -> Iterator[Finding]:
    """`ends` says that the column can hold the end of follow-up, which may be `closed`.

    For a column of times, `timing` has the file's dates of entries, events and ends.
    """
    errors = np.concatenate([column.error_cells() for column in field.columns])
    if errors.any():
        yield doubt(
            "suspect-error-cells",
            field.name,
            f"{quoted(field.name)} has spreadsheet errors, read as missing: "
            f"{field.places(errors)}.",
            "Repair the formulas.",
        )
    if field.kind == "date":
        yield from _swapped_dates(field, dates)
        yield from suspect_placeholders(field, None, dates, ends, closed, timing)
    elif field.kind == "number":
        if not (form := packing(field, dates)):
            yield from _codes(field)
        elif timing or form not in SERIALS:  # Any large measurement would pass for a serial.
            yield from suspect_placeholders(field, form, dates, ends, closed, timing)


def far_codes(values: Floats) -> list[float]:
    """The usual codes for missing that lie far outside the other values, which have no NaN."""
    ends = np.array([values.min(), values.max()])
    if not np.isin(ends, CODES).any():
        return []
    distinct, counts = np.unique(values, return_counts=True)
    plain = np.flatnonzero(~np.isin(distinct, CODES))
    if len(plain) < 2:
        return []
    first, last = plain[0], plain[-1]
    found = []
    # Outward from the ordinary values, since an age of 88 or 99 is one of them.
    for step in (1, -1):
        place = last + 1 if step > 0 else first - 1
        while 0 <= place < len(distinct):
            others = int(counts[first : last + 1].sum())
            if _is_far(distinct[place], counts[place], distinct[first : last + 1], others):
                found += distinct[place::step].tolist()
                break
            first, last, place = min(first, place), max(last, place), place + step
    return found


def _is_far(code: float, times: int, others: Floats, rows: int) -> bool:
    low, high = others[0], others[-1]
    reach, distance = high - low, max(code - high, low - code)
    if rows < FEWEST_OTHERS:
        return False
    if abs(code) < 10:
        # Small codes are ordinary counts and scores too, so they must recur or lie very far.
        if code > 0:
            return bool(times >= max(3, rows / 50) and high <= 4)
        return bool(low >= 0 and (low >= 5 or (code < -1 and times >= 2)) and distance > reach / 20)
    recurs = times >= max(4, rows / 50) and len(others) >= 10
    return bool(distance > reach * (0.4 if recurs else 1.5) or code < 0 <= low)


def _codes(field: Field) -> Iterator[Finding]:
    numbers = field.raw_numbers()
    values = numbers[~field.missing]
    labels = field.columns[0].about.value_labels
    said = [
        float(k) for k, text in labels.items() if MEANS_MISSING.fullmatch(text) and k[-1:].isdigit()
    ]
    codes = sorted({*far_codes(values), *(code for code in said if code in values)})
    coded = np.isin(numbers, codes)
    if codes and (others := values[~np.isin(values, codes)]).size:
        yield doubt(
            "suspect-missing-code",
            field.name,
            f"{quoted(field.name)} has {field.places(coded, 3)}, while its other values run from "
            f"{duration(others.min())} to {duration(others.max())}.",
            "If that is a code for a missing value, read it as missing.",
            field.texts_as_missing([f"{code:.10g}" for code in codes]),
        )


def _swapped_dates(field: Field, dates: DateStyle) -> Iterator[Finding]:
    """Excel converts the dates that it can read its own way round, and leaves the rest as text."""
    if field.key in dates.swapped or field.name in dates.swapped:
        return
    texts = field.spellings()[1]
    others = (text for text in texts if not text[:3].isdigit())
    left = [found for text in others if (found := re.match(r"(\d\d?)[-/.](\d\d?)[-/.]", text))]
    converted = [text for text in texts if re.match(r"\d{4}-", text)] if left else []
    changed = [text for text in converted if swap_day_and_month(text) != text]
    if (
        len(changed) >= 2
        and len(left) >= 2
        and all(int(text[8:10]) <= 12 for text in converted if text[8:10].isdigit())
        and all(max(int(found[1]), int(found[2])) > 12 for found in left)
    ):
        yield doubt(
            "suspect-swapped-dates",
            field.name,
            f"In {quoted(field.name)}, every date that can be read either way round is stored as "
            f"a date ({count(len(converted), 'date')}, such as {quoted(changed[0])}), and every "
            f"other is text, such as {quoted(left[0].string)}. Excel does this when it swaps day "
            "and month.",
            "Check some against their source, and swap them back if so.",
            swap_back([field.key], dates),
        )


def swap_back(names: list[str], dates: DateStyle) -> tuple[Fix, ...]:
    return fix("Swap day and month back", swapped_dates=join_list([*dates.swapped, *names]))


def suspect_packed(fields: list[Field], dates: DateStyle) -> Iterator[Finding]:
    """Numbers that all spell dates, whose differences as numbers would be nonsense."""
    fields = [f for f in fields if f.kind == "number" and not packing(f, dates)]
    for field in fields:
        forms = [form for form in PACKINGS if fits_packing(field, form)]
        values = np.unique(field.raw_numbers()[~field.missing]).tolist() if forms else []
        if len(values) < FEWEST_PACKED:
            continue
        # The right form is the one under which the dates lie closest together.
        spelled = {form: sorted(unpack_date(v, form) or "" for v in values) for form in forms}
        forms.sort(key=lambda form: int(spelled[form][-1][:4]) - int(spelled[form][0][:4]))
        example = values[len(values) // 2]
        yield doubt(
            "suspect-packed-dates",
            field.name,
            f"Every number in {quoted(field.name)} spells a date, as {example:.0f} does "
            f"{unpack_date(example, forms[0])}, yet they were read as plain numbers.",
            "If they are dates, say how they are written.",
            tuple(f for form in forms for f in fix(f"Read as {form}", packed_dates=form)),
        )
        return
