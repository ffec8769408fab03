"""A first guess at the columns' roles, from their names and contents, for the analyst to check."""

import re
from dataclasses import replace

import numpy as np

from core.base.errors import InputError
from core.reading.cells import fold
from core.reading.column import Column
from core.reading.dates import parse_date
from core.reading.table import FAR, Table
from core.records.forms import GAP_NUMBER, TIME_ROLES, Layout, Numbering
from core.records.mapping import Mapping
from core.records.setting import changed
from core.tables.fields import make_field
from core.tables.names import AFTERWARDS, BIRTH, EVENT_TIME, IDENTIFIER, ROLES, VAGUE_TIME, words
from core.tables.series import members, numbered_series, series_columns

# Known only once a gap is over, or merely bookkeeping: never proposed as covariates.
NOT_BASELINE = r"(.* )?(death|died|dead|censor\w*|outcome|futime|follow ?up|notes?|comments?)( .*)?"
TREATED = {"treated", "treatment", "active", "drug", "exposed", "intervention", "enrolled", "on"}
MOST_CATEGORIES = 12
SAMPLE = 5000


def _sample(column: Column) -> list[str]:
    cells = column.cells(0, SAMPLE)
    return [fold(cell) for cell, blank in zip(cells, column.missing, strict=False) if not blank]


def _fits(role: str, column: Column) -> bool:
    if role in ("event", "treatment", "censored", "death"):
        return 0 < len(set(_sample(column))) <= (6 if role == "treatment" else 4)
    if role == "death_time":
        return column.kind == "date" or (column.kind == "number" and not _fits("death", column))
    return role == "id" or column.kind in ("number", "mixed", *["date"] * (role != "gap"))


def _named(role: str, among: dict[str, Column], pattern: str = "") -> str:
    fitting = (n for n in among if re.fullmatch(pattern or ROLES[role], words(n)))
    return next((name for name in fitting if _fits(role, among[name])), "")


def _complete_dates(among: dict[str, Column]) -> list[str]:
    """The date columns with no empty cell, the earliest first."""
    days = {
        name: [
            parse_date(c, "day-first") or parse_date(c, "month-first") or 0
            for c in column.cells(0, 100)
        ]
        for name, column in among.items()
        if column.kind == "date" and GAP_NUMBER not in name and not column.missing.any()
        if not re.fullmatch(BIRTH, words(name))
    }
    return sorted(days, key=lambda name: float(np.median(days[name])))


def guess_id(table: Table, other: Table | None = None) -> str:
    """The ID column; by preference one that `other` has too."""
    free = {c.name: c for c in table.columns if c.kind != "empty" and not c.name.startswith("(")}
    shared = {name: c for name, c in free.items() if other and other.find(name)}
    return _named("id", shared) or _named("id", free) or next(iter(shared or free), "")


def _guess_layout(
    free: dict[str, Column], events: dict[str, Column], wide: bool, joined: bool
) -> Layout:
    """`events` are the columns, or a wide table's series, that can time an event."""
    timed = _named("stop", events, EVENT_TIME) or _named("stop", events)
    ends = {name: column for name, column in free.items() if name != timed}
    logged = timed and _named("end", ends)
    if logged and (joined or _named("resume", events)):
        return "log"
    if not wide and _named("start", events) and _named("stop", events):
        return "intervals"
    if (
        logged
        and not _named("gap", events)
        and (_named("entry", free) or not _named("event", events))
    ):
        return "log"
    return "cumulative" if _named("stop", events) and not _named("gap", events) else "gaps"


