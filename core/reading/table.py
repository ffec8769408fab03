"""A file as it was read. The preview and the analysis both use this one value."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.base.arrays import Ints
from core.base.errors import InputError
from core.base.findings import Finding
from core.base.wording import listing, quoted
from core.reading.cells import fold
from core.reading.column import Column
from core.reading.source import Source
from core.records.reading import ImportOptions

FAR = 2**32  # The k-th further table of subjects has its lines this much below zero, k times.


@dataclass(frozen=True, eq=False)
class Table:
    """`requested` holds the options given and `used` the same with every guess filled in.

    `lines` is each row's line in the file, or its row in the sheet. It is negative for a row
    that comes from the `joined` table of subjects alone. `others` has the titles of any further
    ones.
    """

    source: Source
    columns: tuple[Column, ...]
    lines: Ints
    requested: ImportOptions
    used: ImportOptions
    sheets: tuple[str, ...]
    notes: tuple[Finding, ...]
    joined: "Table | None" = None
    others: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def title(self) -> str:
        return self.used.sheet if self.used.sheet and len(self.sheets) > 1 else self.source.name

    def take(self, rows: Ints) -> "Table":
        return replace(
            self, columns=tuple(c.take(rows) for c in self.columns), lines=self.lines[rows]
        )

    def with_column(self, column: Column) -> "Table":
        """In place of the column of that name, if there is one."""
        return replace(self, columns=tuple({c.name: c for c in (*self.columns, column)}.values()))

    def from_events(self, column: Column) -> bool:
        """Whether, of two joined tables, only the events' rows have it."""
        own = column.lines[~column.missing] > 0
        return self.joined is not None and bool(own.all() and (self.lines < 0).any())

    def where(self, lines: Sequence[int], most: int = 8) -> str:
        """'lines 4 and 9', naming the table of subjects for lines that are in it."""
        own, other = [n for n in lines if n > 0], sorted(-n for n in lines if n < 0)
        parts = [f"line{'s' * (len(own) > 1)} {listing(own, most)}"] * bool(own)
        if parts and other:
            parts[0] += f" of {quoted(self.title)}"
        first = self.joined.title if self.joined else ""
        for k, name in enumerate((first, *self.others)):
            if found := [n % FAR for n in other if n // FAR == k and name]:
                parts.append(
                    f"line{'s' * (len(found) > 1)} {listing(found, most)} of {quoted(name)}"
                )
        return "; ".join(parts)

    def find(self, name: str) -> Column | None:
        """The column of that name, overlooking case and spaces where only one fits."""
        exact = [column for column in self.columns if column.name == name]
        found = exact or [column for column in self.columns if fold(column.name) == fold(name)]
        return found[0] if len(found) == 1 else None

    def column(self, name: str, setting: str | None = None) -> Column:
        found = self.find(name)
        if found is not None:
            return found
        same = re.compile(re.escape(fold(name)) + r"( \((\d+|events|subjects( \d+)?)\))?")
        if twins := [other for other in self.names if same.fullmatch(fold(other))]:
            raise InputError(
                "duplicate-column",
                f"More than one column is named {quoted(name)}. Choose one of "
                f"{listing(map(quoted, twins))}.",
                setting,
            )
        for note in self.notes if not name.isascii() else ():
            if note.code == "encoding-guessed" and note.grave:
                message = f"There is no column {quoted(name)}. {note.text()}"
                raise InputError("no-such-column", message, setting, note.fixes)
        close = difflib.get_close_matches(name, self.names, 1)
        hint = f"Did you mean {quoted(close[0])}? " if close else ""
        raise InputError(
            "no-such-column",
            f"There is no column {quoted(name)}. {hint}The columns are "
            f"{listing(map(quoted, self.names), 15)}.",
            setting,
        )
