"""From the rows to everybody's gaps: the rules of follow-up in turn, and the doubts they raise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError
from core.base.findings import Finding
from core.base.wording import listing
from core.enrolment.durations import clock_unit
from core.enrolment.entering import enter
from core.follow_up.endings import end_in_stays, find_deaths
from core.follow_up.episodes import form_gaps
from core.follow_up.event_log import from_log, since_entry
from core.follow_up.layouts import arrange
from core.follow_up.ledger import Ledger
from core.follow_up.row_values import entry_cells, from_then_on, outcomes, serves_entry
from core.follow_up.stretches import Stretches
from core.follow_up.study_close import close_study, fill_ends
from core.records.mapping import Mapping, display_name
from core.records.record import EXCLUDING, Step
from core.suspicions import closing, flags, histories, values
from core.suspicions.timing import changing_cells, suspect_timing
from core.tables.coding import EventCoding
from core.tables.filling import baseline_rows
from core.tables.roles import Roles
from core.tables.times import Clock, read_times


@dataclass(frozen=True)
class FollowedRows:
    """`everyone` has the stretches of all subjects, possible or not, and `entry` each one's cell.

    `spells` has one stretch per gap, of the subjects who are still in.
    """

    clock: Clock
    everyone: Stretches
    entry: Ints
    spells: Stretches
    died: Flags | None


def follow(
    roles: Roles,
    events: EventCoding,
    arms: Ints | None,
    covariates: list[Floats],
    ruled: list[str],
    mapping: Mapping,
    ledger: Ledger,
) -> FollowedRows:
    """`arms` has each cell's, unless treatment goes by date. `ruled` names the rules' columns."""
    clock = roles.clock()
    # Windows and times that the analyst gives are on the file's clock, whatever unit is shown.
    unit = clock_unit(roles, clock, mapping.unit)
    ledger.notes += [clock.note] if clock.note else []
    # An index event has already left some subjects out, so `History` doubted everybody's times.
    if not mapping.index:
        ledger.notes += doubt_times(roles, clock, bool(mapping.study_end))
    for role, field in roles.fields.items():
        if role not in clock.times and any(len(column.about.errors) for column in field.columns):
            ledger.notes += values.suspect_values(field, roles.dates)
    _open_books(roles, clock, events, ledger)
    clock = enter(clock, roles, events, mapping, ledger).clock
    if mapping.study_end:
        ledger.notes += closing.suspect_close(clock, events, mapping.study_end, unit, ledger)
    if mapping.layout == "log":
        clock = fill_ends(clock, events, mapping.study_end, ledger)
    rows, order = arrange_rows(roles, clock, events, mapping, ledger)
    if not len(rows.cell):
        raise nobody_left(ledger)
    ledger.notes += flags.suspect_inverted(roles, events, rows, bool(mapping.event_values))
    ledger.notes += flags.suspect_unmapped(roles, rows)
    ledger.notes += flags.find_unmapped_death(roles, events)
    ledger.notes += histories.suspect_times(roles, rows, order)
    rows, died = find_deaths(rows, clock, events, roles.shape, ledger)
    rows, died = close_study(rows, died, clock, mapping.study_end, unit, ledger)
    if "resume" in roles.fields or roles.shape.pauses:
        rows = end_in_stays(rows, ledger)
    in_rows, arms = arms is not None, np.full(len(ledger.subject), -1) if arms is None else arms
    arm = np.where(arms < 0, np.nan, arms)
    if in_rows and not len(changing_cells([arm], ledger.subject)):
        ledger.record(Step("treatment-steady"))
    if roles.shape.one_time_a_row:
        columns = [arm, *covariates, *_read_at_entry(roles, mapping, ruled)]
        rows = _place_values(rows, roles, clock, events, columns, ledger)

    valid = rows.only(~ledger.settle_faults(mapping.drop_invalid, mapping.confirmed)[rows.subject])
    if not len(valid.cell):
        raise nobody_left(ledger)
    counted = events.counted | (mapping.layout == "log")
    spells = form_gaps(valid, arms, counted, mapping.merge_within, unit, ledger)
    return FollowedRows(clock, rows, entry_cells(rows, ledger), spells, died)


def doubt_times(roles: Roles, clock: Clock, closed: bool) -> Iterator[Finding]:
    # A death or a discharge can be known long after the records end.
    dates = [clock.times[role] for role in clock.dated - {"death_time", "resume"}]
    for role, field in roles.fields.items():
        if role in clock.times:
            ends = role == ("end" if roles.shape.layout == "log" else "stop")
            yield from values.suspect_values(field, roles.dates, ends, closed, dates)
    timed = [roles.fields[role] for role in clock.times if role != "gap"]
    yield from values.suspect_packed(timed, roles.dates)


def _open_books(roles: Roles, clock: Clock, events: EventCoding, ledger: Ledger) -> None:
    """Without a flag, every row that has a time is an event."""
    timed = ~np.isnan(clock.times["gap" if roles.shape.layout == "gaps" else "stop"])
    dead = events.death.values == 1 if events.death else np.zeros(len(timed), dtype=bool)
    if "death_time" in clock.times:
        dead |= ~np.isnan(clock.times["death_time"])
    deaths = np.bincount(ledger.subject, dead, len(ledger.ids)) > 0
    ledger.books.hold(events.flags == 1 if roles.shape.flagged else timed, deaths)

    def named(*roles_used: str) -> tuple[str, ...]:
        return tuple(
            display_name(roles.fields[r].name) if r in roles.fields else "" for r in roles_used
        )

    endless = roles.shape.layout == "log" and "end" not in roles.fields
    ledger.record(Step("followed", "to the close" * endless, named("entry", "end")))
    if clock.style.day_one and clock.dated and set(clock.times) - clock.dated:
        ledger.record(Step("day-one"))
    if "resume" in roles.fields:
        ledger.record(Step("stays", terms=named("resume")))


def arrange_rows(
    roles: Roles, clock: Clock, events: EventCoding, mapping: Mapping, ledger: Ledger
) -> tuple[Stretches, Floats | None]:
    """The stretches, and the values of any order column."""
    shape, order = roles.shape, None
    if "order" in roles.fields:
        order = read_times({"order": roles.fields["order"]}, roles.dates).times["order"]
    if shape.layout == "log":
        # With --drop-invalid, a single log has always lost subjects with events outside follow-up.
        strict = mapping.drop_invalid and ledger.alone and not (mapping.resume or shape.wide)
        outside = mapping.outside or ("invalid" if strict else "skip")
        rows = from_log(clock, events.flags, events.counted, shape, outside, ledger)
    else:
        baseline = np.zeros(len(ledger.subject), dtype=bool)
        if shape.filled_down and not shape.wide:
            baseline = baseline_rows(roles.table, mapping.roles(), ledger.subject)
            baseline &= ~((events.flags == 1) & shape.flagged)
        rows = arrange(clock, order, events.flags, shape, baseline, ledger)
    if events.rules:
        rules = " and ".join(map(str, events.rules))
        terms = tuple(word for rule in events.rules for word in rule.words)
        step = Step("events-not-counted", f"without {rules}", terms)
        ledger.take_events(step, np.flatnonzero(~events.counted), "not counted")
    return rows, order


def _read_at_entry(roles: Roles, mapping: Mapping, ruled: list[str]) -> Iterator[Floats]:
    """The levels of the columns, other than the roles', that form subgroups or say who is in."""
    taken = {column for field in roles.fields.values() for column in field.columns}
    for setting, names in (("by", mapping.by), ("keep", ruled)):
        for field in (roles.field(name, setting) for name in names):
            if not (field.columns[0] in taken or roles.table.from_events(field.columns[0])):
                codes = field.levels().codes
                yield np.where(codes < 0, np.nan, codes)


