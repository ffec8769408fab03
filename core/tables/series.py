"""A wide file's series: the columns, gap by gap, that a name with `{j}` stands for."""

import re

from core.base.errors import InputError
from core.reading.cells import fold
from core.reading.column import Column
from core.reading.table import Table
from core.records.forms import GAP_NUMBER, Numbering


def series_columns(table: Table, numbering: Numbering, name: str, setting: str) -> tuple[str, ...]:
    """The columns, gap by gap, that a name with `{j}` stands for."""
    listed = dict(numbering.series).get(name)
    if listed is not None:
        return listed
    before, _, after = map(re.escape, fold(name).partition(GAP_NUMBER))
    found: dict[int, list[str]] = {}
    for column in table.names:
        if match := re.fullmatch(f"{before}([0-9]{{1,4}}){after}", fold(column)):
            found.setdefault(int(match[1]), []).append(column)
    # The gap times decide whether gaps are numbered from 0, so that no role is shifted.
    lead = numbering.lead
    first = 0 if table.find(lead.replace(GAP_NUMBER, "0")) and GAP_NUMBER in lead else 1
    names = []
    for number in range(first, max([first, *found]) + 1):
        plain = name.replace(GAP_NUMBER, str(number))
        single = len(found.get(number, ())) == 1
        names.append(found[number][0] if single else table.column(plain, setting).name)
    return tuple(names)


def names_column(table: Table, numbering: Numbering, name: str) -> bool:
    """Whether `name` is one of the table's columns or series."""
    return bool(members(table, numbering, name) if GAP_NUMBER in name else table.find(name))


def members(table: Table, numbering: Numbering, pattern: str) -> tuple[str, ...]:
    """The columns of a series; none if it is incomplete."""
    try:
        return series_columns(table, numbering, pattern, "covariates")
    except InputError:
        return ()


def numbered_series(table: Table) -> dict[str, Column]:
    """Names such as 'W{j}' that have a column for gaps 1 and 2, each with its first column."""
    names = set(table.names)
    found = {}
    for column in table.columns:
        for digit in re.finditer(r"(?<!\d)1(?!\d)", column.name):
            pattern = column.name[: digit.start()] + GAP_NUMBER + column.name[digit.end() :]
            if pattern.replace(GAP_NUMBER, "2") in names:
                found[pattern] = column
    return found
