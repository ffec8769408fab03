"""The cells behind one role: a column of a long file, or a wide file's columns end to end."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.base import limits
from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError
from core.base.findings import Fix, fix
from core.base.progress import checkpoint
from core.base.wording import listing, quoted
from core.reading.cells import fold
from core.reading.column import Column, Kind
from core.reading.numbers import parse_number
from core.reading.table import FAR, Table
from core.records.forms import GAP_NUMBER, Numbering
from core.records.linking import READ
from core.records.mapping import display_name
from core.records.reading import JOINED
from core.records.syntax import join_list
from core.tables.levels import MOST_ODD, SHOWN, Levels, level_key
from core.tables.series import series_columns

# In these roles an empty cell is an answer.
IF_EMPTY = {
    **dict.fromkeys(("death", "death_time"), "“did not die”"),
    "treated_from": "“never treated”",
    "treated_until": "“never stopped”",
}
# Where a series' columns differ in kind, the stricter reading reports the odd cells.
ORDER_OF_KINDS: tuple[Kind, ...] = ("date", "mixed", "number", "text")


@dataclass(frozen=True, eq=False)
class Field:
    """Cell k belongs to `columns[k // len(table)]` and to the table's row `k % len(table)`.

    `key` is its name in the mapping, and `name` the one that is shown.
    """

    table: Table
    key: str
    name: str
    setting: str
    columns: tuple[Column, ...]

    @cached_property
    def missing(self) -> Flags:
        return np.concatenate([column.missing for column in self.columns])

    @property
    def kind(self) -> Kind:
        kinds = {column.kind for column in self.columns} - {"empty"}
        if len(kinds) > 1:
            return next(kind for kind in ORDER_OF_KINDS if kind in kinds)
        return next(iter(kinds), "empty")

    @property
    def folded_names(self) -> set[str]:
        return {fold(name) for name in (self.key, self.name, *(c.name for c in self.columns))}

    def only(self, cells: Ints) -> "Field":
        """Some cells of a field that has one column."""
        rows = cells % len(self.table)
        column = self.columns[0].take(rows)
        table = replace(self.table, columns=(column,), lines=self.table.lines[rows])
        return replace(self, table=table, columns=(column,))

    def raw_numbers(self) -> Floats:
        if len(self.columns) == 1:
            return self.columns[0].numbers
        return np.concatenate([column.numbers for column in self.columns])

    def label_codes(self) -> Floats | None:
        """The numbers that words have replaced. None if a word has digits, or several codes."""
        about = self.columns[0].about
        known = {text: parse_number(code) for code, text in about.value_labels.items()}
        if about.codes is None or len(known) < len(about.value_labels):
            return None
        codes, texts = self.spellings()
        values = np.array([*(known.get(text, parse_number(text)) for text in texts), np.nan])
        if np.isnan(values[:-1]).any() or any(re.search(r"\d", t) for t in texts if t in known):
            return None
        return values[codes]

    def numbers(self, remedy: str = "", setting: str | None = None) -> Floats:
        """The values, NaN where missing. Any other cell that is not a number is an error."""
        values = self.raw_numbers()
        self.refuse(np.isnan(values) & ~self.missing, "not-a-number", "numbers", remedy, setting)
        self.refuse(np.abs(values) > limits.MAGNITUDE, "huge-number", "numbers below 1e30")
        for column in self.columns:
            if column.doubtful:
                readings = sorted(parse_number(column.doubtful, mark) for mark in ".,")
                raise InputError(
                    "ambiguous-number",
                    f"In column {quoted(column.name)}, {quoted(column.doubtful)} could mean "
                    f"{readings[0]:g} or {readings[1]:g}. Say which mark is the decimal mark.",
                    _decimal_setting(column),
                )
        return values

    def refuse(
        self, bad: Flags, code: str, expected: str, remedy: str = "", setting: str | None = None
    ) -> None:
        """Raise an error that names the `bad` cells, if there are any."""
        if bad.any():
            fixes = () if remedy else self.as_missing(bad)
            remedy = remedy or ", or read them as missing" * bool(fixes)
            raise InputError(
                code,
                f"Column {quoted(self.name)} should hold {expected}, but has {self.places(bad)}. "
                f"Correct these cells{remedy}.",
                setting or self.setting,
                fixes,
            )

    def require_ids(self) -> None:
        self.refuse(self.missing, "missing-id", "an ID on every row", " or delete the rows")

    def as_missing(self, cells: Flags, limits_too: bool = False) -> tuple[Fix, ...]:
        """Only where they have a few spellings. A limit such as >20 does say something."""
        codes, texts = self.spellings()
        odd = [texts[k] for k in np.unique(codes[cells & ~self.missing])]
        if not 0 < len(odd) <= MOST_ODD or (not limits_too and any(t[:1] in "<>≤≥" for t in odd)):
            return ()
        return self.texts_as_missing(odd)

    def texts_as_missing(self, texts: list[str]) -> tuple[Fix, ...]:
        label = f"Read {listing(texts, 3)} as {IF_EMPTY.get(self.setting, 'missing')}"
        return fix(label, missing_in=f"{self.key}={join_list(texts)}")

    def places(self, chosen: Flags, most: int = SHOWN) -> str:
        """'“999” on line 4 and “999” on line 9'."""
        cells = np.flatnonzero(chosen)
        if self.table.joined:
            # One cell of the table of subjects stands on each of the subject's rows.
            lines = np.concatenate([column.lines for column in self.columns])[cells]
            key = np.c_[cells // len(self.table), lines]
            cells = cells[np.sort(np.unique(key, axis=0, return_index=True)[1])]
        return listing((self._place(int(cell)) for cell in cells[:most]), most, len(cells))

    def level(self, levels: Levels, value: str, setting: str) -> int:
        index = levels.index(value)
        if index is None:
            raise InputError(
                "no-such-value",
                f"Column {quoted(self.name)} never holds {quoted(value)}. Choose from "
                f"{levels.tally()}.",
                setting,
            )
        return index

    def _place(self, cell: int) -> str:
        which, row = divmod(cell, len(self.table))
        column = self.columns[which]
        where = f" of {quoted(column.name)}" if column.name != self.name else ""
        text = quoted(column.cell(row)) if column.cell(row) else "nothing"
        return f"{text} on {self.table.where([int(column.lines[row])])}{where}"

    def spellings(self) -> tuple[Ints, list[str]]:
        """A code for each cell, -1 if missing, and the text that each code stands for."""
        return self._spellings

    @cached_property
    def _spellings(self) -> tuple[Ints, list[str]]:
        found = {column: column.distinct() for column in set(self.columns)}
        if len(self.columns) == 1:
            return found[self.columns[0]]
        known: dict[str, int] = {}
        parts = []
        for codes, texts in map(found.__getitem__, self.columns):
            parts.append(np.array([*(known.setdefault(t, len(known)) for t in texts), -1])[codes])
        return np.concatenate(parts), list(known)

    def levels(self) -> Levels:
        """The distinct values, sorted. Text that differs only in case is one level."""
        return self._levels

    @cached_property
    def _levels(self) -> Levels:
        first = self.columns[0]
        aliases = tuple(first.about.value_labels.items())
        if self.kind == "number" and not (first.unit or first.order):
            values = self.raw_numbers()
            distinct = np.unique(values[~self.missing])
            codes = np.where(self.missing, -1, np.searchsorted(distinct, values))
            return Levels(codes, tuple(f"{value:z.15g}" for value in distinct), (), aliases)
        codes, texts = self.spellings()
        counts = np.bincount(codes[codes >= 0], minlength=len(texts))
        groups: dict[tuple[int, float, str], list[int]] = {}
        for code in sorted(range(len(texts)), key=lambda c: (-counts[c], texts[c])):
            checkpoint()
            groups.setdefault(level_key(texts[code]), []).append(code)
        leading = [key for key in map(level_key, first.order) if key in groups]
        ordered = [groups[key] for key in dict.fromkeys([*leading, *sorted(groups)])]
        level = np.full(len(texts) + 1, -1)
        for index, members in enumerate(ordered):
            level[members] = index
        return Levels(
            level[codes],
            tuple(texts[members[0]] for members in ordered),
            tuple(tuple(texts[m] for m in members) for members in ordered if len(members) > 1),
            aliases,
        )


def _decimal_setting(column: Column) -> str:
    """That of the file which the column came from."""
    line = column.lines[~column.missing].min(initial=1)
    return "decimal" if line > 0 else READ if line < -FAR else f"{JOINED}decimal"


def make_field(table: Table, numbering: Numbering, name: str, setting: str, gaps: int) -> Field:
    """The field for `name`, over `gaps` columns in a wide file and one in a long file."""
    if GAP_NUMBER not in name:
        column = table.column(name, setting)
        return Field(table, name, column.name, setting, (_calculated(column, setting),) * gaps)
    names = series_columns(table, numbering, name, setting)
    chosen = [*names, *[""] * gaps][:gaps]
    if "" in chosen:
        raise InputError(
            "incomplete-series",
            f"{quoted(display_name(name))} needs a column for gap {chosen.index('') + 1}.",
            setting,
        )
    columns = tuple(_calculated(table.column(column, setting), setting) for column in chosen)
    return Field(table, name, display_name(name), setting, columns)


def _calculated(column: Column, setting: str) -> Column:
    if column.about.uncalculated:
        raise InputError(
            "uncalculated",
            f"Column {quoted(column.name)} holds formulas that were never calculated, so the file "
            "has no values for them. Open it in Excel or LibreOffice, recalculate, and save it.",
            setting,
        )
    return column
