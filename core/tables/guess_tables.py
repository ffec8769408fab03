"""A first guess at several tables: what each holds, how they link, and where treatment is."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import PurePath

import numpy as np

from core.base.errors import InputError
from core.reading.cells import fold
from core.reading.column import Column
from core.reading.table import Table
from core.records.edits import with_design, without_treatment
from core.records.linking import EVENTS, Link
from core.records.mapping import ANY, INDEX, Mapping
from core.tables.guess_roles import guess_id, guess_mapping
from core.tables.joining import join
from core.tables.linking import Linked, add_columns
from core.tables.names import BIRTH, DRUG, IDENTIFIER, ROLES, STOPPED, SUPPLY, VAGUE_TIME, words

PERSON = r"patient|person|subj|participant|\bpat|\bpid|mrn|member|people|demograph|cohort"
# By a table's own name, the likeliest first.
OUTCOMES = (
    r"admi|hospital|stay|event|relapse|episode|inpatient",
    r"visit|encounter",
    r"condition|diagnos",
)
NO_OUTCOMES = r"prescri|dispens|drug|medic|pharma|\brx|\blabs?\b|laborator|measure|result|vital"
PERIODS = r"period|enrol|registration|coverage"
SAMPLE, FEWEST = 5000, 10


def _said(table: Table) -> str:
    title = table.title
    return words(title if title != table.source.name else PurePath(title).name.partition(".")[0])


def _may_be_ids(table: Table, keys: set[str]) -> list[Column]:
    def named(column: Column) -> bool:
        said = words(column.name)
        return bool(
            fold(column.name) in keys
            or re.fullmatch(ROLES["id"], said)
            or re.search(IDENTIFIER, said)
        )

    filled = [column for column in table.columns if column.kind not in ("empty", "date")]
    return list(filter(named, filled)) or filled[:1] or list(table.columns[:1])


def guess_ids(tables: Sequence[Table]) -> list[str]:
    """The name that most of them share; failing that, the column that holds the same values."""
    names = Counter(fold(name) for table in tables for name in table.names)
    # A column of any name will do, if others have it too and it tells one table's rows apart.
    keys = {
        fold(column.name)
        for table in tables
        for column in table.columns
        if names[fold(column.name)] > 1 and column.kind != "date"
        if len(set(cells := column.cells(0, SAMPLE))) == len(cells) > FEWEST
    }
    offered = [_may_be_ids(table, keys) for table in tables]
    shared = Counter(fold(column.name) for columns in offered for column in columns)
    key = max(shared, key=lambda name: (bool(re.search(PERSON, name)), shared[name]))
    keyed = [column for columns in offered for column in columns if fold(column.name) == key]
    known = set(min(keyed, key=lambda column: len(column.missing)).distinct()[1])

    def likeness(column: Column) -> tuple[bool, bool, int]:
        person = bool(re.search(PERSON, fold(column.name)))
        return fold(column.name) == key, person, len(known.intersection(column.cells(0, SAMPLE)))

    return [max(columns, key=likeness).name for columns in offered]


def guess_date(table: Table) -> str:
    dates = [column.name for column in table.columns if column.kind == "date"]
    numbers = (column.name for column in table.columns if column.kind == "number")
    dates = dates or [
        n for n in numbers if re.fullmatch(rf"(.* )?(date|day|{VAGUE_TIME})", words(n))
    ]
    late = rf"{STOPPED}|{BIRTH}|{ROLES['resume']}|{SUPPLY}"
    return min(dates, key=lambda name: bool(re.fullmatch(late, words(name))), default="")


def _alike(lists: list[list[str]]) -> int:
    """How many words at the start are the same in all."""
    return len(list(takewhile(lambda own: len(set(own)) == 1, zip(*lists, strict=False))))


def guess_name(table: Table, others: Sequence[Table], taken: Sequence[str]) -> str:
    """Its file's or its sheet's, without the words with which they all begin or end."""
    every = [_said(each).split() for each in (table, *others)]
    first, last = _alike(every), _alike([each[::-1] for each in every])
    name = "_".join(every[0][first : len(every[0]) - last] or every[0]) or "table"
    names = (name, *(f"{name}_{k}" for k in range(2, len(taken) + 4)))
    return next(each for each in names if each not in (EVENTS, *map(fold, taken)))


def is_of_subjects(table: Table, name: str) -> bool:
    """A row for each subject, or for each of their periods of observation."""
    if re.search(NO_OUTCOMES, _said(table)):
        return False
    share = len(table.column(name).distinct()[1]) / len(table)
    return share == 1 or (
        share > 0.5
        and bool(re.search(f"{PERIODS}|{PERSON}", _said(table)))
        and not re.search(OUTCOMES[0], _said(table))
    )


def guess_link(
    table: Table,
    name: str,
    own_id: str,
    others: Sequence[Table],
    taken: Sequence[str],
    dated: bool | None = None,
) -> Link:
    """`name` is its ID column, and `own_id` that of the events. `dated` is guessed if not given."""
    link = Link(id=None if fold(name) == fold(own_id) else name)
    if is_of_subjects(table, name) if dated is None else not dated:
        return link
    return replace(link, name=guess_name(table, others, taken), date=guess_date(table))


def guess_places(tables: Sequence[Table]) -> list[tuple[int, Link]]:
    """The tables in order, each with its link: events, all subjects, then the others."""
    ids = guess_ids(tables)
    single = [is_of_subjects(table, name) for table, name in zip(tables, ids, strict=True)]

    def as_events(k: int) -> tuple[bool, bool, int]:
        said = _said(tables[k])
        found = (rank for rank, pattern in enumerate(OUTCOMES) if re.search(pattern, said))
        return single[k], bool(re.search(NO_OUTCOMES, said)), next(found, len(OUTCOMES))

    def as_subjects(k: int) -> tuple[bool, int, bool]:
        people = len(tables[k].column(ids[k]).distinct()[1]) if single[k] else 0
        return not single[k], -people, not re.search(PERSON, _said(tables[k]))

    events = min(range(len(tables)), key=as_events)
    places = [(events, Link(EVENTS))]
    for k in sorted(set(range(len(tables))) - {events}, key=as_subjects):
        others, taken = [t for t in tables if t is not tables[k]], [link.name for _, link in places]
        places.append((k, guess_link(tables[k], ids[k], ids[events], others, taken)))
    return places


def guess_registry(
    events: Table, subjects: Table | None, further: Sequence[Linked], join_id: str | None
) -> Mapping:
    """How the IDs match is only assumed here, and still asked afterwards."""
    others = [*filter(None, [subjects]), *(each.table for each in further)]
    own, *theirs = guess_ids([events, *others]) if others else [guess_id(events)]
    if subjects and not (join_id and subjects.find(join_id)):
        join_id = None if fold(theirs[0]) == fold(own) else theirs[0]
    table = events
    with suppress(InputError):
        table = join(events, subjects, own, join_id, "loose")[0] if subjects else events
        for each in (each for each in further if not each.link.dated):
            # Only the columns matter here, so one row for each subject will do.
            ids = each.table.column(each.link.id or own).distinct()[0]
            first = each._replace(table=each.table.take(np.unique(ids, return_index=True)[1]))
            table = add_columns(table, own, first, (join_id or own, own), "loose")[0]
    mapping = replace(guess_mapping(table, subject=own), join_id=join_id if subjects else None)
    if others and not (mapping.gap or mapping.stop) and (date := guess_date(events)):
        log = guess_mapping(table, "log", False, own)
        mapping = replace(log, stop=log.stop or date, join_id=mapping.join_id)
    dated = table.find(mapping.stop or "")
    if others and mapping.layout == "log" and not mapping.entry and dated and dated.kind == "date":
        mapping = replace(mapping, index=ANY)
    return _with_prescriptions(_with_age(mapping, table) if further else mapping, further)


def _with_age(mapping: Mapping, table: Table) -> Mapping:
    born = (
        c.name for c in table.columns if c.kind == "date" and re.fullmatch(BIRTH, words(c.name))
    )
    entry, name = INDEX if mapping.index else mapping.entry, next(born, None)
    if not (name and entry) or any(words(other).startswith("age") for other in table.names):
        return mapping
    covariates = tuple(c for c in mapping.covariates if "birth" not in words(c))
    return replace(
        mapping, variables=(("age", "years", name, entry),), covariates=("age", *covariates)
    )


def names_drugs(table: Table) -> bool:
    return any(re.fullmatch(DRUG, words(name)) for name in table.names)


def _with_prescriptions(mapping: Mapping, further: Sequence[Linked]) -> Mapping:
    for each in () if mapping.treatment else further:
        if each.link.dated and names_drugs(each.table):
            return from_prescriptions(mapping, each)
    return mapping


def from_prescriptions(mapping: Mapping, linked: Linked) -> Mapping:
    """Treatment from that table, with a guess at its columns of drugs and supplies.

    A start on any day needs a design, and with one drug so far that is `any-start`.
    """

    def named(pattern: str, *kinds: str) -> str | None:
        fitting = (
            c for c in linked.table.columns if c.kind in kinds and c.name != linked.link.date
        )
        return next((c.name for c in fitting if re.fullmatch(pattern, words(c.name))), None)

    supply = named(SUPPLY, "number", "mixed")
    return replace(
        with_design(without_treatment(mapping), "any-start"),
        prescriptions=linked.link.name,
        treatment=named(DRUG, "text", "mixed", "number") or named(ROLES["treatment"], "text") or "",
        supply=supply,
        treated_until=None if supply else named(STOPPED, "date"),
    )
