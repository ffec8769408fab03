"""A table's rows on the subjects' clock, and the variables that are looked up in them."""

import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError, require
from core.base.findings import Finding, Fix, fix
from core.base.wording import count, listing, quoted
from core.cohort.dated import Lookup, Moments, by_moment, sort_dated
from core.follow_up.same_day import DAYS
from core.reading.column import Column
from core.reading.numbers import parse_number
from core.reading.table import Table
from core.records.forms import GAP_NUMBER, DateStyle, Numbering
from core.records.linking import EVENTS
from core.records.mapping import Mapping
from core.records.setting import settings_of
from core.records.variables import LookBack
from core.suspicions.mixtures import suspect_mixture
from core.suspicions.values import suspect_values
from core.tables.coding import spelling_notes
from core.tables.conditions import ORDERINGS, Condition, parse_rule
from core.tables.fields import Field, make_field
from core.tables.linking import Linked, in_table
from core.tables.making import of_levels, of_numbers, of_texts
from core.tables.names import CODED, words

SETTING = "variables"
HALF_LIMITS = fix(settings_of(Mapping)["half_limits"].label, half_limits="")


@dataclass(frozen=True, eq=False)
class DatedTable:
    """`subject` and `time` have a value for every cell, of which some are `usable`.

    The table of events is not `linked`. There, `happened` marks the rows that its flag calls
    events, and `counted` those that are outcomes.
    """

    table: Table
    subject: Ints
    time: Floats
    usable: Flags
    dates: DateStyle
    calendar: bool
    linked: Linked | None = None
    happened: Flags | None = None
    counted: Flags | None = None
    numbering: Numbering = Numbering()
    _fields: dict[tuple[str, str], Field] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.linked.title if self.linked else EVENTS

    def field(self, name: str, setting: str) -> Field:
        """Kept, since many variables may ask for one column's codes."""
        if (name, setting) not in self._fields:
            gaps = len(self.time) // len(self.table)
            found = make_field(self.table, self.numbering, name, setting, gaps)
            self._fields[name, setting] = found
        return self._fields[name, setting]

    def day(self, times: Floats) -> Floats:
        return np.floor(times) if self.calendar else times

    def times_of(self, cells: Ints) -> Floats:
        """Clock times order a subject's rows of one day only if all of them have one."""
        time, day = self.time[cells], self.day(self.time[cells])
        if (plain := time == day).all() or not plain.any():
            return time
        keys = self.subject[cells] * DAYS + day
        return np.where(np.isin(keys, keys[plain]), day, time)

    def blamed(self) -> AbstractContextManager[None]:
        return in_table(self.name, self.linked.address) if self.linked else nullcontext()

    def said(self, notes: Sequence[Finding]) -> list[Finding]:
        return self.linked.said(notes) if self.linked else list(notes)

    def rule(self, text: str, setting: str) -> Condition:
        return parse_rule(text, self.table, self.numbering, setting)

    def meeting(self, rules: Sequence[Condition], notes: list[Finding]) -> Flags:
        chosen = self.usable.copy()
        # In a long table, a result is a number only for the tests that the other rules choose.
        for rule in sorted(rules, key=lambda rule: rule.sign in ORDERINGS):
            cells = self.field(rule.column, rule.setting)
            if rule.sign in ORDERINGS and GAP_NUMBER not in rule.column:
                rows = np.flatnonzero(chosen)
                chosen[rows] = len(rows) and rule.test(cells.only(rows), self.dates)[0]
                continue
            chosen &= rule.test(cells, self.dates)[0]
            if unmet := rule.unmet(cells):
                message = f"Column {quoted(cells.name)} never holds {listing(map(quoted, unmet))}."
                notes.append(Finding("codes-unmatched", "warning", message, "Check the spelling."))
        return chosen


@dataclass(frozen=True)
class DatedVariable:
    """`column` gives its values at any moments, from the `lookup`."""

    column: Callable[[Moments], Column]
    lookup: Lookup
    notes: list[Finding]


def read_variable(
    step: LookBack, rows: DatedTable, day: float, codes: bool, half_limits: bool
) -> DatedVariable:
    """`day` is one day on the files' clock. With `codes`, numbers are categories."""
    notes: list[Finding] = []
    with rows.blamed():
        rules = [rows.rule(text, SETTING) for text in step.rules]
        chosen = rows.meeting(rules, notes)
        if step.kind == "last":
            column, lookup = _last(step, rows, chosen, rules, day, codes, half_limits, notes)
        else:
            column, lookup = _counted(step, rows, chosen, day)
    return DatedVariable(column, lookup, rows.said(notes))


