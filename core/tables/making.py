"""Columns that no file holds. A code of -1, or NaN, is an empty cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.base.arrays import Floats, Ints
from core.reading.cells import Cells
from core.reading.column import About, Column, read_cells, unread
from core.reading.dates import SECONDS_PER_DAY
from core.tables.fields import Field


def of_texts(name: str, labels: Sequence[str], codes: Ints, label: str = "") -> Column:
    text = Cells.of([*labels, ""])
    column = unread(name, text, np.zeros(len(labels) + 1, dtype=np.intp), About(label))
    return read_cells(column, text.chunks, ["."], ()).take(codes)


def of_levels(name: str, labels: Sequence[str], codes: Ints, source: Field) -> Column:
    made = of_texts(name, labels, codes, source.columns[0].about.label * (name == source.name))
    return replace(made, kind="number" if made.kind == "number" else "text", order=tuple(labels))


def of_numbers(name: str, values: Floats) -> Column:
    known = ~np.isnan(values)
    distinct = np.unique(values[known])
    codes = np.where(known, np.searchsorted(distinct, values), -1)
    return of_texts(name, [repr(value).removesuffix(".0") for value in distinct.tolist()], codes)


def of_times(name: str, times: Floats, dated: bool) -> Column:
    if not dated:
        return of_numbers(name, times)
    known = ~np.isnan(times)
    seconds = np.round(np.where(known, times, 0) * SECONDS_PER_DAY).astype(np.int64)
    distinct = np.unique(seconds[known])
    texts = np.datetime_as_string(distinct.astype("datetime64[s]"), "auto").tolist()
    return of_texts(name, texts, np.where(known, np.searchsorted(distinct, seconds), -1))
