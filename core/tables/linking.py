"""Further tables: whose rows they hold, and more columns for a table of subjects."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.errors import InputError
from core.base.findings import Finding
from core.base.sorted_rows import before, continues
from core.base.wording import count, listing, quoted, was
from core.reading.cells import fold
from core.reading.table import FAR, Table
from core.records.forms import DateStyle, Numbering
from core.records.linking import READ, Link, address, for_further
from core.records.reading import ImportOptions
from core.records.record import TableUse
from core.records.setting import settings_of
from core.tables.fields import make_field
from core.tables.joining import agree, match, one_row_each
from core.tables.times import read_times

SHOWN = 8
FEW = 0.02  # of a table's rows. More than that lost is a warning.


class Linked(NamedTuple):
    table: Table
    link: Link

    @property
    def title(self) -> str:
        return self.link.name or self.table.title

    @property
    def address(self) -> list[str]:
        return address(self.link, self.table.source.name, self.table.requested.sheet)

    def said(self, notes: Sequence[Finding]) -> list[Finding]:
        """Findings about it, made to name it."""
        return [
            replace(
                note,
                message=f"In the table {quoted(self.title)}: {note.message}",
                fixes=for_further(note.fixes, self.address),
            )
            for note in notes
        ]


@contextmanager
def in_table(title: str, start: list[str]) -> Iterator[None]:
    """Errors name the table, and point to its own settings, whose address is `start`."""
    try:
        yield
    except InputError as error:
        own = READ if error.setting in settings_of(ImportOptions) else error.setting
        message = f"In the table {quoted(title)}: {error.message}"
        raise InputError(error.code, message, own, for_further(error.fixes, start)) from error


def lines_of(table: Table, rows: Flags | Ints) -> str:
    return table.where(np.sort(table.lines[rows]).tolist(), SHOWN)


def passed_over(code: str, table: Table, rows: Flags, why: str, remedy: str) -> list[Finding]:
    if not (n := int(rows.sum())):
        return []
    message = f"{count(n, 'row')} with {why} {was(n)} not used ({lines_of(table, rows)})."
    return [Finding(code, "warning" if n > FEW * len(rows) else "note", message, remedy)]


def id_name(linked: Linked, names: Sequence[str]) -> str:
    """Unless the link names it, the ID column has one of `names`."""
    return linked.link.id or next((name for name in names if linked.table.find(name)), names[0])


def find_subjects(
    linked: Linked, names: Sequence[str], ids: list[str], match_ids: str | None
) -> tuple[Ints, list[Finding]]:
    """Each row's place among `ids`, or -1."""
    table, name = linked.table, id_name(linked, names)
    column = make_field(table, Numbering(), name, READ, 1).columns[0].as_identifier()
    (codes, texts), notes = column.distinct(), list[Finding]()
    subject = np.r_[match(texts, ids, match_ids, notes), -1][codes]
    if (subject < 0).all():
        raise InputError(
            "ids-unmatched",
            f"No ID in {quoted(column.name)} ({listing(map(quoted, texts), 3)}) is a subject's "
            f"({listing(map(quoted, ids[:3]), 3, len(ids))}). Choose the column that identifies "
            "the same people.",
            READ,
        )
    remedy = "If they belong to the study, correct the IDs or add the subjects."
    return subject, notes + passed_over(
        "rows-unmatched", table, subject < 0, "no known subject's ID", remedy
    )


def add_columns(
    table: Table, own_id: str, linked: Linked, names: Sequence[str], match_ids: str | None
) -> tuple[Table, TableUse]:
    """Join a further table of subjects. Those whom it lacks have empty cells."""
    other, number = linked.table, len(table.others) + 1
    ids = table.column(own_id, "id")
    codes, texts = ids.distinct()
    with in_table(linked.title, linked.address):
        subject, notes = find_subjects(linked, names, texts, match_ids)
        key = other.column(id_name(linked, names))
        other = replace(other, columns=tuple(c for c in other.columns if c is not key))
        other = other.take(np.flatnonzero(subject >= 0))
        present, place = np.unique(subject[subject >= 0], return_inverse=True)
        row_of = np.full(len(texts) + 1, -1)
        row_of[present] = one_row_each(other, place, [texts[k] for k in present.tolist()], notes)
    columns, clashing = {fold(column.name): column for column in table.columns}, []
    for column in other.columns:
        taken = replace(column, lines=-column.lines - number * FAR).take(row_of[codes], ids.lines)
        twin = columns.get(fold(column.name))
        if twin is not None and agree(taken, twin):
            continue
        if twin is not None and twin is not ids:
            origin = "events" if (twin.lines > 0).any() else "subjects"
            columns[fold(column.name)] = replace(twin, name=f"{twin.name} ({origin})")
        if twin is not None or any(name.startswith(f"{fold(column.name)} (") for name in columns):
            clashing.append(column.name)
            taken = replace(taken, name=f"{column.name} (subjects {number + 1})")
        columns[fold(taken.name)] = taken
    message = f"It has a row for {len(present):,} of {count(len(texts), 'subject')}."
    if clashing:
        message += (
            f" Another table has other values under {listing(map(quoted, clashing))}, so here the "
            f"name ends in “(subjects {number + 1})”."
        )
    said = linked.said([*linked.table.notes, Finding("joined", "note", message), *notes])
    joined = replace(
        table,
        columns=tuple(columns.values()),
        notes=(*table.notes, *said),
        others=(*table.others, linked.title),
    )
    unmatched = int((subject < 0).sum())
    return joined, TableUse(
        linked.title, len(subject), len(present), unmatched, 0, len(other) - len(present)
    )


def first_periods(table: Table, name: str, entry: str, end: str, dates: DateStyle) -> Table:
    """Of a subject's separate periods of observation, the first. Other repeats stay."""
    if not all(table.find(each) for each in (name, entry, end)):
        return table
    codes, texts = table.column(name).distinct()
    if len(texts) == len(table):
        return table
    bounds = {"entry": entry, "end": end}
    times = read_times(
        {role: make_field(table, Numbering(), each, role, 1) for role, each in bounds.items()},
        dates,
    ).times
    order = np.lexsort((times["entry"], codes))
    later = np.zeros(len(table), dtype=bool)
    later[order] = continues(codes[order]) & (times["entry"][order] > before(times["end"][order]))
    if not (later := later & (codes >= 0)).any():
        return table
    message = (
        f"{count(len(np.unique(codes[later])), 'subject')} came under observation again, and only "
        f"their first period is followed ({lines_of(table, later)})."
    )
    note = Finding("later-periods", "warning", message, "Join periods that are truly one.")
    return replace(table.take(np.flatnonzero(~later)), notes=(*table.notes, note))
