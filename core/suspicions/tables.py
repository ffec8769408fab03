"""Tables that were given but are not used as they seem meant to be."""

from collections.abc import Iterator, Sequence

from core.base.doubt import doubt
from core.base.findings import Finding, fix
from core.base.wording import quoted
from core.reading.cells import fold
from core.reading.table import Table
from core.records.mapping import Mapping
from core.records.variables import is_dated


def check_unused(names: Sequence[str], mapping: Mapping) -> Iterator[Finding]:
    """`names` are those of the tables of dated rows."""
    used = [
        mapping.prescriptions or "",
        *("".join(s[2:3]) for s in mapping.variables if is_dated(s)),
    ]
    for name in (name for name in names if fold(name) not in map(fold, used)):
        yield Finding(
            "table-unused",
            "warning",
            f"Nothing is taken from the table {quoted(name)}, so nothing in it is adjusted for.",
            "Add a covariate from its dated rows, or remove the table.",
        )


def suspect_event_times(table: Table, mapping: Mapping) -> Iterator[Finding]:
    """Of a table of events that was joined to one of subjects."""
    column = table.find(mapping.stop or "")
    dates = [c.name for c in table.columns if c.kind == "date" and (c.lines > 0).any()]
    if column and (column.lines < 0).all() and dates:
        yield doubt(
            "suspect-event-time",
            column.name,
            f"The time of each event is taken from {quoted(column.name)}, which is in the table of "
            "subjects and so the same for all of a subject's events.",
            "Choose a column of the table of events.",
            fix(f"Use {quoted(dates[0])}", stop=dates[0]),
        )
