"""Events in the year before entry, for a check of balance where they are no covariate."""

import numpy as np

from core.base.arrays import Floats
from core.base.findings import fix
from core.base.wording import span
from core.cohort.data import EarlierEvents
from core.enrolment.durations import clock_unit, days_in
from core.follow_up.event_log import events_before_entry, since_entry
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.records.mapping import Mapping
from core.records.syntax import join_list
from core.suspicions.spare import unused_name
from core.tables.coding import EventCoding
from core.tables.roles import Roles
from core.tables.times import Clock

YEAR = 365


def count_earlier(
    roles: Roles,
    events: EventCoding,
    clock: Clock,
    gaps: Stretches,
    x: list[Floats],
    mapping: Mapping,
    ledger: Ledger,
) -> EarlierEvents | None:
    """None if no event precedes entry, or the count is one of `x`, the gaps' covariates."""
    if mapping.layout != "log":
        return None
    since = since_entry(clock, ledger)
    early = events.counted & (events.flags == 1) & (since < 0)
    if not early.any():
        return None
    days = days_in(clock_unit(roles, clock, mapping.unit))
    window, period = round(YEAR / (days or 1)), "in the year before entry"
    if days is None:
        everything = since[early].min() >= -window
        period = (
            "before entry"
            if everything
            else f"in the {span(window, mapping.unit or '')} before entry"
        )
    counts = events_before_entry(clock, events.flags, early, window, mapping.merge_within, ledger)
    first = ~gaps.later
    counts = counts[gaps.subject[first]]
    if not np.ptp(counts) or any(np.array_equal(counts, values[first]) for values in x):
        return None
    name = unused_name("earlier_events", roles.table)
    add = fix(
        "Adjust for earlier events",
        variables=join_list([name, "earlier-events", str(window)]),
        covariates=join_list([*mapping.covariates, name]),
    )
    return EarlierEvents(counts, period, add)
