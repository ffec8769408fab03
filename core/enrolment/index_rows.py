"""Rows that meet the rule for an index event, and cannot serve as one."""

from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.findings import Finding
from core.base.sorted_rows import least_by_subject
from core.enrolment.dated_tables import DatedTable
from core.enrolment.entering import Entered
from core.follow_up.event_log import on_one_clock
from core.follow_up.ledger import Ledger
from core.tables.linking import FEW


def doubt_index(
    entered: Entered, events: DatedTable, death: Floats, noise: float, ledger: Ledger
) -> Iterator[Finding]:
    """Their subjects would pass for people with no index event, or who died during it."""
    assert entered.chosen is not None
    assert entered.found is not None
    subject, time = events.subject, events.time
    times, entry = on_one_clock(entered.recorded, ledger)
    entry = entry[subject] if "entry" in times else np.full(len(time), -np.inf)
    chosen, found, dated = entered.chosen, entered.found[subject], ~np.isnan(time)
    since = chosen & (time >= entry)
    first = since & (time == least_by_subject(time[since], subject[since], len(death))[subject])
    candidates = ledger.subjects_of(np.flatnonzero(chosen))

    def note(code: str, marked: Flags, text: str, remedy: str) -> Iterator[Finding]:
        cells = np.flatnonzero(marked)
        if len(cells):
            many = ledger.subjects_of(cells) > FEW * candidates
            yield ledger.finding(code, "warning" if many else "note", cells, text, remedy)

    # With no rule, an undated row only says that its subject had no event.
    if entered.rule:
        yield from note(
            "index-undated",
            chosen & ~dated & (ledger.lines[np.arange(len(time)) % ledger.rows] > 0),
            "Rows that meet the rule for the index event have no date, and were passed over",
            "Fill in the dates.",
        )
    yield from note(
        "index-no-entry",
        chosen & dated & np.isnan(entry),
        "Subjects with no time of entry were counted as having no index event",
        "Fill in their entry, or choose no column for it.",
    )
    yield from note(
        "index-after-end",
        first & ~found,
        "The index event is dated after the end of follow-up, so these subjects were left out",
        "Check when their follow-up ended.",
    )
    yield from note(
        "index-after-death",
        first & found & (events.day(time) > death[subject] + noise),
        "Death is dated before the index event, so these subjects were left out",
        "Correct the times of death. If one stands for “alive”, read it as missing.",
    )
