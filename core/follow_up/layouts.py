"""Rows of gap times or of clock times, long or wide, put in time order and checked."""

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.findings import Finding, fix
from core.base.sorted_rows import before, by_subject, continues
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches, noise
from core.records.forms import TIME_ROLES, Shape
from core.tables.times import Clock

AS_PAUSES = fix("Read the holes as time not at risk", pauses="")


def _repeats(values: Floats) -> Flags:
    return values == before(values)


def arrange(
    clock: Clock, order: Floats | None, event: Floats, shape: Shape, baseline: Flags, ledger: Ledger
) -> Stretches:
    """A `baseline` row only hands its values on, and is no stretch."""
    times = [clock.times[role] for role in TIME_ROLES[shape.layout]]
    if not clock.dated & {"start", "stop"}:
        negative = np.flatnonzero(np.any([time < 0 for time in times], axis=0))
        ledger.fault("negative-time", negative, "Times are negative")
    cells = np.flatnonzero(~baseline)
    if shape.wide:
        order = (cells // ledger.rows).astype(float)
        cells = _wide_cells(times[-1], event, shape.flagged, ledger)
    if shape.layout == "gaps":
        return _from_gap_times(cells, times[0], event, order, shape.wide, ledger)
    return _from_clock_times(cells, times, event, order, shape, ledger)


def check_one_row_each(ledger: Ledger) -> None:
    subject = ledger.subject[: ledger.rows]
    repeated = np.flatnonzero(np.bincount(subject)[subject] > 1)
    ledger.fault("repeated-rows", repeated, "A wide file has one row per subject, but IDs repeat")


def _wide_cells(time: Floats, event: Floats, flagged: bool, ledger: Ledger) -> Ints:
    """The gaps that a wide file's subjects really have."""
    check_one_row_each(ledger)
    time, event = time.reshape(-1, ledger.rows), event.reshape(-1, ledger.rows)
    present = ~np.isnan(time)
    # A flag without a time marks a missing time, unless it only pads the row after censoring.
    censored = (event == 0) & present
    ended = np.cumsum(censored, axis=0) > censored
    present &= ~(ended & (time == 0) & (event != 1))
    if flagged:
        present |= (event == 1) | ((event == 0) & ~ended)
    present[0] = True
    return np.flatnonzero(np.logical_or.accumulate(present[::-1], axis=0)[::-1])


def _unplaced(subject: Ints, unknown: Flags) -> Flags:
    """The rows of subjects with several rows, one of which has no place in time."""
    return (np.bincount(subject, unknown)[subject] > 0) & (np.bincount(subject)[subject] > 1)


def _from_gap_times(
    cells: Ints, time: Floats, event: Floats, order: Floats | None, wide: bool, ledger: Ledger
) -> Stretches:
    key = cells.astype(float) if order is None else order[cells]
    sorting = np.lexsort((key, ledger.subject[cells]))
    cells, key = cells[sorting], key[sorting]
    subject = ledger.subject[cells]
    later = continues(subject)
    unplaced = _unplaced(subject, np.isnan(key))
    time, event = time[cells], event[cells]
    if order is None:
        _note_file_order(cells, later, _repeats(time) & _repeats(event), ledger)
    elif not wide:
        ledger.fault("repeated-rows", cells[later & _repeats(key)], "Rows repeat the same order")
        steps = np.where(later, key - before(key), np.nan)
        if np.count_nonzero(steps == 1) > 0.8 * np.count_nonzero(later):
            ledger.note(
                "order-skips",
                "warning",
                cells[steps > 1],
                "The order column skips a number, yet the rows were read as consecutive gaps",
                "If a row is missing there, add it, with an empty gap time if that is unknown.",
            )
    ledger.fault(
        "after-censoring",
        cells[later & (before(event) == 0) & ~unplaced],
        "A gap follows a censored gap, although only the last one can be censored",
    )
    length = np.where(unplaced, np.nan, time)
    stop = _running_sum(length, later)
    origin = np.zeros(len(ledger.ids))
    return _stretches(
        subject, cells, length, event, np.where(later, before(stop), 0.0), stop, origin
    )


def _running_sum(length: Floats, later: Flags) -> Floats:
    """Gap by gap, since one sum over all subjects would lose digits."""
    total, rows = length.copy(), np.flatnonzero(~later)
    follows = np.r_[later, False]
    while len(rows := rows[follows[rows + 1]] + 1):
        total[rows] += total[rows - 1]
    return total


def _stretches(
    subject: Ints,
    cells: Ints,
    length: Floats,
    event: Floats,
    start: Floats,
    stop: Floats,
    origin: Floats,
) -> Stretches:
    start, stop = start - origin[subject], stop - origin[subject]
    end = by_subject(stop, subject, len(origin))
    return Stretches(subject, cells, cells, length, event, start, stop, origin, end)


def _note_file_order(cells: Ints, later: Flags, same: Flags, ledger: Ledger) -> None:
    if later.any():
        ledger.notes.append(
            Finding(
                "file-order",
                "note",
                "With no order column, each subject's gaps were taken in the order of the file.",
                "If the rows are not in time order, choose an order column.",
            )
        )
    ledger.note(
        "possibly-repeated",
        "warning",
        cells[later & same],
        "Consecutive rows have the same gap time and were read as separate gaps",
        "Remove them if they are copies. An order column settles this.",
    )


def _from_clock_times(
    cells: Ints,
    times: list[Floats],
    event: Floats,
    order: Floats | None,
    shape: Shape,
    ledger: Ledger,
) -> Stretches:
    """Start and stop, or stop alone with each row starting where the one before it stopped."""
    subject = ledger.subject[cells]
    early, late = np.fmin(times[0], times[-1])[cells], np.fmax(times[0], times[-1])[cells]
    rank = np.zeros(len(cells)) if order is None else order[cells]
    timeless = _unplaced(subject, np.isnan(late))
    unplaced = timeless if order is None else timeless & _unplaced(subject, np.isnan(rank))
    lead = np.where(timeless | shape.wide, rank, 0.0)
    sorting = np.lexsort((-event[cells], rank, late, early, lead, subject))
    cells, rank, unplaced = cells[sorting], rank[sorting], unplaced[sorting]
    later, stop, event = continues(subject[sorting]), times[-1][cells], event[cells]
    start = times[0][cells] if len(times) == 2 else np.where(later, before(stop), 0.0)

    length = stop - start
    tiny = noise(length)
    checked = later & ~unplaced
    ledger.fault("negative-time", cells[length < -tiny], "A row stops before it starts")
    if len(times) == 2:
        repeated = checked & _repeats(start) & _repeats(stop) & _repeats(event)
        repeated &= (length > 0) | _repeats(rank)
        slack = start - before(stop)
        ledger.fault("repeated-rows", cells[repeated], "Rows are repeated")
        ledger.fault("overlap", cells[checked & ~repeated & (slack < -tiny)], "Rows overlap")
        holes = cells[checked & (slack > tiny)]
        if shape.pauses:
            ledger.change("pauses", "note", holes, "The time between rows was read as not at risk")
        else:
            text = "A row starts later than the one before stops"
            ledger.fault("hole", holes, text, AS_PAUSES)
        firsts = ~later & ~unplaced & ~np.isnan(start)
        if np.count_nonzero(start[firsts] == 0) >= 0.8 * np.count_nonzero(firsts):
            ledger.note(
                "late-start",
                "warning",
                cells[firsts & (start > tiny)],
                "Most subjects start at time 0, but some start later, and that row was read as "
                "their gap 1",
                "Check for a missing first row or a mistyped ID.",
            )
    elif order is not None:
        repeated = checked & _repeats(stop) & _repeats(rank)
        ledger.fault("repeated-rows", cells[repeated], "Rows are repeated")
    subject, origin = subject[sorting], np.full(len(ledger.ids), np.nan)
    origin[subject[~later]] = start[~later]
    length = np.where(unplaced, np.nan, np.maximum(length, 0))
    return _stretches(
        subject, cells, length, event, start, np.where(np.isnan(length), np.nan, stop), origin
    )
