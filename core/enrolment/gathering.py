"""The files' tables as one, with its codes for missing, and the dated tables beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from core.base import limits
from core.base.errors import InputError
from core.reading.table import Table
from core.records.forms import GAP_NUMBER
from core.records.mapping import Mapping
from core.records.record import Step, TableUse
from core.tables.fields import make_field
from core.tables.filling import fill_ids
from core.tables.joining import join
from core.tables.linking import Linked, add_columns, first_periods, id_name, in_table
from core.tables.series import names_column, series_columns


@dataclass
class Gathered:
    """`strangers` holds the events of IDs that the table of subjects lacks."""

    table: Table
    dated: list[Linked]
    steps: list[Step]
    strangers: Table | None = None
    uses: list[TableUse] = field(default_factory=list)


def gather(
    events: Table, subjects: Table | None, further: Sequence[Linked], mapping: Mapping
) -> Gathered:
    tables = [events, *filter(None, [subjects]), *(each.table for each in further)]
    limits.check_limit(len(tables), limits.TABLES, "tables", "table")
    limits.check_limit(sum(map(len, tables)), limits.ALL_ROWS, "rows in all the tables", "table")
    limits.check_limit(len(mapping.variables), limits.VARIABLES, "variables", "variables")
    if further and not mapping.id:
        raise InputError("role-needed", "Choose the subject ID column.", "id")
    for name, _ in mapping.missing_in:
        if not any(names_column(table, mapping.numbering, name) for table in tables):
            make_field(events, mapping.numbering, name, "missing_in", 1)
    further = [each._replace(table=_with_codes(each.table, mapping)) for each in further]
    found = Gathered(
        _with_ids(_with_codes(events, mapping), mapping, mapping.id),
        [each for each in further if each.link.dated],
        [Step("missing-codes", terms=(name, *codes)) for name, codes in mapping.missing_in],
    )
    if subjects is not None:
        _join_first(found, subjects, mapping)
    for each in further:
        if not each.link.dated:
            _join_further(found, each, mapping)
    if tables[1:]:
        own, times = found.table.lines > 0, found.table.find(mapping.stop or "")
        undated = int((own & times.missing).sum()) if times else 0
        counts = int(own.sum()) - undated, len(found.strangers or ()), undated
        found.uses.insert(0, TableUse(events.title, len(events), *counts))
    return found


def _one_period(found: Gathered, table: Table, name: str, mapping: Mapping) -> Table:
    first = first_periods(table, name, mapping.entry or "", mapping.end or "", mapping.dates)
    if first is not table:
        found.steps.append(Step("later-periods", value=len(table) - len(first)))
    return first


def _join_first(found: Gathered, subjects: Table, mapping: Mapping) -> None:
    name = mapping.join_id or mapping.id
    subjects = _with_ids(_with_codes(subjects, mapping), mapping, name)
    single = _one_period(found, subjects, name, mapping)
    found.table, found.strangers = join(
        found.table, single, mapping.id, mapping.join_id, mapping.match_ids
    )
    found.steps.append(Step("joined"))
    used = len(np.unique(found.table.column(mapping.id).lines))
    found.uses.append(TableUse(subjects.title, len(subjects), used, repeated=len(subjects) - used))


def _join_further(found: Gathered, linked: Linked, mapping: Mapping) -> None:
    names, rows = (mapping.join_id or mapping.id, mapping.id), len(linked.table)
    with in_table(linked.title, linked.address):
        single = _one_period(found, linked.table, id_name(linked, names), mapping)
    found.table, use = add_columns(
        found.table, mapping.id, linked._replace(table=single), names, mapping.match_ids
    )
    found.steps.append(Step("joined-too"))
    found.uses.append(replace(use, rows=rows, repeated=use.repeated + rows - use.rows))


def _with_codes(table: Table, mapping: Mapping) -> Table:
    """Apply each column's own missing-value codes."""
    for name, codes in mapping.missing_in:
        if names_column(table, mapping.numbering, name):
            several = GAP_NUMBER in name
            for each in (
                series_columns(table, mapping.numbering, name, "missing_in") if several else [name]
            ):
                column = table.column(each, "missing_in")
                table = table.with_column(column.reread((*column.missing_marks, *codes)))
    return table


def _with_ids(table: Table, mapping: Mapping, identifier: str) -> Table:
    """The ID is spared from the codes for missing."""
    if found := table.find(identifier):
        found = found.as_identifier()
        table = table.with_column(fill_ids(found) if mapping.fill_down else found)
    return table
