"""Rows that meet the rule for an index event, and cannot serve as one."""

from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.findings import Finding
from core.base.sorted_rows import by_subject, least_by_subject
from core.enrolment.dated_tables import DatedTable
from core.enrolment.entering import Entered
from core.follow_up.event_log import on_one_clock
from core.follow_up.ledger import Ledger
from core.records.forms import GAP_NUMBER
from core.tables.linking import FEW


def doubt_index(
    entered: Entered,
    events: DatedTable,
    flags: Floats | None,
    death: Floats,
    noise: float,
    wide: bool,
    ledger: Ledger,
) -> Iterator[Finding]:
    """Their subjects would pass for people with no index event, or who died during it.

    `flags` holds the event flags, if the file has them.
    """
    assert entered.meets is not None and entered.found is not None and events.happened is not None
    subject, time, found = events.subject, events.time, entered.found[events.subject]
    times, entry = on_one_clock(entered.recorded, ledger)
    entry = entry[subject] if "entry" in times else np.full(len(time), -np.inf)
    end = by_subject(times["end"], subject, len(death))[subject] if "end" in times else np.nan
    chosen, dated = entered.meets & events.happened, ~np.isnan(entered.recorded.times["stop"])
    since = chosen & (time >= entry)
    index = least_by_subject(time[since], subject[since], len(death))[subject]
    first = since & (time == index)

    # Unless something speaks for an event there, an empty date only says that there was none.
    ruled = entered.rule is not None and (not wide or GAP_NUMBER in entered.rule.column)
    told = ruled or flags is not None or (not wide and bool((ledger.lines < 0).any()))
    undated = chosen & ~dated & told & (ledger.lines[np.arange(len(time)) % ledger.rows] > 0)
    candidates = ledger.subjects_of(np.flatnonzero((chosen & dated) | undated))

    def note(code: str, marked: Flags, text: str, remedy: str) -> Iterator[Finding]:
        cells = np.flatnonzero(marked)
        if len(cells):
            many = ledger.subjects_of(cells) > FEW * candidates
            yield ledger.finding(code, "warning" if many else "note", cells, text, remedy)

    yield from note(
        "index-undated",
        undated,
        "Rows that could be the index event have no date, and were not taken for it",
        "Fill in the dates.",
    )
    if flags is not None:
        yield from note(
            "index-unflagged",
            entered.meets & np.isnan(flags) & (time >= entry) & ~(time >= index) & ~(time > end),
            "Rows that could be the index event have no event flag, and were not taken for it",
            "Fill in the flags.",
        )
    yield from note(
        "index-no-entry",
        chosen & dated & np.isnan(entry),
        "Subjects with no time of entry were counted as having no index event",
        "Fill in their entry, or choose no column for it.",
    )
    yield from note(
        "index-no-follow-up",
        chosen & (end < entry) & ~found,
        "Follow-up ends before entry, so these subjects were counted as having no index event",
        "Check their entry, and when their follow-up ended.",
    )
    yield from note(
        "index-after-end",
        first & ~found & ~(end < entry),
        "The index event is dated after the end of follow-up, so these subjects were left out",
        "Check when their follow-up ended.",
    )
    # The rows of a stay may outlive a death in it, but no later event can.
    over, died = entered.clock.times["entry"], death[subject] + noise
    later = events.happened & (time > over) & (death[subject] <= over)
    yield from note(
        "index-after-death",
        (first | later) & found & (events.day(time) > died),
        "Death is dated before the index event or a later one, so these subjects were left out",
        "Correct the times of death. If one stands for “alive”, read it as missing.",
    )
