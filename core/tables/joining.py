"""A table of events joined to a table with one row per subject."""

import re
from dataclasses import replace

import numpy as np

from core.base.arrays import Ints
from core.base.errors import InputError
from core.base.findings import SUBJECTS_KEPT, Finding, fix
from core.base.progress import checkpoint
from core.base.wording import count, listing, numbered, quoted
from core.reading.cells import fold
from core.reading.column import Column
from core.reading.table import Table
from core.records.forms import Numbering
from core.records.reading import for_joined
from core.tables.fields import make_field

SHOWN = 6


def _loosely(identifier: str) -> str:
    """Without case, punctuation, leading zeros and a trailing '.0', and with R's 1e+05 in full."""
    bare = fold(identifier)
    if power := re.fullmatch(r"([1-9])(?:[.,](\d+))?e\+(\d\d)", bare):
        digits, length = power[1] + (power[2] or ""), int(power[3]) + 1
        # R writes this only where it is shorter and exact. Excel's 1.23457E+11 has lost digits.
        if len(bare) < length <= 15 and "e" in identifier:
            return digits.ljust(length, "0")
        return bare
    bare = re.sub(r"[.,]0+$", "", bare)
    return re.sub(r"[\W_]", "", re.sub(r"(?<!\d)0+(?=\d)", "", bare))


def read_ids(table: Table, name: str, setting: str) -> tuple[Column, Ints, list[str]]:
    field = make_field(table, Numbering(), name, setting, 1)
    field.require_ids()
    return field.columns[0], *field.columns[0].distinct()


def join(
    events: Table, subjects: Table, own_id: str, their_id: str | None, match_ids: str | None
) -> tuple[Table, Table | None]:
    """The events' rows with their subject's values, then a row for each subject who has none.

    Also the rows of any IDs that the table of subjects lacks, which are left out.
    """
    if not own_id:
        raise InputError("role-needed", "Choose the subject ID column.", "id")
    own, codes, texts = read_ids(events, own_id, "id")
    other, their_codes, theirs = read_ids(subjects, their_id or own_id, "join_id")
    notes = [*events.notes, *(_from(subjects, note) for note in subjects.notes)]
    row_of = one_row_each(subjects, their_codes, theirs, notes)
    found = match(texts, theirs, match_ids, notes)
    if (found < 0).all():
        raise InputError(
            "ids-unmatched",
            f"No ID in {quoted(own.name)} ({listing(map(quoted, texts), 3)}) is in the table of "
            f"subjects' {quoted(other.name)} ({listing(map(quoted, theirs), 3)}). Choose the "
            "columns that identify the same people.",
            "join_id",
        )
    matched = np.flatnonzero(found[codes] >= 0)
    without = np.flatnonzero(np.bincount(found[found >= 0], minlength=len(theirs)) == 0)
    subject_rows = row_of[np.r_[found[codes[matched]], without]]
    event_rows = np.r_[matched, np.full(len(without), -1)]
    lines = np.r_[events.lines[matched], -subjects.lines[row_of[without]]]
    message = (
        f"{quoted(subjects.title)} was joined on {quoted(other.name)}: "
        f"{count(len(theirs) - len(without), 'subject')} with rows in the table of events, and "
        f"{len(without):,} with none, who had no event."
    )
    notes.append(Finding("joined", "note", message))
    if strangers := [text for text, place in zip(texts, found.tolist(), strict=True) if place < 0]:
        where = numbered("line", events.lines[found[codes] < 0].tolist())
        message = (
            f"The table of subjects lacks {count(len(strangers), 'ID')} of the table of events, "
            f"whose rows were left out ({where})."
        )
        remedy = "If they belong to the study, add them to the table of subjects."
        named = tuple(strangers[:SUBJECTS_KEPT])
        notes.append(Finding("ids-unmatched", "warning", message, remedy, named))

    left = {fold(c.name): c.take(event_rows, lines) for c in events.columns if c is not own}
    columns: list[Column] = []
    shared, clashing = [], []
    for column in subjects.columns:
        checkpoint()
        taken = replace(column, lines=-column.lines).take(subject_rows)
        if column is other:
            columns.insert(0, replace(taken, name=own.name))
            continue
        twin = left.pop(fold(column.name), None)
        if fold(column.name) == fold(own.name):
            taken = replace(taken, name=f"{column.name} (subjects)")
        elif twin is not None and agree(twin, taken):
            shared.append(column.name)
        elif twin is not None:
            clashing.append(column.name)
            left[f"{twin.name}\n"] = replace(twin, name=f"{twin.name} (events)")
            taken = replace(taken, name=f"{column.name} (subjects)")
        columns.append(taken)
    if shared:
        message = f"Both tables hold the same values of {listing(map(quoted, shared))}."
        notes.append(Finding("columns-shared", "note", message))
    if clashing:
        message = (
            f"The tables hold different values under {listing(map(quoted, clashing))}. Each is now "
            "two columns, ending in “(events)” and “(subjects)”."
        )
        notes.append(Finding("columns-clash", "note", message))
    joined = replace(
        events, columns=(*columns, *left.values()), lines=lines, notes=tuple(notes), joined=subjects
    )
    if not strangers:
        return joined, None
    twins = set(map(fold, clashing))
    renamed = (
        replace(c, name=c.name + " (events)" * (fold(c.name) in twins)) for c in events.columns
    )
    return joined, replace(events, columns=tuple(renamed)).take(np.flatnonzero(found[codes] < 0))


