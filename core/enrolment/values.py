"""Treatment and covariates as they stood at each gap's start: Z(j) and X(j)."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.wording import ARMS, count, quoted, was
from core.cohort.courses import TREATED, UNKNOWN, UNTREATED, Courses
from core.cohort.data import Covariate
from core.cohort.dated import Moments
from core.enrolment.covariates import Columns, read_covariate
from core.enrolment.design_settings import fitting_design
from core.enrolment.preparing import Preparation
from core.enrolment.prescribing import DatedTreatment
from core.enrolment.variables import derive
from core.follow_up.ledger import Ledger
from core.follow_up.stretches import Stretches
from core.reading.table import Table
from core.records.mapping import Mapping
from core.records.variables import TIME_ZERO, changing, is_dated, sources
from core.tables.coding import Coding
from core.tables.fields import Field, make_field
from core.tables.making import of_times
from core.tables.roles import Roles

FEW_AT_ENTRY = 0.25
CHECK = "Check the dates, and the values that mean each arm."
LATE = "The arms are compared from entry. A design compares them from each start instead."
MERGE_SAME_DAY = fix("Merge events on one day", merge_within="0")


@dataclass(frozen=True)
class Values:
    """`treatment` and `columns` have a value for each spell, and `by_cell` for each cell.

    `dated` names those that were looked up. `astray` is each spell's time on another treatment than
    at its start, where that can be known. `courses` are on study time, with the ledger's numbers.
    """

    treatment: Coding
    by_cell: Coding
    columns: Columns
    dated: frozenset[str]
    astray: Floats | None
    courses: Courses | None = None


def read_values(
    spells: Stretches,
    roles: Roles,
    treatment: Coding | None,
    in_rows: dict[Field, tuple[Covariate, Floats]],
    work: Preparation,
    mapping: Mapping,
    ledger: Ledger,
) -> Values:
    """Whatever is not `in_rows`, or has no `treatment` there, is looked up in the history."""
    names = frozenset(field.name for field in roles.covariates if field not in in_rows)
    if names or not treatment:
        assert work.history is not None
        number = numbers_in_history(work, ledger)
        starts = work.history.at_starts(spells, number)
    table = variables_at(work, spells.cell % ledger.rows, starts, mapping) if names else None
    ordered = covariates_at(spells.subject, spells.cell, table, roles, in_rows, ledger)
    if treatment:
        return Values(treatment.take(spells.cell), treatment, ordered, names, spells.astray)
    assert work.history is not None and work.treatment is not None
    given, history = work.treatment, work.history
    state = given.courses.at(starts.subject, starts.known)
    _check_starts(given, starts, spells, state, ledger)
    entry = given.courses.at(number, history.at_entry().known[number])
    entry[spells.subject[~spells.later]] = state[~spells.later]
    return Values(
        given.coding(state),
        given.coding(entry[ledger.subject]),
        ordered,
        names | {given.name},
        _astray(given.courses, starts, spells, state),
        given.courses.of(number, len(history.origin), history.origin[number], 1.0),
    )


def numbers_in_history(work: Preparation, ledger: Ledger) -> Ints:
    number = np.empty(len(ledger.ids), dtype=np.intp)
    number[ledger.subject[: ledger.rows]] = work.subject
    return number


def covariates_at(
    subject: Ints,
    cell: Ints,
    dated: Table | None,
    roles: Roles,
    in_rows: dict[Field, tuple[Covariate, Floats]],
    ledger: Ledger,
) -> Columns:
    """At some moments: from the `cell` that holds then, or from the moment's row of `dated`."""
    columns: Columns = []
    for field in roles.covariates:
        if field in in_rows:
            columns.append((in_rows[field][0], in_rows[field][1][cell]))
            continue
        assert dated is not None
        own = make_field(dated, roles.numbering, field.name, "covariates", 1)
        covariate, x, notes = read_covariate(own, field.name in roles.categorical, subject)
        columns.append((covariate, x))
        ledger.notes += notes
    return columns


def variables_at(
    work: Preparation, rows: Ints, moments: Moments, mapping: Mapping, zero: Floats | None = None
) -> Table:
    """A row for each moment, with the variables that rest on dated rows made anew.

    `zero` is what time zero stands for in them, if not for the moment itself.
    """
    assert work.history is not None
    steps = changing(mapping.variables)[0]
    read = {work.table.find(name) for step in steps for name in sources(step)}
    table = replace(work.table, columns=tuple(c for c in work.table.columns if c in read))
    table = table.take(rows)
    if table.find(TIME_ZERO):
        now = of_times(TIME_ZERO, moments.time if zero is None else zero, moments.calendar)
        table = table.with_column(replace(now, lines=table.lines))
    for step in steps:
        if is_dated(step):
            made = work.history.variable(step).column(moments)
            table = table.with_column(replace(made, lines=table.lines))
        else:
            table = derive(table, mapping, [step])
    return table


def arm_called(code: int, name: str) -> str:
    """'treated (“A”)', or just 'treated' where the value adds nothing."""
    return ARMS[code == TREATED] + f" ({quoted(name)})" * (name not in ("0", "1"))


def _check_starts(
    given: DatedTreatment, starts: Moments, spells: Stretches, state: Ints, ledger: Ledger
) -> None:
    """Every weight rests on the first gap's, so both arms must be there at entry."""
    first, courses = ~spells.later, given.courses
    design = fitting_design(courses.base != UNTREATED)
    for code, name in ((TREATED, given.yes), (UNTREATED, given.no)):
        arm = arm_called(code, name)
        begun = np.isin(starts.subject[first], courses.changes.subject[courses.state == code])
        at_entry = int((state[first] == code).sum())
        ever = int((begun | (state[first] == code)).sum())
        if not at_entry:
            why = f"{ever:,} are so at some other time. {LATE}" if ever else CHECK
            raise InputError(
                "one-arm",
                f"Nobody is {arm} at entry. {why}",
                "design" if ever else None,
                design * bool(ever),
            )
        if at_entry < FEW_AT_ENTRY * ever:
            few = f"{count(at_entry, 'subject')} {was(at_entry)} {arm}"
            message = f"Only {few} at entry, of {ever:,} who ever were."
            ledger.notes.append(Finding("few-at-entry", "warning", message, LATE, fixes=design))
    earlier = courses.at(starts.subject, starts.time - starts.noise)
    ledger.note(
        "event-at-change",
        "warning",
        spells.cell[(spells.length == 0) & (spells.event == 1) & (state != earlier)],
        "Treatment changes on the day of a gap of length zero, whose event was credited to the new "
        "treatment although it may have come first",
        "Merge events within 0 days, or enter at an index event.",
        MERGE_SAME_DAY,
    )


def _astray(courses: Courses, starts: Moments, spells: Stretches, state: Ints) -> Floats:
    timed = np.flatnonzero(~np.isnan(spells.length + starts.time))
    start = starts.time[timed]
    spell, begins, ends, then = courses.pieces(
        starts.subject[timed], start, starts.known[timed], start + spells.length[timed]
    )
    away = (then != state[timed][spell]) & (then != UNKNOWN) & (ends - begins > starts.noise)
    return np.bincount(timed[spell], np.where(away, ends - begins, 0), len(state)).astype(float)
