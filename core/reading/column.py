"""One column: its cells, and what they turn out to be."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, islice
from typing import Literal

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.progress import checkpoint
from core.reading.cells import Cells, fold
from core.reading.dates import looks_like_date
from core.reading.numbers import parse_chunk, parse_number, proven_marks
from core.reading.units import split_unit
from core.records.reading import MISSING_MARKS

Kind = Literal["number", "date", "text", "mixed", "empty"]
KIND_SAMPLE = 2000


@dataclass(frozen=True)
class About:
    """What a file says about a column beside its cells.

    `value_labels` maps codes to words. `codes` holds the cells as codes where the words have
    replaced them. `errors` holds the rows with a spreadsheet's error, which count as missing.
    `levels` are those of a column that the file calls categories. `duration` is the unit in which
    it stored a length of time, which the cells give in days.
    """

    label: str = ""
    value_labels: dict[str, str] = field(default_factory=dict)
    codes: Cells | None = None
    errors: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    uncalculated: bool = False
    levels: tuple[str, ...] = ()
    duration: str = ""


@dataclass(frozen=True, eq=False)
class Column:
    """`numbers` is NaN where a cell is not one. `doubtful` is a cell such as 1,200 that nothing
    in the file settles. `unit` is a mark that all the numbers share.

    `rows` says which cell of `text` each row shows, once rows have been joined, filled or left
    out. `lines` gives each row's line in its file, negative in the table of subjects. `order`
    lists levels that come first.
    """

    name: str
    text: Cells
    lines: Ints
    missing: Flags
    numbers: Floats
    kind: Kind
    doubtful: str | None = None
    mark: str = "."
    unit: str = ""
    missing_marks: tuple[str, ...] = ()
    about: About = About()
    rows: Ints | None = None
    order: tuple[str, ...] = ()

    def stored(self, rows: Ints) -> Ints:
        return rows if self.rows is None else self.rows[rows]

    def cells(self, first: int, last: int) -> list[str]:
        """The cells of rows `first` to `last`, the last not included."""
        return self.text.at(self.stored(np.arange(first, min(last, len(self.missing)))))

    def cell(self, row: int) -> str:
        return self.cells(row, row + 1)[0]

    def error_cells(self) -> Flags:
        return np.isin(self.stored(np.arange(len(self.missing))), self.about.errors)

    def distinct(self) -> tuple[Ints, list[str]]:
        """A code for each row, -1 if missing, and the spelling that each code stands for."""
        codes, spellings = self.text.distinct()
        if self.rows is None and not self.missing.any():
            return codes, spellings
        codes = codes if self.rows is None else codes[self.rows]
        present = np.bincount(codes[~self.missing], minlength=len(spellings)) > 0
        codes = np.where(self.missing, -1, (np.cumsum(present) - 1)[codes])
        return codes, [text for text, kept in zip(spellings, present.tolist(), strict=True) if kept]

    def take(self, rows: Ints, lines: Ints | None = None) -> "Column":
        """These rows of the column. Row -1 is an empty cell, placed at `lines`."""
        absent = rows < 0
        missing, numbers = self.missing[rows] | absent, np.where(absent, np.nan, self.numbers[rows])
        kind = self.kind
        if missing.all():
            kind = "empty"
        elif not (np.isnan(numbers) & ~missing).any():
            kind = "number"
        return replace(
            self,
            rows=np.where(absent, -1, self.stored(rows)),
            lines=self.lines[rows] if lines is None else np.where(absent, lines, self.lines[rows]),
            missing=missing,
            numbers=numbers,
            kind=kind,
        )

    def reread(self, missing_marks: Sequence[str], text: Cells | None = None) -> "Column":
        """A column as it came from its file, with other marks for a missing value."""
        unit, bare = split_unit((text or self.text).chunks, missing_marks)
        marks = proven_marks(bare) if unit != self.unit else []
        return read_cells(
            replace(self, text=text or self.text, unit=unit),
            bare,
            marks or [self.mark],
            missing_marks,
        )

    def as_identifier(self) -> "Column":
        """An ID is its code and never its label, and 999 may well be somebody's."""
        usual = tuple(mark for mark in self.missing_marks if mark in MISSING_MARKS)
        if self.about.codes is None and (usual == self.missing_marks or not self.missing.any()):
            return self
        return replace(self.reread(usual, self.about.codes), about=About(self.about.label))


def unread(name: str, text: Cells, lines: Ints, about: About = About()) -> Column:
    """A column whose cells are yet to be read."""
    return Column(name, text, lines, np.empty(0, bool), np.empty(0), "empty", about=about)


def read_cells(
    column: Column, chunks: Sequence[str], marks: Sequence[str], missing_marks: Sequence[str]
) -> Column:
    """Read `chunks` with whichever of the decimal `marks` makes numbers of more of them."""
    readings = {mark: _read(chunks, mark, {"", *map(fold, missing_marks)}) for mark in marks}
    mark = min(readings, key=lambda each: np.count_nonzero(np.isnan(readings[each][0])))
    numbers, missing = readings[mark]
    codes = (parse_number(code.replace(",", ".")) for code in missing_marks)
    coded = np.isin(numbers, [code for code in codes if not np.isnan(code)])
    coded[column.about.errors] = True
    numbers[coded], missing[coded] = np.nan, True
    kind = _kind(chunks, numbers, missing)
    return replace(
        column,
        missing=missing,
        numbers=numbers,
        kind=kind,
        mark=mark,
        missing_marks=tuple(missing_marks),
    )


def _read(chunks: Sequence[str], mark: str, missing_marks: set[str]) -> tuple[Floats, Flags]:
    numbers, missing = [], []
    for chunk in chunks:
        checkpoint()
        values = parse_chunk(chunk, mark)
        blank = np.isnan(values)
        if blank.any():
            folded = f"\n{chunk.casefold()}\n"
            blank[:] = False
            if any(f"\n{text}\n" in folded for text in missing_marks):
                cells = folded[1:-1].split("\n")
                blank = np.fromiter(map(missing_marks.__contains__, cells), bool, len(cells))
                values[blank] = np.nan
        numbers.append(values)
        missing.append(blank)
    return np.concatenate(numbers), np.concatenate(missing)


def _kind(chunks: Sequence[str], numbers: Floats, missing: Flags) -> Kind:
    numeric = ~np.isnan(numbers)
    wordy = ~(numeric | missing)
    if not wordy.any():
        return "number" if numeric.any() else "empty"
    if numeric.sum() >= wordy.sum():
        return "mixed"
    cells = chain.from_iterable(chunk.split("\n") for chunk in chunks)
    words = set(islice(compress(cells, wordy), KIND_SAMPLE))
    if 2 * sum(map(looks_like_date, words)) > len(words):
        return "date"
    return "mixed" if len(np.unique(numbers[numeric])) >= len(words) else "text"
