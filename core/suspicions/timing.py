"""Values that change between rows, where the file does not say on which side of a row they held."""

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.doubt import doubt
from core.base.findings import Finding, fix
from core.base.wording import count, quoted
from core.tables.roles import Roles


def changing_cells(columns: list[Floats], subject: Ints) -> Ints:
    """Some cell of each subject who has more than one value in any of the columns."""
    differs, last = np.zeros(len(subject), dtype=bool), np.empty(subject.max() + 1)
    for values in columns:
        known = ~np.isnan(values)
        last[subject[known]] = values[known]
        differs |= known & (values != last[subject])
    return np.flatnonzero(differs)


def suspect_timing(roles: Roles, subjects: int, known_at_entry: bool) -> Finding:
    remedy = "If they were recorded at the row's time and held from then on, a gap now has values "
    remedy += "from its own end, which biases the effect. "
    remedy += "Say so." if known_at_entry else "Then give every subject a row at entry, and say so."
    return doubt(
        "suspect-values-timing",
        roles.fields["stop"].name,
        f"Treatment or other values change between the rows of {count(subjects, 'subject')}. Each "
        f"row's values were taken to hold up to its {quoted(roles.fields['stop'].name)}, in the "
        "gap that it ends.",
        remedy,
        fix("They hold from then on", values_hold="after") if known_at_entry else (),
    )
