"""Treatment by date: from prescriptions, from rows that state it, or from a start and a stop."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.doubt import doubt
from core.base.errors import InputError, require
from core.base.findings import Finding, fix
from core.base.progress import checkpoint
from core.base.sorted_rows import before, by_subject, continues, latest, order_by, running_max
from core.base.wording import YES, count, quoted
from core.cohort.courses import OTHER, TREATED, UNKNOWN, UNTREATED, Courses, make_courses
from core.cohort.dated import INSTANT
from core.enrolment.dated_tables import DatedTable, read_numbers
from core.reading.cells import fold
from core.reading.column import Column
from core.reading.numbers import parse_number
from core.records.mapping import Mapping
from core.records.prescribing import LONGEST_SUPPLY, RULES, USUAL_LAPSE, USUAL_SUPPLY
from core.records.record import Step
from core.records.syntax import join_list, split_list
from core.tables.coding import Coding, obvious_yes
from core.tables.conditions import Condition
from core.tables.fields import Field
from core.tables.linking import FEW, lines_of
from core.tables.making import of_texts
from core.tables.names import DRUG, STOPPED, SUPPLY, words

NEITHER = "(neither)"
ORDINARY = ("other-drugs", "overlaps", "repeats")
ReadTime = Callable[[Field, Ints], Floats]  # a column of times, given each cell's subject


@dataclass(frozen=True)
class DatedTreatment:
    """The `courses`, as a column of that `name` with the values `yes` and `no`."""

    name: str
    yes: str
    no: str
    courses: Courses
    steps: list[Step]
    notes: list[Finding]

    def column(self, states: Ints) -> Column:
        return of_texts(self.name, (self.no, self.yes, NEITHER), states)

    def coding(self, states: Ints) -> Coding:
        values = np.where((states == TREATED) | (states == UNTREATED), states, np.nan)
        return Coding(values, states, self.yes, self.no, (self.yes,), (self.no,), [])


def check_settings(mapping: Mapping) -> None:
    course, listed = mapping.treated_from is not None, mapping.prescriptions is not None
    ends = mapping.supply or mapping.treated_until
    for wrong, message, setting in (
        (
            course and listed,
            "Give prescriptions or a start of treatment, not both.",
            "treated_from",
        ),
        (
            course
            and (mapping.treatment or mapping.treated or mapping.untreated)
            and mapping.design != "new-users",
            "A start of treatment stands in place of a treatment column and its values. Only new "
            "users of two drugs need both.",
            "treated_from",
        ),
        (mapping.supply and not listed, "Days supplied need a table of prescriptions.", "supply"),
        (
            mapping.treated_until and not (course or listed),
            "A stop of treatment needs a start, or a table of prescriptions.",
            "treated_until",
        ),
        (
            mapping.supply and mapping.treated_until,
            "Give the days supplied or a stop date, not both.",
            "supply",
        ),
        (
            mapping.lapse is not None and not ends,
            "A lapse follows the end of a supply or a course. Give the days supplied or a stop.",
            "lapse",
        ),
        (
            (course or listed) and mapping.reference is not None,
            "Treatment by date compares two arms, since more can be weighted only where treatment "
            "is fixed. Give the treated and the untreated values.",
            "reference",
        ),
    ):
        require(not wrong, message, setting)


def from_start(
    rows: DatedTable, read_time: ReadTime, day: float, mapping: Mapping
) -> DatedTreatment:
    """`rows` is the table of events, which has the subjects' columns too."""
    if not mapping.treated_from:
        raise InputError("role-needed", "Choose the start of treatment.", "treated_from")
    subjects = int(rows.subject.max()) + 1

    def each(field: Field) -> Floats:
        times = read_time(field, rows.subject)
        own = by_subject(times, rows.subject, subjects)
        remedy = ", or read several courses as a table of prescriptions"
        field.refuse(times < own[rows.subject], "several-courses", "one time a subject", remedy)
        return own

    start, end = each(rows.field(mapping.treated_from, "treated_from")), np.full(subjects, np.nan)
    if mapping.treated_until:
        until = rows.field(mapping.treated_until, "treated_until")
        end = each(until)
        bad = (np.isnan(start) | (end < rows.day(start)))[rows.subject] & ~until.missing
        until.refuse(bad, "stop-before-start", "times after a start", " or the starts")
    drug, name, yes, no, notes = np.full(subjects, TREATED), "treatment", "1", "0", list[Finding]()
    if mapping.treatment:
        named = rows.field(mapping.treatment, "treatment")
        cells, yes, no = _read_drugs(replace(rows, usable=rows.subject >= 0), mapping, True, notes)
        drug, name = (
            by_subject(cells.astype(float), rows.subject, subjects).astype(np.intp),
            named.name,
        )
        remedy = ", or read several courses as a table of prescriptions"
        differs = (cells != UNKNOWN) & (cells != drug[rows.subject])
        named.refuse(differs, "several-courses", "one drug a subject", remedy)
        unnamed = ((drug == UNKNOWN) & ~np.isnan(start))[rows.subject]
        named.refuse(unnamed, "missing-values", "a drug for every start")
    treated, lapse = np.flatnonzero(~np.isnan(start)), mapping.lapse or 0.0
    end = np.nan_to_num(end[treated], nan=np.inf, posinf=np.inf) + lapse * day
    base = OTHER if mapping.treatment else UNTREATED
    courses = make_courses(treated, start[treated], drug[treated], end, base, OTHER)
    terms = mapping.treated_from, mapping.treated_until or "", mapping.treatment
    step = Step("treatment-dated", "course", terms, lapse)
    return DatedTreatment(name, yes, no, courses, [step], notes)


