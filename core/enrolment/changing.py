"""What may be asked of variables that change by date, and of the column of time zero.

In the table they hold their values at entry, which must never pass for those of another moment.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.doubt import doubt
from core.base.errors import require
from core.base.findings import Finding
from core.base.sorted_rows import how_many
from core.base.wording import count, quoted
from core.enrolment.variables import NO_ROLE
from core.reading.cells import fold
from core.reading.table import Table
from core.records.forms import GAP_NUMBER
from core.records.mapping import ROLE_WORDS, Mapping
from core.records.variables import AGEING, TIME_ZERO, changing, sources
from core.suspicions.timing import changing_cells
from core.tables.conditions import Condition
from core.tables.fields import Field, make_field
from core.tables.series import members
from core.tables.times import read_times

USE_PRESCRIPTIONS = "For treatment, read its table as prescriptions."
OUTCOMES = ("stop", "resume", "end", "death_time")
LOOK_UP = "count from a date that does not change, or from the last one in a table of dated rows"


def check_uses(table: Table, mapping: Mapping, rules: Sequence[Condition]) -> None:
    """`rules` say who is in and who dropped out. `table` has no variables yet."""
    names, steps = changing(mapping.variables)[1], mapping.variables
    for place, step in enumerate(steps):
        for name in sources(step):
            _check_spelling(name, table, [each[0] for each in steps[:place]], "variables")
    for name in names:
        own = fold(name) == fold(mapping.treatment) and not mapping.treated_by_date
        require(not own, f"{NO_ROLE.format(quoted(name))} {USE_PRESCRIPTIONS}", "treatment")
        message = f"{quoted(name)} rests on dated rows, so it can have no {GAP_NUMBER}."
        require(GAP_NUMBER not in name, message, "variables")

    used = [(rule.column, rule.setting) for rule in rules]
    used += [(name, kind) for kind in ("by", "covariates") for name in getattr(mapping, kind)]
    message = (
        f"{quoted(TIME_ZERO)} can only be where a variable ends, such as an age. To limit the "
        "starts, set a washout or a latest start, or use a rule on such a variable."
    )
    for name, setting in used if mapping.design else ():
        require(fold(name) != TIME_ZERO, message, setting)
    for rule in rules:
        _check_spelling(rule.column, table, [step[0] for step in steps], rule.setting)
        wrong = rule.setting == "dropout" and rule.column in names
        require(not wrong, NO_ROLE.format(quoted(rule.column)), "dropout")


def _check_spelling(name: str, table: Table, made: list[str], setting: str) -> None:
    """A table overlooks case and spaces, and what changes is known by its exact name."""
    if name not in (*table.names, *made, TIME_ZERO):
        for meant in (*made, TIME_ZERO):
            require(fold(name) != fold(meant), f"Write {quoted(name)} as {quoted(meant)}.", setting)


def _dates(table: Table, mapping: Mapping, name: str) -> tuple[Field, Floats]:
    field = make_field(table, mapping.numbering, name, "variables", 1)
    return field, read_times({"from": field}, mapping.dates).times["from"]


def check_dates(table: Table, mapping: Mapping, subject: Ints) -> None:
    """The dates between which a changing variable counts, in the prepared `table`."""
    roles = mapping.roles()
    ahead = {
        table.find(name): ROLE_WORDS[role]
        for role in OUTCOMES
        if (own := roles.get(role))
        for name in (members(table, mapping.numbering, own) if GAP_NUMBER in own else (own,))
    }
    steps, names = changing(mapping.variables)
    for step in steps:
        for name in (name for name in sources(step) if name not in (*names, TIME_ZERO)):
            role = ahead.get(table.find(name))
            message = (
                f"{quoted(name)} is the {role}, which may lie ahead, so {quoted(step[0])} would "
                f"tell the outcome. Instead, {LOOK_UP}."
            )
            require(role is None, message, "variables")
            field, days = _dates(table, mapping, name)
            differs = np.zeros(len(table), dtype=bool)
            differs[changing_cells([days], subject)] = True
            field.refuse(differs, "several-dates", "one date a subject", f", or {LOOK_UP}")
        if mapping.design == "any-start" and TIME_ZERO in sources(step):
            # Time zero advances in steps, which suits a long time since a fixed date.
            said = f"Under this design {quoted(step[0])} would advance only every {AGEING} days"
            for name in sources(step):
                message = (
                    f"{said}, and could fall behind {quoted(name)}. Ask instead whether there is "
                    "any row in the last so many days."
                )
                require(name not in names, message, "variables")
            require(step[1] != "days", f"{said}. Give it in months or years.", "variables")


def doubt_dates_ahead(
    table: Table, mapping: Mapping, person: Ints, rows: Ints, zero: Floats
) -> Iterator[Finding]:
    """Each entry has its `person`, its row of `table`, and its time `zero` as a date."""
    steps, names = changing(mapping.variables)
    for step in (step for step in steps if TIME_ZERO in sources(step)):
        for name in (name for name in sources(step) if name not in (*names, TIME_ZERO)):
            later = _dates(table, mapping, name)[1][rows] >= zero + 1  # a day, whatever the zones
            if later.any():
                yield doubt(
                    "suspect-date-ahead",
                    step[0],
                    f"{quoted(name)} lies after time zero for "
                    f"{count(how_many(person[later]), 'subject')}, so {quoted(step[0])} looks "
                    "ahead.",
                    "Unless that date was fixed beforehand, this biases the effect. Count from an "
                    "earlier date, or from the last one in a table of dated rows.",
                )
