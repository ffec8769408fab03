"""Checking a mapping against a table, and fetching each role's cells."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.errors import InputError, require
from core.base.wording import quoted
from core.reading.cells import fold
from core.reading.table import Table
from core.records.forms import GAP_NUMBER, TIME_ROLES, DateStyle, Numbering, Shape
from core.records.mapping import ROLE_WORDS, TIME_COLUMNS, Mapping
from core.tables.fields import Field, make_field
from core.tables.series import series_columns
from core.tables.times import Clock, read_times


@dataclass(frozen=True)
class Roles:
    """`categorical` holds the names of the covariates declared to be categories."""

    fields: dict[str, Field]
    covariates: tuple[Field, ...]
    categorical: frozenset[str]
    shape: Shape
    numbering: Numbering
    dates: DateStyle

    @property
    def table(self) -> Table:
        return self.fields["id"].table

    def field(self, name: str, setting: str) -> Field:
        """Any other column, cell for cell beside the roles' own."""
        return make_field(self.table, self.numbering, name, setting, len(self.fields["id"].columns))

    @property
    def flag(self) -> Field | None:
        return self.fields.get("event") or self.fields.get("censored")

    def clock(self) -> Clock:
        fields = {r: self.fields[r] for r in (*TIME_COLUMNS, "death_time") if r in self.fields}
        in_log = self.shape.layout == "log"
        for role in ("stop", "death_time") if in_log else ("death_time",):
            if field := fields.get(role):
                # An empty cell there means that nothing happened, and an error does not.
                errors = np.concatenate([column.error_cells() for column in field.columns])
                field.refuse(errors, "error-cells", "times or nothing", " or their formulas")
        if self.shape.layout == "gaps":
            death = read_times({r: f for r, f in fields.items() if r != "gap"}, self.dates)
            clock = replace(death, times={**death.times, "gap": fields["gap"].numbers()})
        else:
            clock = read_times(fields, self.dates, days_too=True)
        anchors = {"log": {"entry"}, "intervals": {"start", "stop"}}.get(self.shape.layout, {""})
        if self.shape.indexed and "entry" not in fields:
            anchors = set(fields)
        if clock.dated and not anchors <= clock.dated:
            dated = next(field for role, field in fields.items() if role in clock.dated)
            if anchors <= set(fields):
                read_times({role: fields[role] for role in (*anchors, *clock.dated)}, self.dates)
            raise InputError(
                "dates-need-start",
                f"Column {quoted(dated.name)} holds dates, which do not say when follow-up began. "
                "Give the date of entry or a start date too.",
                "entry" if in_log else dated.setting,
            )
        return clock


def resolve(table: Table, mapping: Mapping, times_only: bool = False) -> Roles:
    """With `times_only`, treatment and covariates are neither needed nor fetched."""
    if times_only:
        mapping = replace(mapping, treatment="", covariates=(), categorical=())
    _check_complete(mapping, times_only)
    gaps = 1
    if mapping.wide:
        role = "gap" if mapping.layout == "gaps" else "stop"
        lead = getattr(mapping, role)
        require(
            GAP_NUMBER in lead and GAP_NUMBER not in mapping.id,
            "A wide file needs one ID column and one time column per gap, such as W{j}.",
            role,
        )
        require(not mapping.order, "A wide file has no order column.", "order")
        gaps = max(1, len(series_columns(table, mapping.numbering, lead, role)))
    fields = {
        role: make_field(table, mapping.numbering, name, role, gaps)
        for role, name in mapping.roles().items()
    }
    covariates = {
        name: make_field(table, mapping.numbering, name, "covariates", gaps)
        for name in mapping.covariates
    }
    unique = tuple({field.columns: field for field in covariates.values()}.values())
    _check_distinct(fields, unique, mapping.wide)
    declared = set()
    for name in mapping.categorical:
        named = [f.name for key, f in covariates.items() if fold(name) in (fold(key), fold(f.name))]
        require(bool(named), f"{quoted(name)} is not one of the covariates.", "categorical")
        declared.update(named)
    return Roles(
        fields, unique, frozenset(declared), mapping.shape, mapping.numbering, mapping.dates
    )


