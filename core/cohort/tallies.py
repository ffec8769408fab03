"""A cohort's subjects, events and deaths, by the treatment at entry."""

import numpy as np

from core.base.arrays import Flags, Ints
from core.cohort.data import Cohort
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
    if data.repeats:
        return (*(_once(data, data.arm_at_entry == z, events, deaths) for z in order), Tally())
    return by_arm(np.argsort(order)[data.arm_at_entry], len(order) + 1, events, deaths, subjects)


def _once(data: Cohort, arm: Flags, events: Ints, deaths: Flags | None) -> Tally:
    """Entries share people, events and deaths. `events` counts each entry's first so many."""
    assert data.design is not None
    first = data.design.first_event[arm]
    size = int((first + events[arm]).max(initial=0)) + 1
    open_ranges = np.bincount(first, minlength=size) - np.bincount(first + events[arm], None, size)
    died = 0 if deaths is None else data.people_in(arm & deaths)
    return Tally(data.people_in(arm), int(np.count_nonzero(np.cumsum(open_ranges))), died)


def count_events(data: Cohort, index: int, chosen: Flags) -> int:
    """The events that end some rows of `gaps[index]`, each once."""
    if not (data.design and data.repeats):
        return int(np.count_nonzero(chosen))
    return len(np.unique(data.design.first_event[data.gaps[index].subject[chosen]]))


def tally_people(data: Cohort) -> ByArm:
    """Under a design: each person once, from their first time zero, and as treated if ever so."""
    assert data.design is not None
    first, line = data.design.firsts(), data.timeline
    arm = (data.by_person(data.arm_at_entry) > 0)[data.person[first]].astype(np.intp)
    return by_arm(arm, 3, line.counts[first], line.deaths[first])


def arm_names(data: Cohort) -> tuple[str, ...]:
    if data.arms:
        return tuple(data.arms.levels[code] for code in data.arm_order)
    return data.labels.untreated, data.labels.treated


def record_of(data: Cohort) -> Record:
    """A cohort that came from no file is all that there was."""
    return data.record or Record(arm_names(data), tally(data), tally(data))
