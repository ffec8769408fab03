"""What may be asked of the column of time zero, which holds entry until a design moves it."""

from collections.abc import Iterable

import numpy as np

from core.base.arrays import Ints
from core.base.errors import require
from core.base.wording import quoted
from core.reading.cells import fold
from core.reading.table import Table
from core.records.mapping import Mapping
from core.records.variables import AGEING, TIME_ZERO, changing, sources
from core.suspicions.timing import changing_cells
from core.tables.fields import make_field
from core.tables.times import read_times


def check_uses(mapping: Mapping, ruled: Iterable[str]) -> None:
    """Only variables are made anew at each moment. `ruled` names the rules' columns."""
    message = (
        f"{quoted(TIME_ZERO)} can only be where a variable ends, such as an age. To limit the "
        "starts, set a washout or a latest start, or use a rule on such a variable."
    )
    for setting, names in (("keep", ruled), ("by", mapping.by), ("covariates", mapping.covariates)):
        require(TIME_ZERO not in map(fold, names), message, setting)
    for name in (name for step in mapping.variables for name in sources(step)):
        exact = name == TIME_ZERO or fold(name) != TIME_ZERO
        require(exact, f"Write {quoted(name)} as {quoted(TIME_ZERO)}.", "variables")


def check_ageing(table: Table, mapping: Mapping, subject: Ints) -> None:
    """Under `any-start` time zero advances in steps, which suits a long time since a fixed date."""
    for place, step in enumerate(mapping.variables):
        if TIME_ZERO not in sources(step):
            continue
        said = f"Under this design {quoted(step[0])} would advance only every {AGEING} days"
        looked_up = {fold(name) for name in changing(mapping.variables[:place])[1]}
        for name in set(sources(step)) - {TIME_ZERO}:
            message = (
                f"{said}, and could fall behind {quoted(name)}. Ask instead whether there is any "
                "row in the last so many days."
            )
            require(fold(name) not in looked_up, message, "variables")
            field = make_field(table, mapping.numbering, name, "variables", 1)
            differs = np.zeros(len(table), dtype=bool)
            days = read_times({"from": field}, mapping.dates).times["from"]
            differs[changing_cells([days], subject)] = True
            remedy = ", or count from a date that does not change"
            field.refuse(differs, "several-dates", "one date a subject", remedy)
        require(step[1] != "days", f"{said}. Give it in months or years.", "variables")