def from_rows(
    rows: DatedTable, read_time: ReadTime, day: float, death: Floats, mapping: Mapping
) -> DatedTreatment:
    """`death` has a time for each subject who died."""
    stated, notes = not (mapping.supply or mapping.treated_until), list[Finding]()
    with rows.blamed():
        drug, yes, no = _read_drugs(rows, mapping, stated, notes)
        checkpoint()
        own = rows.usable & (drug != UNKNOWN) & (stated | (drug != OTHER))
        cells = np.flatnonzero(own)
        marked = {"unnamed-drugs": rows.usable & (drug == UNKNOWN)}
        marked["other-drugs"] = rows.usable & ~own & (drug == OTHER)
        supply = np.full(len(own), np.inf)
        if not stated:
            supply = _read_supply(rows, cells, read_time, day, mapping)
        elif hint := _suspect_no_supply(rows):
            notes.append(hint)

    times = rows.time.copy()
    times[cells] = rows.times_of(cells)
    keys = (drug[cells], times[cells], np.nan_to_num(supply[cells], nan=np.inf))
    cells = cells[order_by(rows.subject[cells], *keys)]
    subject, time, arm, supply = rows.subject[cells], times[cells], drug[cells], supply[cells]
    # Whole days that were divided into longer units are seldom written exactly.
    slack = day / 2 if day < 1 else INSTANT
    same_drug = continues(subject) & (arm == np.roll(arm, 1))
    odd = "reversed" if mapping.treated_until else "odd-supplies"
    found = {odd: np.isnan(supply), "after-death": rows.day(time) > death[subject]}
    if not stated:
        found["open-prescriptions"] = np.isinf(supply)
        # From earlier rows alone, so that no later prescription changes today's cover.
        earlier = latest(np.isfinite(supply) | ~same_drug)
        usual = np.where(np.isfinite(supply[earlier]), supply[earlier], USUAL_SUPPLY * day)
        supply = np.where(np.isnan(supply), usual, supply)
        found["repeats"] = same_drug & (time == before(time))
        reach = before(running_max(time + supply, np.cumsum(~same_drug)))
        found["overlaps"] = same_drug & ~found["repeats"] & (time < reach - slack)
    lapse = 0.0 if stated else USUAL_LAPSE if mapping.lapse is None else mapping.lapse
    base, clash = OTHER if mapping.untreated else UNTREATED, UNKNOWN if stated else OTHER
    courses = make_courses(subject, time, arm, time + supply + lapse * day, base, clash, slack)
    found["both-drugs"] = _clashing(subject, time, arm)
    for code, flags in found.items():
        marked[code] = np.bincount(cells[flags], minlength=len(own)) > 0

    how = "stated" if stated else "until" if mapping.treated_until else "supply"
    fixed = mapping.supply if mapping.supply and not rows.table.find(mapping.supply) else ""
    terms = (rows.name, yes, no * bool(mapping.untreated), fixed)
    steps = [Step("treatment-dated", how, terms, lapse, touched=len(cells))]
    for code, rule in RULES.items():
        if code in marked and (n := int(marked[code].sum())):
            steps.append(Step("prescriptions", code, value=n))
            grave = code not in ORDINARY and n > FEW * len(cells)
            where = lines_of(rows.table, np.flatnonzero(marked[code]) % len(rows.table))
            message = f"{rule[stated]} ({count(n, 'row')}; {where})."
            notes.append(Finding(f"rx-{code}", "warning" if grave else "note", message))
    name = rows.field(mapping.treatment, "treatment").name if mapping.treatment else "treatment"
    return DatedTreatment(name, yes, no, courses, steps, rows.said(notes))


