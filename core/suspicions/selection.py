"""Rules and subgroups that divide subjects by what happened to them after entry."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.doubt import doubt
from core.base.findings import Finding, Fix
from core.base.wording import quoted
from core.suspicions.arms import Sides
from core.suspicions.chance import lopsided
from core.suspicions.survival import tells_follow_up
from core.suspicions.vital import agrees, dead_levels, known_deaths, names_death
from core.tables.coding import EventCoding
from core.tables.fields import Field
from core.tables.levels import Levels
from core.tables.names import DEATH, words
from core.tables.roles import Roles

STRAY = 0.03
MOST_LEVELS = 12
SAMPLE = 300
NAMED = "looks like a record of death"
FATES = {
    "death": ("died", "deaths"),
    "survival": ("died and were left out", "early deaths"),
    "events": ("had an event", "events"),
}


@dataclass(frozen=True)
class Revealed:
    """What a column tells: `kind` is 'death', 'survival' or 'events'.

    `had` marks who died or had an event, if known. `of_rows` says that it describes single events.
    """

    kind: str
    evidence: str
    had: Flags | None
    of_rows: bool = False


def outcome_in(field: Field, roles: Roles, events: EventCoding, subject: Ints) -> Revealed | None:
    """`subject` is that of each cell."""

    def anywhere(cells: Flags) -> Flags:
        return np.bincount(subject, cells) > 0

    def has_role(*names: str) -> bool:
        return any(field.columns[0] in roles.fields[n].columns for n in names if n in roles.fields)

    dead = known_deaths(roles, events, subject)
    timed = ~(roles.fields.get("stop") or roles.fields["gap"]).missing
    event = events.flags == 1 if roles.shape.flagged else timed
    had, filled = anywhere(event), ~field.missing
    if has_role("event", "censored"):
        return Revealed("events", "is the event flag", had)
    if has_role("death", "death_time"):
        return Revealed("death", "records death", dead)
    if has_role("id", "treatment", "entry", "start", "order"):
        return None
    if has_role("end"):
        return Revealed("survival", "is the end of follow-up", dead)

    few = len(set(field.columns[0].cells(0, SAMPLE))) <= MOST_LEVELS + 1
    levels = field.levels() if few else None
    levels = levels if levels and len(levels.labels) <= MOST_LEVELS else None
    with_value = anywhere(filled)
    marks = [with_value, anywhere(field.raw_numbers() > 0)]
    marks += [anywhere(levels.codes == c) for c in range(len(levels.labels))] if levels else []
    if names_death(field.name, levels.worded if levels else ()):
        if dead is None:
            said = _said_dead(field, levels)
            return Revealed("death", NAMED, None if said is None else anywhere(said))
        if any(_records(m, dead) or _records(~m, dead) for m in marks):
            return Revealed("death", NAMED, dead)
    if roles.table.from_events(field.columns[0]) or _within(with_value, had):
        of_rows = _within(filled, event)
        return Revealed("events", "has a value only for those who had an event", had, of_rows)
    # A value typed once, on the first row, also stands mostly beside events.
    if _within(filled, event) and filled.sum() > 1.2 * with_value.sum():
        return Revealed("events", "has a value only on the rows of events", had, True)
    for kind, truth, what in (("death", dead, "who died"), ("events", had, "who had an event")):
        if truth is not None and any(_same(m, truth) or _same(~m, truth) for m in marks):
            return Revealed(kind, f"tells {what}", truth)
    if tells_follow_up(field, roles, subject, dead):
        return Revealed("survival", "tells how long they were followed", dead)
    return None


def _said_dead(field: Field, levels: Levels | None) -> Flags | None:
    if levels and (codes := dead_levels(field.name, levels.worded)):
        return np.isin(levels.codes, codes)
    return ~field.missing if field.missing.any() and re.search(DEATH, words(field.name)) else None


def _records(marked: Flags, dead: Flags) -> bool:
    """With so many marks to try, agreement must be exact or beyond chance."""
    return bool((marked == dead).all()) or (agrees(marked, dead) and lopsided(marked, dead))


def _within(marked: Flags, group: Flags) -> bool:
    """Whether hardly any but `group` are marked, beyond chance."""
    if group.all() or not group.any():
        return False
    return marked[~group].mean() <= STRAY * marked[group].mean() and lopsided(marked, group)


def _same(marked: Flags, group: Flags) -> bool:
    return _within(marked, group) and _within(~marked, ~group)


def suspect_selection(
    field: Field, rule: str | None, outcome: Revealed, sides: Sides | None, fixes: tuple[Fix, ...]
) -> Iterator[Finding]:
    """Without a `rule`, the column forms subgroups."""
    fate, noun = FATES[outcome.kind]
    bias = f"This favours whichever arm has more {noun}."
    # Holding an outcome fixed hides that one arm has more of it.
    counted = rule or outcome.kind != "survival"
    if sides and counted and outcome.had is not None and (most := sides.most(outcome.had)):
        bias = f"This favours {most[0]}, of whom more {fate}: {most[1]}."
    lead = f"The rule {quoted(rule)} chooses subjects" if rule else "Subgroups are formed"
    remedy = "Use only what was known at entry."
    if rule and outcome.of_rows:
        remedy = "To count only some events, make it a rule for events."
    yield doubt(
        f"suspect-{'rule' if rule else 'subgroup'}-on-{outcome.kind}",
        field.name,
        f"{lead} by their outcome, since {quoted(field.name)} {outcome.evidence}. {bias}",
        remedy,
        fixes,
    )
