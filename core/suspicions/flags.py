"""Event flags that are the wrong way round or were overlooked, and deaths that were."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from core.base.arrays import Flags
from core.base.doubt import doubt
from core.base.errors import InputError
from core.base.findings import Finding, fix
from core.base.wording import count, quoted
from core.follow_up.stretches import Stretches
from core.records.syntax import join_list
from core.suspicions.periods import comes_once, on_a_grid
from core.tables.coding import EventCoding, obvious_yes
from core.tables.fields import Field
from core.tables.levels import Levels
from core.tables.names import CENSORING, DEATH, DEATH_VALUE, ROLES, SURVIVAL, words
from core.tables.roles import Roles
from core.tables.series import numbered_series, series_columns

FEWEST_HISTORIES = 4
FEWEST_PERIODS = 30
SAMPLE = 300


def _only_on_last(marked: Flags, rows: Stretches) -> int:
    """How many subjects with several rows have the mark, if it is never before the last row."""
    if (marked & ~rows.last).any():
        return 0
    found = int((marked & rows.later).sum())
    return found if found >= FEWEST_HISTORIES else 0


def suspect_inverted(
    roles: Roles, events: EventCoding, rows: Stretches, chosen: bool
) -> Iterator[Finding]:
    """`chosen` says that the analyst named the values that mean an event."""
    role, other = ("censored", "event") if "censored" in roles.fields else ("event", "censored")
    if role not in roles.fields or events.coding is None:
        return
    field, evidence = roles.fields[role], []
    if role == "event" and not chosen and re.search(CENSORING, words(field.name)):
        evidence.append("its name suggests a censoring flag")
    # A log's derived last gaps are no rows of the file.
    real = rows.only(~(rows.last & (rows.event == 0))) if roles.shape.layout == "log" else rows
    found = _only_on_last(real.event == 1, real)
    if found and not comes_once(real, roles.fields["treatment"].levels().codes):
        evidence.append(
            f"the events stand only on last rows, even in the {count(found, 'subject')} with "
            "several"
        )
    elif _only_on_last(real.event == 0, real) and on_a_grid(real, FEWEST_PERIODS):
        evidence.append("the rows are regular periods, and all but last ones then end in an event")
    if evidence:
        yield doubt(
            "suspect-censoring-flag",
            field.name,
            f"{quoted(events.coding.yes)} in {quoted(field.name)} was counted as an event, but "
            f"{', and '.join(evidence)}.",
            f"If {quoted(events.coding.yes)} means censored, every estimate is wrong until that "
            "is changed.",
            fix("Read it the other way round", event_values=None, **{role: None, other: field.key})
            if not chosen
            else fix("Read it the other way round", event_values=join_list(events.coding.others)),
        )


def _unused(roles: Roles) -> Iterator[Field]:
    taken = {c.name for field in roles.fields.values() for c in field.columns}
    table = roles.table
    series = list(numbered_series(table)) if roles.shape.wide else []
    in_series: set[str] = set()
    for name in [*series, *table.names]:
        try:
            field = roles.field(name, "event")
            in_series |= set(
                series_columns(table, roles.numbering, name, "event") if name in series else ()
            )
        except InputError:
            continue
        if name not in in_series and not taken & {column.name for column in field.columns}:
            yield field


def _few_levels(field: Field) -> Levels | None:
    if len(set(field.columns[0].cells(0, SAMPLE))) > 5:
        return None
    levels = field.levels()
    return levels if 0 < len(levels.labels) <= 4 else None


def suspect_unmapped(roles: Roles, rows: Stretches) -> Iterator[Finding]:
    """With no flag, every row counts as an event."""
    if roles.shape.flagged:
        return
    if roles.shape.layout == "log":
        rows = rows.only(rows.event == 1)
    covariates = {field.name for field in roles.covariates}

    def candidates() -> Iterator[Finding]:
        for field in _unused(roles):
            name = words(field.name)
            if re.search(DEATH, name) or not (levels := _few_levels(field)):
                continue
            codes, labels = levels.codes[rows.cell], levels.labels
            present = np.unique(codes[codes >= 0]).tolist()
            ending = [code for code in present if _only_on_last(codes == code, rows)]
            named = re.fullmatch(ROLES["event"], name) or re.search(CENSORING, name)
            patterned = ending and len(present) - len(ending) == 1 and field.name not in covariates
            if len(present) < 2 or not (patterned or (named and roles.shape.layout != "log")):
                continue
            evidence, changes = "is named like an event flag", {"event": field.key}
            if ending:
                evidence = f"holds {quoted(labels[ending[0]])} only on subjects' last rows"
                changes["event_values"] = join_list(labels[c] for c in present if c not in ending)
            elif re.search(CENSORING, name):
                changes = {"censored": field.key}
            yield doubt(
                "suspect-event-flag-unused",
                field.name,
                f"Every row was counted as an event, but {quoted(field.name)} {evidence}.",
                "If it tells events from censoring, make it the event flag.",
                fix(f"Use {quoted(field.name)} as the flag", **changes),
            )

    yield from islice(candidates(), 1)


def find_unmapped_death(roles: Roles, events: EventCoding) -> Iterator[Finding]:
    if {"death", "death_time"} & set(roles.fields):
        return
    for column, evidence, changes in islice(_deaths(roles, events), 1):
        yield doubt(
            "death-not-mapped",
            column,
            f"{evidence}, but death has no role, so those who die count as merely censored.",
            "A treatment that shortens lives can then look protective. Map death to see it.",
            fix(f"Use {quoted(column)} for death", **changes),
        )


def _deaths(roles: Roles, events: EventCoding) -> Iterator[tuple[str, str, dict[str, str]]]:
    flag = roles.flag
    said = dict(zip(flag.levels().labels, flag.levels().worded, strict=True)) if flag else {}
    for value in events.coding.others if flag and events.coding else ():
        if flag and re.fullmatch(DEATH_VALUE, words(said[value])):
            changes = {"death": flag.key, "death_values": join_list([value])}
            yield flag.name, f"{quoted(flag.name)} holds {quoted(value)}", changes
    named = any(re.search(f"{DEATH}|{SURVIVAL}", words(name)) for name in roles.table.names)
    for field in _unused(roles) if named else ():
        if not re.search(f"{DEATH}|{SURVIVAL}", words(field.name)) or field.missing.all():
            continue
        evidence, levels = f"{quoted(field.name)} looks like a record of death", _few_levels(field)
        if field.kind == "date" or (field.kind == "number" and not levels and field.missing.any()):
            yield field.name, evidence, {"death_time": field.key}
        elif levels:
            values = [text for text in levels.worded if re.fullmatch(DEATH_VALUE, words(text))]
            if values or (obvious_yes(levels.labels) and re.search(DEATH, words(field.name))):
                yield field.name, evidence, {"death": field.key, "death_values": join_list(values)}
