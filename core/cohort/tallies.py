"""A cohort's subjects, events and deaths, by the treatment at entry."""

import numpy as np

from core.base.arrays import Flags, Ints
from core.cohort.histories import Cohort
from core.records.record import ByArm, Record, Tally


def by_arm(
    arm: Ints, arms: int, events: Ints, deaths: Flags | None = None, subjects: bool = True
) -> ByArm:
    """The arrays have one value per subject, who counts too unless `subjects` is false."""
    columns = (
        np.full(len(arm), subjects),
        events,
        np.zeros(len(arm)) if deaths is None else deaths,
    )
    sums = [np.bincount(arm, each, arms).astype(int).tolist() for each in columns]
    return tuple(Tally(*each) for each in zip(*sums, strict=True))


def tally(
    data: Cohort, events: Ints | None = None, deaths: Flags | None = None, subjects: bool = True
) -> ByArm:
    """In the record's order of arms. By default, of all events and deaths."""
    if events is None:
        events, deaths = data.timeline.counts, data.timeline.deaths
    order = data.arm_order
    return by_arm(np.argsort(order)[data.arm_at_entry], len(order) + 1, events, deaths, subjects)


def arm_names(data: Cohort) -> tuple[str, ...]:
    if data.arms:
        return tuple(data.arms.levels[code] for code in data.arm_order)
    return data.labels.untreated, data.labels.treated


def record_of(data: Cohort) -> Record:
    """A cohort that came from no file is all that there was."""
    return data.record or Record(arm_names(data), tally(data), tally(data))
