"""Columns that give the length or the end of follow-up away, under any name."""

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.errors import InputError
from core.base.sorted_rows import by_subject, least_by_subject
from core.tables.fields import Field
from core.tables.roles import Roles
from core.tables.times import read_beside

SAMPLE = 400
FEWEST = 10
DISORDER = 0.005  # the share of pairs that may stand the wrong way round


def tells_follow_up(field: Field, roles: Roles, subject: Ints, dead: Flags | None) -> bool:
    """`subject` is that of each cell."""
    if field.kind not in ("number", "date"):
        return False
    try:
        clock, own = roles.clock(), read_beside(field, roles.dates)
    except InputError:
        return False
    times, subjects = clock.times, subject.max() + 1

    def last(values: Floats) -> Floats:
        return by_subject(values, subject, subjects)

    origin = np.zeros(subjects)
    if "gap" in times:
        end = np.bincount(subject, np.nan_to_num(times["gap"])).astype(float)
    else:
        role = "end" if roles.shape.layout == "log" else "stop"
        if role not in times:
            return False
        end, start = last(times[role]), times.get("entry", times.get("start"))
        if start is not None and (role in clock.dated or not clock.dated):
            origin = least_by_subject(start, subject, subjects)
    # Follow-up that ends together for all is settled at entry.
    if len(np.unique(end[~np.isnan(end)])) < 2:
        return False
    values = last(own.times["time"])
    if own.dated:
        return bool(np.mean(np.abs(values - end) < 1) >= 0.95)
    # Among the dead, the time that they could have been followed is not the time that they were.
    groups = [np.ones(subjects, dtype=bool)]
    groups += [dead] if dead is not None and dead.sum() >= 2 * FEWEST else []
    return all(_rises_with(values[group], (end - origin)[group]) for group in groups)


def _rises_with(values: Floats, length: Floats) -> bool:
    known = np.flatnonzero(~np.isnan(values + length))
    known = known[:: 1 + len(known) // SAMPLE]
    if len(known) - np.unique(values[known], return_counts=True)[1].max(initial=0) < FEWEST:
        return False
    larger, longer = (each[known, None] > each[known] for each in (values, length))
    alike, opposed = (larger & longer).sum(), (larger & longer.T).sum()
    return bool(alike >= larger.sum() / 2 and opposed <= DISORDER * alike)
