"""Which cell holds a stretch's treatment and covariates, where each row is one moment.

For an event log, `by_column` and `by_row` give a cell for every stretch that ends at a row, and one
for every subject's last stretch, which has no row of its own.
"""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.sorted_rows import continues
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.records.forms import Shape


def _last_of(ledger: Ledger, *choices: Ints) -> Ints:
    """Each subject's last cell among the first of the `choices` that has one; else -1."""
    found = np.full(len(ledger.ids), -1)
    for cells in reversed(choices):
        found[ledger.subject[cells]] = cells
    return found


def _backwards(ledger: Ledger) -> Ints:
    """Every cell, so that each subject's first comes last."""
    return np.arange(len(ledger.subject))[::-1]


def entry_cells(rows: Stretches, ledger: Ledger) -> Ints:
    """Each subject's cell at entry; the first of theirs if they have no stretch."""
    return _last_of(ledger, rows.cell[~rows.later], _backwards(ledger))


def by_column(ends: Ints, ledger: Ledger) -> tuple[Ints, Ints]:
    """In a wide file, gap j has the j-th columns, and the last gap the next, if there are more."""
    following = ends + ledger.rows
    after = np.where(following < len(ledger.subject), following, ends)
    return ends, _last_of(ledger, after, _backwards(ledger))


def by_row(
    dated: Ints, kept: Flags, blank: Flags, shape: Shape, ledger: Ledger
) -> tuple[Ints, Ints]:
    """`dated` are the cells with a time, in order, of which those that are `kept` end a stretch.

    A row's values held up to its time, and an undated row is the last stretch. But where values
    are filled down, an undated row is the baseline, and each dated one describes what follows it.
    """
    ends, undated = dated[kept], np.flatnonzero(blank)
    if not shape.filled_down:
        return ends, _last_of(ledger, undated, ends, dated, _backwards(ledger))
    last = _last_of(ledger, ends, undated, dated, _backwards(ledger))
    if shape.values_hold == "before":
        return ends, last
    subject = ledger.subject[ends]
    baseline = _last_of(ledger, undated)[subject]
    earlier = np.where(continues(subject), np.roll(ends, 1), baseline)
    return np.where(baseline < 0, ends, earlier), last


def outcomes(time: Floats, flags: Floats, shape: Shape) -> Floats:
    """The event flags, without undated rows that no flag marks, and without an index event."""
    return np.where(
        ((time <= 0) & shape.indexed) | (np.isnan(time) & (not shape.flagged)), 0, flags
    )


def serves_entry(time: Floats, event: Floats) -> Flags:
    """The rows that can give the values at entry. `time` is since entry, and NaN if undated."""
    return np.where(np.isnan(time) | (time == 0), event != 1, time < 0)


def in_sequence(time: Floats, event: Floats, ledger: Ledger) -> Ints:
    """The cells by subject and time, undated ones first.

    On one day an event comes before a measurement, but for the day of entry.
    """
    measured_last = (event != 1) != (time <= 0)
    return np.lexsort((measured_last, np.nan_to_num(time, nan=-np.inf), ledger.subject))


def from_then_on(
    rows: Stretches, time: Floats, event: Floats, steady: bool, ledger: Ledger
) -> Stretches:
    """Each stretch with the values of the latest row at its start, never of its own event.

    Where values are `steady`, any row can stand in for one at entry.
    """
    order = in_sequence(time, event, ledger)
    start = np.where(np.isnan(rows.start), np.nan_to_num(rows.stop, nan=np.inf), rows.start)
    # Rows and starts in one sequence: the number of rows up to a start gives its place.
    moments = np.r_[np.nan_to_num(time, nan=-np.inf), start]
    merged = np.lexsort((moments, np.r_[ledger.subject, rows.subject]))
    so_far = np.empty(len(merged), dtype=np.intp)
    so_far[merged] = np.cumsum(merged < len(time))
    place, own = so_far[len(time) :] - 1, np.argsort(order)[rows.ending]
    place = np.where(rows.event == 1, np.minimum(place, own - 1), place)
    known = (place >= 0) & (ledger.subject[order[place]] == rows.subject)
    ledger.fault(
        "no-entry-row",
        rows.cell[~(known | steady | np.isnan(rows.origin[rows.subject]))],
        "Values hold from a row's time on, but no row gives those at entry",
    )
    return replace(rows, cell=np.where(known, order[place], rows.cell))