def _place_values(
    rows: Stretches,
    roles: Roles,
    clock: Clock,
    events: EventCoding,
    columns: list[Floats],
    ledger: Ledger,
) -> Stretches:
    """Whether a row's values hold before or after its time is in doubt only where they change."""
    shape, changing = roles.shape, changing_cells(columns, ledger.subject)
    if not len(changing) and (shape.values_hold != "after" or shape.indexed):
        return rows
    time = since_entry(clock, ledger)
    event = outcomes(time, events.flags, shape)
    if shape.values_hold == "after":
        ledger.record(Step("values-after"))
        return from_then_on(rows, time, event, not len(changing), ledger)
    subjects = len(ledger.ids)
    has_baseline, has_entry = (
        np.bincount(ledger.subject, marked, subjects)[ledger.subject[changing]] > 0
        for marked in (np.isnan(time), serves_entry(time, event))
    )
    # Filled down, an undated row of a log is plainly the baseline.
    after = has_baseline & (shape.layout == "log" and shape.filled_down and not shape.values_hold)
    if after.any():
        ledger.record(Step("values-after", "baseline" * (not after.all())))
    if not after.all():
        ledger.record(Step("values-before", "no baseline" * bool(after.any())))
    # Times since entry have a row for every stretch, so only a further one at entry casts doubt.
    doubtful = ~after & (has_entry | (shape.layout == "log"))
    if doubtful.any() and not shape.values_hold:
        subjects = ledger.subjects_of(changing[doubtful])
        ledger.notes.append(suspect_timing(roles, subjects, bool(has_entry.all())))
    return rows


def nobody_left(ledger: Ledger) -> InputError:
    reasons = (step.text for step in ledger.books.steps if step.code in EXCLUDING)
    said = listing(reason[0].lower() + reason[1:] for reason in reasons)
    return InputError(
        "nobody-left", f"No subject is left to analyse: {said}. Check the columns' roles."
    )
