"""Which row of a table holds each subject's values at entry."""

import numpy as np

from core.base.arrays import Ints
from core.base.sorted_rows import continues
from core.enrolment.entering import enter, read_timing
from core.follow_up import row_values
from core.follow_up.event_log import since_entry
from core.reading.table import Table
from core.records.mapping import Mapping
from core.tables.coding import read_events
from core.tables.conditions import parse_rule
from core.tables.fields import make_field
from core.tables.filling import baseline_rows, in_time_order


def at_entry(table: Table, mapping: Mapping) -> Table:
    """One row for each subject of a prepared table."""
    subject = make_field(table, mapping.numbering, mapping.id, "id", 1).spellings()[0]
    return table.take(entry_rows(table, mapping, subject))


def try_rule(table: Table, mapping: Mapping, text: str, setting: str) -> tuple[int, int]:
    """How many of a prepared table's subjects (for 'keep') or rows meet a rule, and of how many."""
    rule = parse_rule(text, table, mapping.numbering, setting)
    own = (
        at_entry(table, mapping)
        if setting == "keep"
        else table.take(np.flatnonzero(table.lines > 0))
    )
    meets = rule.test(make_field(own, mapping.numbering, rule.column, setting, 1), mapping.dates)[0]
    return int(meets.sum()), len(meets)


def entry_rows(table: Table, mapping: Mapping, subject: Ints) -> Ints:
    """Each subject's row of values at entry."""
    order = in_time_order(table, {} if mapping.wide else mapping.roles(), mapping.dates, subject)
    if (mapping.values_hold == "after" or mapping.index) and mapping.shape.one_time_a_row:
        return _latest_at_entry(table, mapping, subject, order[~continues(subject[order])])
    if mapping.fill_down and mapping.layout != "log" and not mapping.wide:
        order = order[~baseline_rows(table, mapping.roles(), subject)[order]]
    first = order[~continues(subject[order])]
    handed_on = mapping.fill_down and mapping.values_hold != "before"
    if mapping.layout == "log" and not (handed_on or mapping.wide) and mapping.stop:
        # There, an undated row beside dated ones does not describe the first gap.
        dated = order[~table.column(mapping.stop, "stop").missing[order]]
        first[subject[dated[::-1]]] = dated[::-1]
    return first


def _latest_at_entry(table: Table, mapping: Mapping, subject: Ints, first: Ints) -> Ints:
    """Where values hold from a row's time on. `first` serves those with no row by then."""
    roles, ledger = read_timing(table, mapping)
    rules = mapping.count_if * bool(mapping.index)
    events = read_events(roles, mapping.event_values, mapping.death_values, rules)
    time = since_entry(enter(roles.clock(), roles, events, mapping, ledger).clock, ledger)
    flags = np.where(np.isnan(time), 0.0, row_values.outcomes(time, events.flags, roles.shape))
    order = row_values.in_sequence(time, flags, ledger)
    rows = order[row_values.serves_entry(time, flags)[order]]
    first[subject[rows]] = rows
    return first
