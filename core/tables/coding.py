"""Which values mean treated, an event, and death."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError, require
from core.base.findings import Finding
from core.base.wording import NO, YES, listing, quoted
from core.reading.cells import fold, lookalikes
from core.tables.conditions import Condition, parse_rule
from core.tables.fields import Field
from core.tables.labelled import by_labels
from core.tables.levels import Levels
from core.tables.names import DEATH_VALUE, words
from core.tables.roles import Roles

MOST_LEVELS = 50
MOST_ARMS = 8


@dataclass(frozen=True)
class Coding:
    """`values` is 1, 0 or NaN, and `arm` each cell's level, with those of one meaning as one.

    `yes` and `no` name the two sides, whose levels are `ones` and `others`.
    """

    values: Floats
    arm: Ints
    yes: str
    no: str
    ones: tuple[str, ...]
    others: tuple[str, ...]
    notes: list[Finding]
    levels: Levels | None = None  # where three or more arms are compared at once

    @cached_property
    def other(self) -> Flags:
        """The cells of a treatment that was not chosen."""
        return np.isnan(self.values) & (self.arm >= 0)

    def take(self, cells: Ints) -> "Coding":
        return replace(self, values=self.values[cells], arm=self.arm[cells])

    def filled(self, fill: Callable[[Floats], Floats]) -> "Coding":
        arm = fill(np.where(self.arm < 0, np.nan, self.arm))
        values = np.where(np.isnan(arm), np.nan, fill(np.where(self.other, 2, self.values)))
        values[values == 2] = np.nan
        return replace(self, values=values, arm=np.nan_to_num(arm, nan=-1).astype(np.intp))


@dataclass(frozen=True)
class EventCoding:
    """For each cell: `flags` is 1, 0 or NaN, and `counted` says whether it meets the `rules`.

    `shared` says that one column holds both the flag and death.
    """

    flags: Floats
    counted: Flags
    rules: tuple[Condition, ...]
    coding: Coding | None
    death: Coding | None
    shared: bool
    notes: list[Finding]


def obvious_yes(labels: tuple[str, ...]) -> tuple[int, ...] | None:
    """The levels that mean yes, if every level is a plain yes or no."""
    folded = [fold(label) for label in labels]
    if not set(folded) <= YES | NO:
        return None
    return tuple(index for index, label in enumerate(folded) if label in YES)


def spelling_notes(field: Field, levels: Levels) -> list[Finding]:
    def groups(found: Iterable[tuple[str, ...]]) -> str:
        return listing(" / ".join(map(quoted, group)) for group in found)

    notes, where = [], f"In {quoted(field.name)}, these spellings were read as"
    if levels.merged:
        message = f"{where} the same level: {groups(levels.merged)}."
        notes.append(Finding("levels-merged", "note", message))
    if similar := lookalikes(levels.labels if field.kind != "number" else ()):
        message = f"{where} different levels: {groups(similar)}."
        notes.append(
            Finding("similar-levels", "warning", message, "Spell them alike if they are one.")
        )
    return notes


def read_events(
    roles: Roles,
    event_values: tuple[str, ...],
    death_values: tuple[str, ...],
    count_if: tuple[str, ...],
) -> EventCoding:
    ids, flag = roles.fields["id"], roles.flag
    death, shared = None, False
    fatal: tuple[int, ...] = ()
    if field := roles.fields.get("death"):
        shared = flag is not None and field.columns == flag.columns
        death, dead = _code_death(field, death_values, shared)
        fatal = dead if shared else ()
    coding = _code_flag(flag, event_values, fatal) if flag else None
    notes = [note for each in (coding, death) if each for note in each.notes]
    counted, rules = np.ones(len(ids.missing), dtype=bool), []
    for text in count_if:
        rule = parse_rule(text, ids.table, roles.numbering, "count_if")
        cells = roles.field(rule.column, "count_if")
        counted &= rule.test(cells, roles.dates)[0]
        rules.append(rule)
    flags = coding.values if coding else np.ones(len(counted))
    return EventCoding(flags, counted, tuple(rules), coding, death, shared, notes)


def _code_death(
    field: Field, death_values: tuple[str, ...], shared: bool
) -> tuple[Coding, tuple[int, ...]]:
    levels = _few_levels(field, "a death flag; map it as the time of death if it is one")
    yes = tuple(i for i, text in enumerate(levels.worded) if re.fullmatch(DEATH_VALUE, words(text)))
    plain = None if shared else obvious_yes(levels.labels)
    if death_values:
        yes = tuple(field.level(levels, value, "death_values") for value in death_values)
    elif not yes and plain is None:
        raise InputError(
            "death-value-needed",
            f"Column {quoted(field.name)} holds {levels.tally()}. Say which values mean death.",
            "death_values",
        )
    notes: list[Finding] = []
    if not yes:
        yes, notes = by_labels(field, levels, plain or (), _rest(levels, ()))
    return _coding(field, levels, yes, _rest(levels, yes), notes), yes


def _code_flag(field: Field, event_values: tuple[str, ...], fatal: tuple[int, ...]) -> Coding:
    """`fatal` holds the levels that mean death."""
    levels, censoring = _few_levels(field, "an event flag"), field.setting == "censored"
    living = _rest(levels, fatal)
    labels = tuple(levels.labels[index] for index in living)
    plain = obvious_yes(labels)
    yes = None if plain is None else tuple(living[index] for index in plain)
    if censoring and (plain is not None or field.kind == "number"):
        yes = tuple(index for index in living if fold(levels.labels[index]) in NO)
        yes = yes if yes or plain is not None else None
    if event_values:
        yes = tuple(field.level(levels, value, "event_values") for value in event_values)
    if yes is None:
        raise InputError(
            "event-value-needed",
            f"Column {quoted(field.name)} holds {levels.tally()}. Say which values mean an event.",
            "event_values",
        )
    notes: list[Finding] = []
    if not event_values:
        yes, notes = by_labels(field, levels, yes, living)
    no = _rest(levels, yes)
    coding = _coding(field, levels, yes, no, notes)
    if (event_values or censoring) and no and yes:
        coding.notes.append(
            Finding(
                "censored-values",
                "note",
                f"In {quoted(field.name)}, {levels.tally(no)} counted as an event, and "
                f"{levels.tally(yes)} as censored.",
            )
        )
    return coding


def _rest(levels: Levels, taken: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(index for index in range(len(levels.labels)) if index not in taken)


def code_treatment(
    field: Field, treated: str | None, untreated: str | None, reference: str | None
) -> Coding:
    levels = _few_levels(field, "a treatment")
    everything = range(len(levels.labels))
    holds = f"Column {quoted(field.name)} holds {levels.tally()}."
    plain = obvious_yes(levels.labels)
    if len(everything) < 2 or (plain is not None and len(plain) in (0, len(everything))):
        raise InputError(
            "one-arm", f"{holds} The analysis needs treated and untreated subjects.", "treatment"
        )

    if reference is not None:
        message = "Give a reference for all arms, or a treated and an untreated value, not both."
        require(treated is untreated is None, message, "reference")
        if plain is None and len(everything) > 2:
            return _several_arms(field, levels, reference)
        untreated = reference

    def chosen(value: str | None, setting: str) -> tuple[int, ...] | None:
        if value is None:
            return None
        index = field.level(levels, value, setting)
        if plain is None:
            return (index,)
        return tuple(other for other in everything if (other in plain) == (index in plain))

    yes, no = (
        chosen(treated, "treated"),
        chosen(untreated, "reference" if reference else "untreated"),
    )
    if plain is None and len(everything) > 2 and (yes is None or no is None):
        raise InputError(
            "two-arms-needed",
            f"{holds} Choose two to compare, as the treated and the untreated value, or a "
            "reference to compare all the others with.",
            "treated" if yes is None else "untreated",
        )
    notes: list[Finding] = []
    if plain and not (yes or no):
        plain, notes = by_labels(field, levels, plain, tuple(everything))
    yes = yes or (_rest(levels, no) if no else plain)
    if yes is None:
        raise InputError("treated-needed", f"{holds} Say which value means treated.", "treated")
    require(yes != no, "The treated and the untreated value must differ.", "untreated")
    return _coding(field, levels, yes, no or _rest(levels, yes), notes)


def _several_arms(field: Field, levels: Levels, reference: str) -> Coding:
    if len(levels.labels) > MOST_ARMS:
        raise InputError(
            "too-many-arms",
            f"Column {quoted(field.name)} has {len(levels.labels)} values, and at most {MOST_ARMS} "
            "arms can be compared at once. Merge levels, or include only some.",
            "reference",
        )
    no = (field.level(levels, reference, "reference"),)
    coding = _coding(field, levels, _rest(levels, no), no)
    return replace(coding, arm=levels.codes, levels=levels)


def _few_levels(field: Field, what: str) -> Levels:
    levels = field.levels()
    if not 0 < len(levels.labels) <= MOST_LEVELS:
        raise InputError(
            "not-a-flag",
            f"Column {quoted(field.name)} has {len(levels.labels):,} different values, so it "
            f"cannot be {what}. Choose another column.",
            field.setting,
        )
    return levels


def _coding(
    field: Field,
    levels: Levels,
    yes: tuple[int, ...],
    no: tuple[int, ...],
    notes: Iterable[Finding] = (),
) -> Coding:
    arms = np.r_[2 + np.arange(len(levels.labels)), -1]
    arms[list(yes)], arms[list(no)] = 1, 0
    values = np.where((arms == 0) | (arms == 1), arms, np.nan)[levels.codes]
    sides = [tuple(levels.labels[index] for index in side) for side in (yes, no)]
    names = [" / ".join(side) for side in sides]
    return Coding(
        values,
        arms[levels.codes],
        names[0],
        names[1],
        sides[0],
        sides[1],
        [*spelling_notes(field, levels), *notes],
    )
