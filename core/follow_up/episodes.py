"""From stretches to gaps: joining those without an event, and merging close events."""

from dataclasses import replace

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.sorted_rows import before, latest
from core.base.wording import span
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches, noise
from core.records.record import Step


def form_gaps(
    rows: Stretches,
    arm: Ints,
    counted: Flags,
    merge_within: float | None,
    unit: str,
    ledger: Ledger,
) -> Stretches:
    """One stretch per gap: each that ends without a counted event is joined to the next.

    `arm` is each cell's, or -1. `merge_within` is on the file's clock, whose `unit` may have no
    name.
    """
    rows = replace(
        rows, event=np.where(counted[rows.ending] | np.isnan(rows.event), rows.event, 0.0)
    )
    joined = rows.later & (before(rows.event) == 0)
    if joined.any():
        rows = _join(rows, joined, arm[rows.cell], ledger)
    if merge_within is not None:
        merged = rows.later & (rows.event == 1) & (rows.length <= merge_within)
        window = span(merge_within, unit)
        step = Step("events-merged", f"within {window} of the episode before", (window,))
        ledger.take_events(step, rows.ending[merged], "merged with it")
        rows = rows.only(~merged)
    empty = rows.later & rows.last & (rows.event == 0) & (rows.length <= noise(rows.length))
    text = "A last censored row of length zero holds no follow-up, and is no gap"
    ledger.note("empty-last-row", "note", rows.cell[empty], text)
    return rows.only(~empty)


def _join(rows: Stretches, joined: Flags, arm: Ints, ledger: Ledger) -> Stretches:
    ledger.change(
        "rows-joined",
        "note",
        rows.cell[joined],
        "Rows that end without an event were joined to the next row to form one gap",
    )
    start = arm[latest(~joined)]
    astray = np.where((arm >= 0) & (start >= 0) & (arm != start), np.nan_to_num(rows.length), 0)
    firsts = np.flatnonzero(~joined)
    lasts = np.r_[firsts[1:], len(joined)] - 1
    return replace(
        rows.only(~joined),
        length=np.add.reduceat(rows.length, firsts),
        ending=rows.ending[lasts],
        event=rows.event[lasts],
        stop=rows.stop[lasts],
        astray=np.add.reduceat(astray, firsts),
    )