def _clashing(subject: Ints, time: Floats, arm: Ints) -> Flags:
    """The rows that share their time with one of another drug."""
    order = order_by(subject, time, arm)
    moment = np.cumsum(~continues(subject[order]) | (time[order] != before(time[order]))) - 1
    mixed = np.bincount(moment, continues(moment) & (arm[order] != np.roll(arm[order], 1))) > 0
    found = np.empty(len(order), dtype=bool)
    found[order] = mixed[moment]
    return found


def _read_drugs(
    rows: DatedTable, mapping: Mapping, stated: bool, notes: list[Finding]
) -> tuple[Ints, str, str]:
    """Each row's arm, and what to call the treated and the untreated."""
    if not mapping.treatment:
        if mapping.treated or mapping.untreated or stated or _holds_several_drugs(rows):
            raise InputError("role-needed", "Choose the column that names the drug.", "treatment")
        return np.full(len(rows.time), TREATED), "1", "0"
    field = rows.field(mapping.treatment, "treatment")
    levels, treated = field.levels(), mapping.treated
    plain = (0,) if len(levels.labels) == 1 else obvious_yes(levels.labels)
    if not (treated or plain):
        message = f"Column {quoted(field.name)} holds {levels.tally()}. Say which mean treated."
        raise InputError("treated-needed", message, "treated")

    def listed(text: str, setting: str) -> tuple[Flags, str]:
        # One value may hold a comma.
        values = (text,) if levels.index(text) is not None else split_list(text)
        rule = Condition(field.name, "=", join_list(values), setting)
        require(bool(values), "Give at least one value.", setting)
        return rows.meeting([replace(rule, column=mapping.treatment)], notes), ", ".join(values)

    ones, yes = listed(treated or join_list(levels.labels[k] for k in plain or ()), "treated")
    drug = np.where(field.missing, UNKNOWN, np.where(ones, TREATED, OTHER))
    if not mapping.untreated:
        drug[(drug == OTHER) & stated] = UNTREATED
        return drug, yes, "0" if fold(yes) in YES else f"no {yes}"
    others, no = listed(mapping.untreated, "untreated")
    require(
        bool((others & ~ones).any()),
        "The treated and the untreated values must differ.",
        "untreated",
    )
    drug[others & ~ones] = UNTREATED
    return drug, yes, "other " * bool((others & ones).any()) + no


def _holds_several_drugs(rows: DatedTable) -> bool:
    """A table with no column of drugs holds one drug. One with such a column must say which."""
    return any(
        re.fullmatch(DRUG, words(column.name)) and len(column.distinct()[1]) > 1
        for column in rows.table.columns
    )


def _read_supply(
    rows: DatedTable, cells: Ints, read_time: ReadTime, day: float, mapping: Mapping
) -> Floats:
    """On the files' clock: NaN where it cannot be used, and infinite where there is no stop."""
    supply = np.full(len(rows.time), np.nan)
    if mapping.treated_until:
        until = rows.field(mapping.treated_until, "treated_until").only(cells)
        stop, start = read_time(until, rows.subject[cells]), rows.time[cells]
        length = np.where(stop >= rows.day(start), np.maximum(stop - start, 0), np.nan)
        supply[cells] = np.where(until.missing, np.inf, length)
        return supply
    name = mapping.supply or ""
    if not (rows.table.find(name) or np.isnan(days := parse_number(name))):
        require(0 < days < np.inf, "The days supplied must be more than 0.", "supply")
        return np.full(len(supply), days * day)
    field = rows.field(name, "supply").only(cells)
    message = f"{quoted(field.name)} is in {field.columns[0].unit}. Give a column of days."
    require(fold(field.columns[0].unit) in ("", "d", "day", "days"), message, "supply")
    given = read_numbers(field)
    supply[cells] = np.where((given > 0) & (given <= LONGEST_SUPPLY), given * day, np.nan)
    return supply


def _suspect_no_supply(rows: DatedTable) -> Finding | None:
    for column in rows.table.columns if rows.linked else ():
        for pattern, kind, setting in (
            (SUPPLY, "number", "supply"),
            (STOPPED, "date", "treated_until"),
        ):
            if column.kind == kind and re.fullmatch(pattern, words(column.name)):
                return doubt(
                    "suspect-no-supply",
                    column.name,
                    f"Each row was read as stating the treatment until the subject's next row, but "
                    f"{quoted(column.name)} seems to say how long a prescription lasts.",
                    "As it is, a last prescription never runs out, and any other drug ends it.",
                    fix(f"Use {quoted(column.name)}", **{setting: column.name}),
                )
    return None