def _check_complete(mapping: Mapping, times_only: bool) -> None:
    require(
        not (mapping.index and (mapping.gap or mapping.start)),
        "An index event needs a row or column per event, with an end of follow-up. Here the first "
        "gap begins at entry.",
        "index",
    )
    needed = TIME_ROLES[mapping.layout]
    for role in ("id", *needed, *["treatment"] * (not times_only)):
        spared = {"entry": mapping.entry is None, "end": mapping.study_end}.get(role)
        if not (getattr(mapping, role) or spared):
            other = ", or say when the study closed if everybody is followed to then or to death"
            message = f"Choose the {ROLE_WORDS[role]} column{other * (role == 'end')}."
            raise InputError("role-needed", message, role)
    if mapping.event == "" and not mapping.censored:
        raise InputError("role-needed", "Choose the event flag column.", "event")
    for role in ("gap", "start"):
        require(
            role in needed or not getattr(mapping, role),
            "Give gap times, or start and stop, or stop alone, or entry, stop and end: not a mix.",
            role,
        )
    for wrong, message, setting in (
        (
            mapping.event and mapping.censored,
            "Give an event flag or a censoring flag, not both.",
            "censored",
        ),
        (
            mapping.event_values and not mapping.flagged,
            "An event value needs an event column.",
            "event",
        ),
        (
            mapping.layout == "log"
            and mapping.death not in (None, mapping.event, mapping.censored)
            and not (mapping.end or mapping.death_time),
            "A death flag does not say when they died. Give the time of death or the end of "
            "follow-up.",
            "death_time",
        ),
        (
            mapping.death_values and not mapping.death,
            "A death value needs a death column.",
            "death",
        ),
        (
            mapping.resume and mapping.layout != "log",
            "A return to risk needs an end of follow-up. With start and stop, read holes as time "
            "not at risk.",
            "resume",
        ),
        (
            mapping.pauses and mapping.layout != "intervals",
            "Only start and stop rows have holes. For stays, give the return to risk.",
            "pauses",
        ),
        (
            mapping.values_hold and not mapping.shape.one_time_a_row,
            "Here each row or column is a stretch of time, with the values that held in it. Only "
            "rows with one time each can hold before or after it.",
            "values_hold",
        ),
        (
            mapping.impute and mapping.missing_indicator,
            "Impute missing covariates or keep them with an indicator, not both.",
            "impute",
        ),
    ):
        require(not wrong, message, setting)


def _check_distinct(fields: dict[str, Field], covariates: tuple[Field, ...], wide: bool) -> None:
    owner: dict[str, str] = {}
    for role, field in fields.items():
        names = [column.name for column in field.columns]
        if role in ("gap", "stop", "resume", "event", "censored") and len(set(names)) < len(names):
            raise InputError(
                "role-conflict", f"Each gap needs a {ROLE_WORDS[role]} column of its own.", role
            )
        for name in dict.fromkeys(names):
            other = owner.setdefault(name, role)
            # A time may well give the order too, and one gap's stop is the next one's start.
            shared = {role, other}
            if len(shared) > 1 and not (
                ("order" in shared and shared & {"start", "stop"})
                or shared in ({"death", "event"}, {"death", "censored"})
                or (wide and shared == {"start", "stop"})
            ):
                raise InputError(
                    "role-conflict",
                    f"{quoted(name)} cannot be both the {ROLE_WORDS[other]} and the "
                    f"{ROLE_WORDS[role]}. Choose another column for one of them.",
                    role,
                )
    names = [field.name for field in covariates]
    for field in covariates:
        require(
            names.count(field.name) == 1,
            f"Two covariates would both be called {quoted(field.name)}. Leave one out.",
            "covariates",
        )
        for column in field.columns:
            if column.name in owner:
                raise InputError(
                    "covariate-has-role",
                    f"{quoted(column.name)} is the {ROLE_WORDS[owner[column.name]]}, so it cannot "
                    "be a covariate: covariates describe the subject before treatment is given. "
                    "Remove it from the covariates.",
                    "covariates",
                )