def guess_mapping(
    table: Table, layout: Layout | None = None, wide: bool | None = None, subject: str = ""
) -> Mapping:
    """Guess every role, within `layout` and `wide` and beside the ID `subject`, if given."""
    subject, series = subject or guess_id(table), numbered_series(table)
    free = {c.name: c for c in table.columns if c.kind != "empty" and c.name != subject}
    if wide is None:
        ids = _sample(table.column(subject)) if subject else []
        timed = (_named("stop", series, p) for p in (ROLES["gap"], VAGUE_TIME, EVENT_TIME))
        wide = len(set(ids)) == len(ids) and any(timed)
    if wide:
        in_series = {c for name in series for c in members(table, Numbering(), name)}
        free = {**series, **{name: c for name, c in free.items() if name not in in_series}}
    # A table of subjects cannot time their events.
    of_subjects = {n for n, c in free.items() if not wide and (c.lines < 0).all()}
    own = {name: column for name, column in free.items() if name not in of_subjects}
    layout = layout or _guess_layout(free, series if wide else own, wide, table.joined is not None)

    def take(role: str, *patterns: str) -> str:
        among = {n: c for n, c in free.items() if n in series} if wide and role == "stop" else free
        if role in ("gap", "start", "stop", "resume"):
            among = {name: column for name, column in among.items() if name not in of_subjects}
        name = next(filter(None, (_named(role, among, p) for p in patterns or [""])), "")
        free.pop(name, None)
        return name

    roles = {"order": None if wide or layout == "log" else take("order") or None}
    roles["death"] = take("death") or None
    roles["death_time"] = take("death_time") or None
    if layout == "log":
        roles["stop"] = take("stop", EVENT_TIME, ROLES["stop"], VAGUE_TIME)
        dates = [name for name in own if name in free and own[name].kind == "date"]
        doubtful = any(
            re.search(rf"\b({VAGUE_TIME}|day|birth|born|dob)\b", words(name)) for name in own
        )
        if table.joined and len(dates) == 1 and not (roles["stop"] or doubtful):
            roles["stop"] = free.pop(dates[0]).name
        roles["resume"] = take("resume") or None
        # Of two tables, an event's own end is not that of follow-up.
        free = dict(sorted(free.items(), key=lambda item: (item[1].lines > 0).any()))
        roles |= {"entry": take("entry") or None, "end": take("end")}
        # Failing their names, the last date that everybody has ends follow-up.
        dates = _complete_dates(free)
        for role in ("end", "entry"):
            if dates and not roles[role]:
                roles[role] = last = dates.pop()
                del free[last]
    else:
        for role in TIME_ROLES[layout]:
            vague = [VAGUE_TIME, EVENT_TIME][: {"gap": 1, "stop": 2}.get(role, 0)]
            roles[role] = take(role, ROLES[role], *vague)
    roles["event"] = take("event") or None
    roles["censored"] = None if roles["event"] else take("censored") or None
    if layout != "log" and not (roles["event"] or roles["censored"]):
        roles["event"] = ""
    mapping = changed(Mapping(id=subject, treatment=take("treatment")), **roles)
    # What only an event's row holds was not known at entry.
    known = {n: c for n, c in free.items() if table.joined is None or (c.lines < 0).all()}
    # Nor was what only a table of deaths, or the like, holds.
    known = {n: c for n, c in known.items() if c.lines.min() > -FAR or c.missing.mean() < 0.2}
    covariates = tuple(name for name, column in known.items() if _could_confound(name, column))
    return guess_treated(table, replace(mapping, covariates=covariates))


def few_valued(table: Table, most: int) -> tuple[str, ...]:
    """The columns that could form subgroups."""
    few = (column for column in table.columns if 1 < len(set(_sample(column))) <= most)
    return tuple(column.name for column in few if not table.from_events(column))


def _could_confound(name: str, column: Column) -> bool:
    if (said := words(name)) == "gender concept id":
        return len(set(_sample(column))) > 1
    unlikely = [
        NOT_BASELINE,
        VAGUE_TIME,
        AFTERWARDS,
        EVENT_TIME,
        r"column \d+|row names|redcap .*",
        *(ROLES[r] for r in ROLES if r != "treatment"),
    ]
    if any(re.fullmatch(pattern, said) for pattern in unlikely) or re.search(IDENTIFIER, said):
        return False
    if column.kind == "number":
        return bool(np.nanmin(column.numbers) < np.nanmax(column.numbers))
    # A mostly numeric column is proposed, so that its stray cells are shown and not overlooked.
    return column.kind == "mixed" or (
        column.kind == "text" and 1 < len(set(_sample(column))) <= MOST_CATEGORIES
    )


def role_levels(table: Table, mapping: Mapping, role: str) -> tuple[str, ...]:
    """The values to offer for the treatment or a flag; none until its columns are known."""
    name = getattr(mapping, role)
    try:
        gaps = (
            len(series_columns(table, mapping.numbering, name, role))
            if GAP_NUMBER in (name or "")
            else 1
        )
        field = make_field(table, mapping.numbering, name or "", role, gaps)
    except InputError:
        return ()
    if any(len(set(_sample(column))) > 50 for column in field.columns):
        return ()
    return field.levels().labels


def guess_treated(table: Table, mapping: Mapping) -> Mapping:
    """Fill in the treated value where its name leaves no doubt."""
    levels = role_levels(table, mapping, "treatment")
    plain = [level for level in levels if fold(level) in TREATED]
    return replace(mapping, treated=plain[0] if len(levels) == 2 and len(plain) == 1 else None)
