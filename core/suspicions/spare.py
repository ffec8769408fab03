"""The columns that have no role, read subject by subject, and never refused."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError
from core.base.progress import checkpoint
from core.base.sorted_rows import least_by_subject
from core.reading.cells import fold
from core.reading.column import Column
from core.reading.dates import find_order, parse_dates, unpack_date
from core.reading.table import Table
from core.records.forms import PACKINGS, SERIALS
from core.suspicions.placeholders import real_dates
from core.suspicions.values import far_codes
from core.tables.roles import Roles
from core.tables.serials import FEWEST_DAYS, from_serials

SAMPLE = 5000  # subjects, so that a large file costs no more than a small one
PROBED = 20
NEVER = (99991231, 99999999, 2958465)  # the last of all days, packed and in Excel


@dataclass(frozen=True)
class Spare:
    """`subject` is that of each of the table's rows, and `chosen` marks those who are looked at."""

    roles: Roles
    subject: Ints
    chosen: Flags

    @cached_property
    def columns(self) -> list[Column]:
        taken = {column.name for field in self.roles.fields.values() for column in field.columns}
        return [c for c in self.roles.table.columns if c.name not in taken and c.kind != "empty"]

    @cached_property
    def _rows(self) -> Ints:
        return np.flatnonzero(self.chosen[self.subject])

    def _filled(self, column: Column) -> Ints:
        """Without the words and codes that a column of numbers has for none."""
        checkpoint()
        rows = self._rows[~column.missing[self._rows]]
        if column.kind not in ("number", "mixed"):
            return rows
        rows = rows[~np.isnan(column.numbers[rows])]
        numbers = column.numbers[rows]
        if not len(rows):
            return rows
        codes = [*far_codes(numbers), *NEVER, *[-1] * bool((numbers[numbers < 0] == -1).all())]
        return rows[~np.isin(numbers, codes)]

    def _least(self, values: Floats, rows: Ints) -> Floats:
        return least_by_subject(values, self.subject[rows], len(self.chosen))

    def has(self, column: Column) -> Flags:
        """Who has a value other than zero, which some files write for none."""
        rows = self._filled(column)
        found = np.zeros(len(self.chosen), dtype=bool)
        found[self.subject[rows[column.numbers[rows] != 0]]] = True
        return found

    def numbers(self, column: Column) -> Floats:
        """Each subject's smallest."""
        rows = self._filled(column)
        return self._least(column.numbers[rows], rows)

    def dates(self, column: Column) -> Floats | None:
        """Each subject's earliest, in days since 1970. None if the column holds no dates."""
        rows, style = self._filled(column), self.roles.dates
        numbers = column.numbers[rows]
        if column.kind == "date":
            texts = column.text.at(column.stored(rows))
        elif column.kind not in ("number", "mixed") or not len(rows):
            return None
        elif form := self._packing(numbers[:PROBED]):
            texts = [unpack_date(value, form) or "" for value in numbers.tolist()]
        elif style.packed and style.packed in SERIALS and np.median(numbers) >= FEWEST_DAYS:
            return self._least(from_serials(numbers, style.packed), rows)
        else:
            return None
        try:
            known = list(dict.fromkeys(texts))
            days = real_dates(parse_dates(known, style.order or find_order(known)))
        except InputError:
            return None
        day_of = dict(zip(known, days.tolist(), strict=True))
        return self._least(np.array([day_of[text] for text in texts]), rows)

    def _packing(self, values: Floats) -> str | None:
        forms = ["yyyymmdd", *(form for form in PACKINGS if form == self.roles.dates.packed)]
        return next((f for f in forms if all(unpack_date(v, f) for v in values.tolist())), None)


def sample(arm: Ints) -> Flags:
    """Some subjects of every arm, evenly spread. Those of arm -1 are passed over."""
    chosen = np.zeros(len(arm), dtype=bool)
    for code in range(arm.max() + 1):
        members = np.flatnonzero(arm == code)
        chosen[members[:: 1 + len(members) // SAMPLE]] = True
    return chosen


def unused_name(name: str, table: Table) -> str:
    """For a variable that a fix makes, which would otherwise replace the analyst's column."""
    while any(fold(other).startswith(name) for other in table.names):
        name = f"new_{name}"
    return name