def _from(table: Table, note: Finding) -> Finding:
    return replace(for_joined(note), message=f"In the table of subjects: {note.message}")


def _spelled(column: Column) -> np.ndarray:
    codes, texts = column.distinct()
    return np.array([*map(fold, texts), ""], dtype=object)[codes]


def agree(left: Column, right: Column) -> bool:
    """Wherever the table of events has a value."""
    filled = ~left.missing
    if {left.kind, right.kind} == {"number"}:
        return bool((left.numbers[filled] == right.numbers[filled]).all())
    return bool((_spelled(left)[filled] == _spelled(right)[filled]).all())


def one_row_each(subjects: Table, codes: Ints, texts: list[str], notes: list[Finding]) -> Ints:
    """The row of each ID in `texts`, to which `codes` refer."""
    row_of = np.empty(len(texts), dtype=np.intp)
    row_of[codes[::-1]] = np.arange(len(codes))[::-1]
    again = np.flatnonzero(row_of[codes] != np.arange(len(codes)))
    if not len(again):
        return row_of
    differs = np.zeros(len(again), dtype=bool)
    for column in subjects.columns:
        spelling = column.distinct()[0]
        differs |= spelling[again] != spelling[row_of[codes[again]]]
    rows = again[differs] if differs.any() else again
    named = tuple(dict.fromkeys(texts[code] for code in codes[rows[:SUBJECTS_KEPT]]))
    where = numbered("line", subjects.lines[rows].tolist())
    if differs.any():
        who = listing(map(quoted, named), SHOWN, len(np.unique(codes[rows])))
        raise InputError(
            "repeated-subjects",
            f"The table of subjects, {quoted(subjects.title)}, must have one row per "
            "subject, "
            f"but has different rows for {who} ({where}). Keep one "
            "row each or, if these are events or other dated rows, give the table that role.",
            "join",
        )
    message = f"The table of subjects repeats some rows exactly ({where}). Each was read once."
    notes.append(Finding("repeated-subjects", "note", message, subjects=named))
    return row_of


def match(texts: list[str], theirs: list[str], match_ids: str | None, notes: list[Finding]) -> Ints:
    """Where each ID in `texts` stands among the subjects' IDs; -1 if nowhere."""
    place = {text: index for index, text in enumerate(theirs)}
    checkpoint()
    found = np.array([place.get(text, -1) for text in texts], dtype=np.intp)
    if match_ids == "exact" or (found >= 0).all():
        return found
    alike: dict[str, int] = {}
    for index, key in enumerate(map(_loosely, theirs)):
        alike[key] = -1 if key in alike else index
    near = {i: alike.get(_loosely(texts[i]), -1) for i in np.flatnonzero(found < 0).tolist()}
    near = {own: other for own, other in near.items() if other >= 0}
    if near and match_ids is None:
        pairs = (f"{quoted(texts[a])} and {quoted(theirs[b])}" for a, b in near.items())
        raise InputError(
            "ids-alike",
            f"The two tables write some IDs differently, such as {'; '.join(list(pairs)[:3])} "
            f"({count(len(near), 'ID')}). Say whether these are the same subjects.",
            "match_ids",
            fix("They are the same", match_ids="loose") + fix("They differ", match_ids="exact"),
        )
    if near:
        found[list(near)] = list(near.values())
        message = f"{count(len(near), 'ID')} matched apart from zeros, case or punctuation."
        notes.append(Finding("ids-alike", "note", message))
    return found
