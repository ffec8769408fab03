"""Each subject's clock: the order of one day's times, and entry at an index event."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.sorted_rows import by_subject
from core.follow_up.endings import dated_deaths
from core.follow_up.event_log import check_entry, find_index, on_one_clock
from core.follow_up.ledger import Ledger
from core.follow_up.same_day import settle_days
from core.reading.table import Table
from core.records.mapping import ANY, Mapping
from core.tables.coding import EventCoding
from core.tables.conditions import Condition, parse_rule
from core.tables.roles import Roles, resolve
from core.tables.times import Clock


@dataclass(frozen=True)
class Entered:
    """With an index event, `found` says who has one, and `meets` which cells meet its rule.

    `recorded` is the clock before that.
    """

    clock: Clock
    recorded: Clock
    found: Flags | None = None
    rule: Condition | None = None
    meets: Flags | None = None


def read_timing(table: Table, mapping: Mapping) -> tuple[Roles, Ledger]:
    """The roles that time the rows, for steps that come before treatment is known."""
    roles = resolve(table, mapping, times_only=True)
    return roles, Ledger(roles.fields["id"])


def enter(
    clock: Clock, roles: Roles, events: EventCoding, mapping: Mapping, ledger: Ledger
) -> Entered:
    clock = settle_days(clock, ledger.subject, len(ledger.ids))
    if not mapping.index:
        return Entered(clock, clock)
    check_entry(clock, ledger)
    happened, rule, meets = events.flags == 1, None, events.counted
    if mapping.index.lower() != ANY:
        rule = parse_rule(mapping.index, roles.table, roles.numbering, "index")
        meets = rule.test(roles.field(rule.column, "index"), roles.dates)[0]
    counted, chosen = happened & events.counted, happened & meets
    entry, found = find_index(clock, counted, chosen, mapping.merge_within, ledger)
    times = on_one_clock(clock, ledger)[0] | {"entry": entry[ledger.subject]}
    dated = clock.dated and frozenset(times)
    return Entered(replace(clock, times=times, dated=dated), clock, found, rule, meets)


def find_ends(
    times: dict[str, Floats], events: EventCoding, in_log: bool, ledger: Ledger
) -> tuple[Floats, Floats]:
    """When each subject's record ends, and when they died, on the clock that `times` share."""

    def each(values: Floats) -> Floats:
        return by_subject(values, ledger.subject, len(ledger.ids))

    unknown = np.full(len(ledger.subject), np.nan)
    end = each(times.get("end", unknown) if in_log else times["stop"])
    death = dated_deaths(times, events, ledger)
    if events.death:
        dead = events.death.values == 1
        death = np.where(np.isnan(death) & (each(1.0 * dead) > 0), end, death)
    return end, death
