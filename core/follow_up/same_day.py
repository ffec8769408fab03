"""The order of things on one day, where some have a time of day and others have none.

Clock times order two things only if both have one. Otherwise entry comes first, then events, then
discharge, death and the end. So a plain date moves to the last clock time that comes before it.
"""

from dataclasses import replace

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.sorted_rows import least_by_subject
from core.tables.times import Clock

DAYS = 2**23  # more than there are between any two dates
# Each role of a log, and those that come before it on one day.
AFTER = {
    "stop": ("entry",),
    "resume": ("stop",),
    "death_time": ("entry", "start", "stop"),
    "end": ("entry", "stop", "death_time"),
}


def latest_that_day(day: Floats, subject: Ints, times: Floats, whose: Ints) -> Floats:
    """The subject's last clock time on each `day`, among `times`; NaN if they have none."""
    timed = np.flatnonzero(times % 1 > 0)
    if not len(timed):
        return np.full(len(day), np.nan)
    keys = whose[timed] * DAYS + np.floor(times[timed])
    order = np.lexsort((times[timed], keys))
    wanted = subject * DAYS + day
    place = order[np.searchsorted(keys[order], wanted, side="right") - 1]
    return np.where(keys[place] == wanted, times[timed][place], np.nan)


def settle_days(clock: Clock, subject: Ints, subjects: int) -> Clock:
    """`subject` is each cell's."""
    times = dict(clock.times)
    if clock.exact or not any((times[role] % 1 > 0).any() for role in clock.dated):
        return clock
    anchor = next(times[role] for role in ("entry", "start", "stop") if role in times)
    entry = least_by_subject(anchor, subject, subjects)[subject]

    def moment(role: str) -> Floats:
        days = times[role]
        return days if role in clock.dated else entry + days - (clock.style.day_one & (days > 0))

    def move(role: str, to: Floats) -> None:
        later = (times[role] % 1 == 0) & (to > moment(role))
        shifted = to if role in clock.dated else times[role] + (to - moment(role))
        times[role] = np.where(later, shifted, times[role])

    def latest(role: str, among: Floats) -> Floats:
        return latest_that_day(np.floor(moment(role)), subject, among, subject)

    if "start" in times:
        start, stop = times["start"], times["stop"]
        move("start", latest("start", np.where(start < np.floor(stop), stop, np.nan)))
        move("stop", np.where(np.floor(times["start"]) == stop, times["start"], np.nan))
    for role, earlier in AFTER.items():
        found = [latest(role, moment(each)) for each in earlier if {role, each} <= set(times)]
        if found:
            move(role, np.fmax.reduce(found))
    return replace(clock, times=times)