def read_numbers(field: Field, remedies: tuple[Fix, ...] = ()) -> Floats:
    """A few texts among them can be declared missing at a click."""
    try:
        return field.numbers(", or add their text to the column's codes for missing", "missing_in")
    except InputError as error:
        fixes = remedies + field.as_missing(np.isnan(field.raw_numbers()), limits_too=True)
        raise InputError(error.code, error.message, error.setting, fixes or error.fixes) from None


def _read_results(field: Field, half_limits: bool, notes: list[Finding]) -> Floats:
    """Those beyond a limit are the lowest or the highest, and so not missing at random."""
    if not np.isnan(field.raw_numbers()).any():
        return read_numbers(field)
    codes, texts = field.spellings()
    found = (re.fullmatch(r"([<≤>≥])=?\s*([\d.,]+)", text) for text in texts)
    limits = np.array(
        [
            parse_number(m[2], field.columns[0].mark) / (1 + (m[1] in "<≤")) if m else np.nan
            for m in found
        ]
    )
    if np.isnan(limits).all():
        return read_numbers(field)
    if not half_limits:
        return read_numbers(field, HALF_LIMITS)
    (column,), beyond = field.columns, ~np.isnan(limits[codes])
    message = (
        f"In {quoted(field.name)}, {count(beyond.sum(), 'result')} beyond a limit counted as half "
        "a lower limit, or as an upper one."
    )
    notes.append(Finding("limits-read", "note", message))
    numbers = np.where(beyond, limits[codes], column.numbers)
    return read_numbers(replace(field, columns=(replace(column, numbers=numbers),)))


def _lookup(rows: DatedTable, chosen: Flags, found: Lookup) -> Lookup:
    if rows.counted is None:
        return found
    events, shared = (
        sort_dated(rows.subject[cells], rows.time[cells])
        for cells in (rows.counted & rows.usable, rows.counted & chosen)
    )
    return replace(found, events=events, shared=shared)


def _counted(
    step: LookBack, rows: DatedTable, chosen: Flags, day: float
) -> tuple[Callable[[Moments], Column], Lookup]:
    if rows.happened is not None and not step.rules:
        chosen = chosen & rows.happened
    found = sort_dated(rows.subject[chosen], rows.time[chosen])
    lookup = _lookup(rows, chosen, Lookup(found, step.days * day))
    most = 1 if step.kind == "any" else np.inf
    return lambda at: of_numbers(step.name, np.minimum(lookup.count(at), most)), lookup


def _holds_amounts(field: Field) -> bool:
    """Mostly numbers, or limits such as >60, in a column that is not named like a code."""
    if field.columns[0].order or field.kind == "date" or re.search(CODED, words(field.name)):
        return False
    wordy = np.isnan(field.raw_numbers())
    if 2 * wordy.sum() >= len(wordy) and not wordy.all():
        codes, texts = field.spellings()
        wordy &= ~np.array([bool(re.match(r"[<>≤≥]", text)) for text in texts])[codes]
    return bool(2 * wordy.sum() < len(wordy))


def _last(
    step: LookBack,
    rows: DatedTable,
    chosen: Flags,
    rules: list[Condition],
    day: float,
    codes: bool,
    half_limits: bool,
    notes: list[Finding],
) -> tuple[Callable[[Moments], Column], Lookup]:
    message = f"{quoted(step.column)} has a column for each gap, so it can be a covariate as it is."
    require(GAP_NUMBER not in step.column, message, SETTING)
    whole = rows.field(step.column, SETTING)
    chosen = chosen & ~whole.missing
    cells = np.flatnonzero(chosen)
    require(len(cells) > 0, f"No row has a value for {quoted(step.name)}.", SETTING)
    source = whole.only(cells)
    if rows.linked:
        notes += suspect_mixture(step, rows.table, cells, rules)
    amounts = not codes and _holds_amounts(source)
    if amounts:
        values = _read_results(source, half_limits, notes)
        notes += suspect_values(source, rows.dates)
    else:
        levels = source.levels()
        values = levels.codes.astype(float)
        notes += spelling_notes(source, levels)
    found, values = by_moment(rows.subject[cells], rows.times_of(cells), values, amounts)
    if clashes := int(np.isnan(values).sum()):
        message = (
            f"{quoted(step.name)} is missing where rows of one date disagree ({clashes:,} dates)."
        )
        notes.append(Finding("values-disagree", "note", message))
    lookup = _lookup(rows, chosen, Lookup(found, step.days * day, values))

    def column(at: Moments) -> Column:
        latest = lookup.last(at)
        if amounts:
            return of_numbers(step.name, latest)
        places = np.nan_to_num(latest, nan=-1).astype(np.intp)
        if source.kind == "date":
            return of_texts(step.name, levels.labels, places)
        return of_levels(step.name, levels.labels, places, source)

    return column, lookup
