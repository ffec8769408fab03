"""Closing the books: what the files hold, what each step took, and the cohort that is left."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.errors import InputError
from core.base.wording import NO, YES
from core.cohort.data import Cohort
from core.cohort.tallies import arm_names, by_arm, tally, tally_people
from core.follow_up.books import Books
from core.reading.cells import fold
from core.reading.table import Table
from core.records.facts import Exclusion, Flow, Missing
from core.records.mapping import Mapping
from core.records.record import EXCLUDING, ByArm, Record, Step, TableUse, total
from core.tables.coding import Coding
from core.tables.fields import Field, make_field
from core.tables.names import DEATH_VALUE, words

ArmValues = list[tuple[str, ...]]


@dataclass(frozen=True)
class Aside:
    """Subjects whom a step left out before their rows were checked.

    `subject` numbers every row of `table`, and `entry` holds the row at entry of each who is out.
    """

    step: Step
    table: Table
    subject: Ints
    entry: Ints


def _holding(field: Field | None, values: Iterable[str], pattern: str = "") -> Flags | bool:
    if field is None:
        return False
    levels = field.levels()
    chosen = [index for value in values if (index := levels.index(value)) is not None]
    chosen += [
        k for k, text in enumerate(levels.labels) if pattern and re.fullmatch(pattern, words(text))
    ]
    return np.isin(levels.codes, chosen)


def _tally_aside(aside: Aside, mapping: Mapping, arms: Sequence[Sequence[str]], gaps: int) -> ByArm:
    """By the codes alone, since these rows need not be valid, and may lack some columns."""
    table, subject = aside.table, np.tile(aside.subject, gaps)

    def cells(name: str | None) -> Field | None:
        try:
            return make_field(table, mapping.numbering, name, "", gaps) if name else None
        except InputError:
            return None

    def filled(name: str | None) -> Flags | bool:
        return ~field.missing if (field := cells(name)) else False

    def each(marked: Flags | bool) -> Ints:
        found = np.bincount(subject, np.broadcast_to(marked, len(subject)))
        return found[aside.subject[aside.entry]].astype(np.intp)

    flag, events = mapping.event or mapping.censored, filled(mapping.gap or mapping.stop)
    if flag:
        events = _holding(cells(flag), mapping.event_values or (NO if mapping.censored else YES))
    dead = filled(mapping.death_time)
    if mapping.death_values:
        dead |= _holding(cells(mapping.death), mapping.death_values)
    elif mapping.death:
        dead |= _holding(cells(mapping.death), () if mapping.death == flag else YES, DEATH_VALUE)
    arm, treatment = np.full(len(subject), len(arms)), cells(mapping.treatment)
    for code, values in enumerate(arms):
        arm[np.broadcast_to(_holding(treatment, values), len(arm))] = code
    return by_arm(arm[aside.entry], len(arms) + 1, each(events), each(dead) > 0)


def _arm_values(data: Cohort, treatment: Coding) -> ArmValues:
    """Every value that would mean each arm, the reference first."""
    if data.arms:
        return [(data.arms.levels[code],) for code in data.arm_order]
    plain = {fold(v) for v in (*treatment.ones, *treatment.others)} <= YES | NO
    return [
        (*side, *(YES if fold(side[0]) in YES else NO)) if plain else side
        for side in (treatment.others, treatment.ones)
    ]


def arms_at_entry(data: Cohort, treatment: Coding, entry: Ints) -> tuple[Ints, ArmValues]:
    """Every subject's place among the record's arms, from their cell at `entry`."""
    values = _arm_values(data, treatment)
    codes = [treatment.levels.labels.index(v[0]) for v in values] if treatment.levels else [0, 1]
    arm = np.full(len(entry), len(codes))
    for place, code in enumerate(codes):
        arm[treatment.arm[entry] == code] = place
    return arm, values


def close_books(
    data: Cohort,
    books: Books,
    arm: Ints,
    values: ArmValues,
    before: Sequence[Step],
    aside: Sequence[Aside],
    tables: Sequence[TableUse],
    mapping: Mapping,
    gaps: int,
) -> Record:
    """`values` place those set `aside` in an arm, and the steps `before` made the table."""
    held, steps = books.close(arm, len(values) + 1)
    early = [
        replace(each.step, account="cohort", taken=_tally_aside(each, mapping, values, gaps))
        for each in aside
    ]
    held = tuple(map(total, zip(held, *(step.taken for step in early), strict=True)))
    record = Record(
        arm_names(data), held, tally(data), (*before, *early, *steps), tables=tuple(tables)
    )
    if data.design:
        entries = tuple(np.bincount(data.arm_at_entry, minlength=2).tolist())
        record = replace(record, cohort=tally_people(data), entered=record.cohort, entries=entries)
    record.check()
    return record


def flow_of(record: Record, rows: int, missing: tuple[Missing, ...]) -> Flow:
    lines = (Exclusion(s.text, s.total.subjects, s.touched) for s in record.all(*EXCLUDING))
    return Flow(rows, total(record.held).subjects, tuple(lines), missing)
