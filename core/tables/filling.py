"""Values that were typed once, carried on to the subject's later rows."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.findings import Finding
from core.base.sorted_rows import continues, latest
from core.base.wording import count, listing, quoted
from core.reading.column import Column
from core.reading.table import Table
from core.records.forms import DateStyle, Numbering
from core.tables.fields import Field, make_field
from core.tables.times import read_times

OWN_ROLES = ("gap", "start", "stop", "resume", "order", "event", "censored", "death")
SUBJECT_ROLES = ("entry", "end", "death_time")


def _last_filled(missing: Flags, later: Flags) -> Ints:
    """For each sorted row, the subject's latest row so far that has a value, else their first."""
    return latest(~(missing & later))


def fill_ids(column: Column) -> Column:
    """An ID that is typed once belongs to the rows under it."""
    if not column.missing.any():
        return column
    rows = _last_filled(column.missing, np.arange(len(column.missing)) > 0)
    return replace(column.take(rows), lines=column.lines)


def in_time_order(table: Table, roles: dict[str, str], dates: DateStyle, subject: Ints) -> Ints:
    """A long table's rows by subject and time. Rows with no time come first."""
    role = next((r for r in ("start", "stop", "order") if r in roles), None)
    if role is None:
        return np.argsort(subject, kind="stable")
    fields: dict[str, Field] = {
        r: make_field(table, Numbering(), roles[r], r, 1)
        for r in (role, "start", "stop", "entry", "end")
        if r in roles
    }
    times = read_times(fields, dates, days_too=True).times
    keys = [
        np.nan_to_num(times[r], nan=-np.inf) for r in dict.fromkeys(("stop", role)) if r in times
    ]
    return np.lexsort((*keys, subject))


def fill_down(
    table: Table,
    roles: dict[str, str],
    dates: DateStyle,
    covariates: tuple[str, ...],
    spared: set[str],
) -> tuple[Table, tuple[str, ...]]:
    """Also gives the columns in use that were filled.

    An event's own time and flag, and the `spared` columns, are never filled.
    """
    subject = table.column(roles["id"], "id").distinct()[0]
    order = in_time_order(table, roles, dates, subject)
    later = continues(subject[order])
    own = [table.column(roles[role], role) for role in OWN_ROLES if role in roles]
    constant = [table.column(roles[role], role) for role in SUBJECT_ROLES if role in roles]
    columns, filled = [], {}
    for column in table.columns:
        if column in own or column.name in spared or not column.missing.any():
            columns.append(column)
            continue
        rows = np.empty_like(order)
        rows[order] = order[_last_filled(column.missing[order], later)]
        if column in constant:
            anywhere = np.zeros(subject.max() + 1, dtype=np.intp)
            anywhere[subject] = np.arange(len(subject))
            anywhere[subject[~column.missing]] = np.flatnonzero(~column.missing)
            rows = np.where(column.missing[rows], anywhere[subject], rows)
        columns.append(column.take(rows))
        filled[column.name] = int(column.missing.sum() - columns[-1].missing.sum())
    used = {c.name for name in (*roles.values(), *covariates) if (c := table.find(name))}
    told = {k: f"{quoted(k)} ({count(n, 'cell')})" for k, n in filled.items() if n and k in used}
    notes = table.notes
    if told:
        message = f"Empty cells took the subject's last value in {listing(told.values())}."
        notes += (Finding("filled-down", "note", message),)
    return replace(table, columns=tuple(columns), notes=notes), tuple(told)


def baseline_rows(table: Table, roles: dict[str, str], subject: Ints) -> Flags:
    """Rows with neither time nor flag beside others that have them. Filling down hands them on."""
    timed = (role for role in OWN_ROLES if role in roles and roles[role] != roles.get("death"))
    bare = np.ones(len(table), dtype=bool)
    for role in timed:
        bare &= table.column(roles[role], role).missing
    return bare & (np.bincount(subject, ~bare)[subject] > 0)


def fill_across(values: Floats, rows: int) -> Floats:
    """The same for a wide file's columns, end to end."""
    grid = values.reshape(-1, rows).copy()
    for gap in range(1, len(grid)):
        grid[gap] = np.where(np.isnan(grid[gap]), grid[gap - 1], grid[gap])
    return grid.ravel()
