"""Doubts about how a study was set up, which need its arms as well as its histories."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.base.arrays import Ints
from core.base.doubt import with_answers
from core.base.errors import InputError
from core.base.findings import Finding, Fix
from core.enrolment.accounts import Aside
from core.enrolment.durations import clock_unit, days_in
from core.follow_up.event_log import since_entry
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.records.mapping import Mapping
from core.suspicions.arms import Sides, sides_of
from core.suspicions.immortal import suspect_immortal_time
from core.suspicions.index_stay import suspect_index_stay
from core.suspicions.late_entry import suspect_late_entry
from core.suspicions.losses import suspect_losses
from core.suspicions.selection import outcome_in, suspect_selection
from core.suspicions.spare import Spare, sample
from core.suspicions.timing import changing_cells
from core.suspicions.vital import suspect_undated_deaths
from core.tables.coding import Coding, EventCoding, code_treatment, read_events
from core.tables.conditions import parse_rule
from core.tables.roles import Roles, resolve
from core.tables.times import Clock

# One message for one cause.
EXPLAINS = {
    "suspect-late-entry": "late-start",
    "suspect-index-stay": "suspect-no-event-free",
    "suspect-rule-on-events": "suspect-no-event-free",
}


def doubt_study(
    roles: Roles,
    events: EventCoding,
    treatment: Coding,
    clock: Clock,
    gaps: Stretches,
    aside: Sequence[Aside],
    mapping: Mapping,
    ledger: Ledger,
) -> None:
    """`gaps` are those that will be analysed."""
    first, dated, subject = ~gaps.later, bool(clock.dated), ledger.subject
    sides = sides_of(treatment, gaps.subject[first], gaps.cell[first], len(ledger.ids))
    spare = Spare(roles, subject[: ledger.rows], sample(sides.code))
    steady = np.full(len(ledger.ids), not mapping.treated_by_date)
    steady[subject[changing_cells([treatment.values], subject)]] = False
    last = np.zeros(len(ledger.ids), dtype=np.intp)
    last[gaps.subject] = np.where(gaps.ending < 0, gaps.cell, gaps.ending) % ledger.rows
    unit = clock_unit(roles, clock, mapping.unit)
    # Earlier events are counted under the rules for events, before a later variable is made.
    may_add_rule = not any(step[1:2] == ("earlier-events",) for step in mapping.variables)

    found = [
        *_doubt_rules(aside, mapping),
        *_doubt_subgroups(roles, events, sides, mapping.by, subject),
        *suspect_immortal_time(spare, gaps, sides.only(steady), dated, days_in(unit)),
        *suspect_late_entry(spare, gaps, sides, dated, unit),
        *suspect_index_stay(roles, gaps, sides, dated, may_add_rule),
        *suspect_undated_deaths(spare, sides, last),
    ]
    # Under a close that was misread, everybody seems to have left before it.
    standing = {
        note.code for note in with_answers(ledger.notes, mapping.confirmed) if note.suspicion
    }
    if mapping.layout == "log" and "end" not in roles.fields and "suspect-close" not in standing:
        found += suspect_losses(spare, events, since_entry(clock, ledger), gaps, sides, dated)
    explained = {EXPLAINS.get(each.code) for each in found}
    # These come first, since mending one may well end other doubts.
    ledger.notes = [*found, *(note for note in ledger.notes if note.code not in explained)]


def blame_rule(
    error: InputError, aside: Sequence[Aside], notes: Sequence[Finding], mapping: Mapping
) -> InputError:
    """Those who were set aside can take with them an arm, or every value that means death."""
    lost = [note for note in notes if note.code.startswith("index-") and note.level == "warning"]
    if lost and error.code in ("one-arm", "nobody-left"):
        message = f"{lost[0].text()} As it is: {error.message}"
        return InputError(error.code, message, error.setting, error.fixes)
    if error.setting in ("death", "death_values"):
        for cause in _doubt_rules(aside, mapping):
            if cause.code == "suspect-rule-on-death":
                message = f"{cause.text()} As it is: {error.message}"
                return InputError(error.code, message, "keep", cause.fixes[:-1])
    return error


def _doubt_subgroups(
    roles: Roles, events: EventCoding, sides: Sides, by: tuple[str, ...], subject: Ints
) -> Iterator[Finding]:
    for name in by:
        field = roles.field(name, "by")
        if outcome := outcome_in(field, roles, events, subject):
            fixes = (Fix("Remove these subgroups", _without("by", by, name)),)
            yield from suspect_selection(field, None, outcome, sides, fixes)


def _doubt_rules(aside: Sequence[Aside], mapping: Mapping) -> Iterator[Finding]:
    """Judged on everybody, since those who remain may no longer show what a rule chose by."""
    ruled = [each for each in aside if each.step.code in ("rule", "rule-unknown")]
    if not any(len(each.entry) for each in ruled):
        return
    table, rows = ruled[0].table, ruled[0].subject
    # Who is out need not be valid.
    with suppress(InputError):
        roles = resolve(table, mapping, times_only=True)
        events = read_events(roles, mapping.event_values, mapping.death_values, ())
        subject = np.tile(rows, len(roles.fields["id"].columns))
        for text in mapping.keep:
            rule = parse_rule(text, table, roles.numbering, "keep")
            field = roles.field(rule.column, "keep")
            if not (outcome := outcome_in(field, roles, events, subject)):
                continue
            if outcome.kind == "survival":
                out = np.bincount(subject, rule.test(field, roles.dates)[0]) == 0
                # Leaving out those with no follow-up at all chooses by nothing that came later.
                if rule.value == "0" or not out.any():
                    continue
                outcome = replace(outcome, had=None if outcome.had is None else outcome.had & out)
            removed = _without("keep", mapping.keep, text)
            fixes = [Fix("Count only these events", (*removed, ("count_if", text)))]
            fixes = fixes * outcome.of_rows + [Fix("Remove the rule", removed)]
            sides = _sides_of_all(roles, mapping, subject)
            yield from suspect_selection(field, str(rule), outcome, sides, tuple(fixes))


def _sides_of_all(roles: Roles, mapping: Mapping, subject: Ints) -> Sides | None:
    """None where treatment changes, or cannot be read for those who are out."""
    try:
        field = roles.field(mapping.treatment, "treatment")
        treatment = code_treatment(field, mapping.treated, mapping.untreated, mapping.reference)
    except InputError:
        return None
    if len(changing_cells([treatment.values], subject)):
        return None
    cells = np.flatnonzero(treatment.arm >= 0)
    return sides_of(treatment, subject[cells], cells, subject.max() + 1)


def _without(setting: str, texts: tuple[str, ...], text: str) -> tuple[tuple[str, str | None], ...]:
    return ((setting, None), *((setting, other) for other in texts if other != text))
