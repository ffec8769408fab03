"""Conditions such as `age>=50`. They are taken apart and compared, and never evaluated."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.errors import InputError, require
from core.base.wording import quoted
from core.reading.cells import fold
from core.reading.dates import find_order, parse_date
from core.reading.numbers import parse_number
from core.reading.table import Table
from core.records.forms import DateStyle, Numbering
from core.records.syntax import OPERATOR, SIGNS, split_list
from core.tables.fields import Field
from core.tables.series import names_column
from core.tables.times import Clock, read_beside

OF_CODES = ("variables", "index", "treated", "untreated")
ORDERINGS: dict[str, Callable[[Floats, float], Flags]] = {
    "<": operator.lt,
    "≤": operator.le,
    ">": operator.gt,
    "≥": operator.ge,
}


@dataclass(frozen=True)
class Condition:
    """With = and ≠, `value` is a list, in which `I50*` matches a start, and none means empty."""

    column: str
    sign: str
    value: str
    setting: str

    def __str__(self) -> str:
        return " ".join(self.words)

    @property
    def words(self) -> tuple[str, str]:
        """The column, and what is asked of it."""
        if not self.value:
            return self.column, f"is {'empty' if self.sign == '=' else 'not empty'}"
        return self.column, f"{self.sign} {self.value}"

    def test(self, field: Field, dates: DateStyle) -> tuple[Flags, Flags]:
        """Which cells meet it, and which cannot tell because they are missing."""
        if self.sign in ORDERINGS:
            return self._compare(field, dates), field.missing
        if not self.value:
            return field.missing == (self.sign == "="), np.zeros(len(field.missing), dtype=bool)
        meets = np.zeros(len(field.missing), dtype=bool)
        for value in split_list(self.value):
            meets |= holding(field, value, self.setting in OF_CODES)
        if field.missing.all():
            raise InputError(
                "no-such-value", f"Column {quoted(field.name)} has no values.", self.setting
            )
        if not meets.any() and (self.sign == "=" or field.kind != "number"):
            raise InputError(
                "no-such-value",
                f"Column {quoted(field.name)} never holds {quoted(self.value)}. Choose from "
                f"{field.levels().tally()}.",
                self.setting,
            )
        return (meets == (self.sign == "=")) & ~field.missing, field.missing

    def unmet(self, field: Field) -> list[str]:
        """The listed values that no cell holds."""
        values = () if self.sign in ORDERINGS else split_list(self.value)
        return [
            value for value in values if not holding(field, value, self.setting in OF_CODES).any()
        ]

    def _compare(self, field: Field, dates: DateStyle) -> Flags:
        codes = field.label_codes()
        clock = read_beside(field, dates) if codes is None else Clock({"time": codes}, dates)
        limit: float | None = parse_number(self.value)
        if clock.dated:
            limit = parse_date(self.value, dates.order or find_order([self.value]))
        wanted = "a date, such as 2024-01-31" if clock.dated else "a number, such as 2.5"
        message = f"In {quoted(str(self))}, compare {quoted(field.name)} with {wanted}."
        require(limit is not None and not np.isnan(limit), message, self.setting)
        assert limit is not None
        values = clock.times["time"]
        whole_day = clock.dated and limit % 1 == 0
        return np.asarray(ORDERINGS[self.sign](np.floor(values) if whole_day else values, limit))


def holding(field: Field, value: str, codes: bool) -> Flags:
    """The cells that hold a value. Zeros tell codes apart, as in 0389 and 389 or 250.1 and 250.10.

    Zeros at the end count only among text, or where the column is known to hold `codes`.
    """
    levels = field.levels()
    index, start = levels.index(value), fold(value.removesuffix("*"))
    if index is None and not value.endswith("*"):
        return np.zeros(len(field.missing), dtype=bool)
    cells, texts = field.spellings()
    if index is None:
        return np.array([*(fold(text).startswith(start) for text in texts), False])[cells]
    found = levels.codes == index
    own = [texts[k] for k in np.flatnonzero(np.bincount(cells[found], minlength=1)).tolist()]
    padded = any(re.match(r"0\d", text) for text in (value, *own))
    decimals = "." in value and (codes or field.kind != "number")
    if np.isnan(parse_number(value)) or not (padded or decimals):
        return found
    # A spreadsheet may have dropped the zeros, unless other codes still have theirs.
    kept = re.match(r"0\d", value) and any(re.match(r"0\d", text) for text in texts)
    if value in own or (kept and not any(re.match(r"0\d", text) for text in own)):
        return np.array([*(text == value for text in texts), False])[cells]
    return found


def parse_rule(text: str, table: Table, numbering: Numbering, setting: str) -> Condition:
    """A condition on one of a table's columns, or on a series of them."""
    return parse_condition(text, lambda name: names_column(table, numbering, name), setting)


def parse_condition(text: str, is_column: Callable[[str], object], setting: str) -> Condition:
    """Split at the first sign that has a column's name before it, since names may hold signs."""
    splits = [
        Condition(
            text[: m.start()].strip(), SIGNS.get(m[0], m[0]), text[m.end() :].strip(), setting
        )
        for m in OPERATOR.finditer(text)
        if text[: m.start()].strip()
    ]
    message = f"{quoted(text)} is no rule. Give a column, a sign and a value, such as age>=50."
    require(bool(splits), message, setting)
    return next((split for split in splits if is_column(split.column)), splits[0])
