"""Who first starts treatment when, why a start sets no time zero, and when an arm is left."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats, Ints
from core.base.wording import span
from core.cohort.courses import OTHER, TREATED, UNTREATED
from core.enrolment.designs.people import People
from core.records.record import Step

Barred = tuple[Step, Flags]  # a reason, and the people to whom it applies


@dataclass(frozen=True)
class Starts:
    """For each person. `time` is since entry, and infinite for one who never starts.

    What is dated up to `known` is history then. `arm` is `OTHER` for both drugs, or for neither.
    `started` marks those who start before their follow-up ends.
    """

    time: Floats
    known: Floats
    arm: Ints
    started: Flags


def first_starts(people: People) -> Starts:
    courses, history = people.courses, people.history
    two = people.draft.mapping.design == "new-users"
    rows = np.flatnonzero((courses.drug == TREATED) | ((courses.drug == UNTREATED) & two))
    person, time, drug = courses.given.subject[rows], courses.given.time[rows], courses.drug[rows]
    who, first = np.unique(person, return_index=True)
    start, arm = np.full(len(people), np.inf), np.full(len(people), OTHER)
    start[who], arm[who] = time[first], drug[first]
    arm[person[(time == start[person]) & (drug != arm[person])]] = OTHER

    # One with no clock time, on the day of a later entry, is at entry.
    known = np.full(len(people), np.inf)
    at_entry = (start[who] <= history.noise) & (people.known(who, start[who]) >= 0)
    start[who[at_entry]] = 0.0
    known[who] = people.known(who, start[who])
    return Starts(start, known, arm, known < people.line.end)


def _wait(people: People, starts: Starts) -> Floats:
    """From entry to the start: in whole days, unless both have a clock time."""
    entry = people.history.origin[people.number]
    times = np.array([entry, entry + np.where(np.isfinite(starts.time), starts.time, 0)])
    days = np.floor(times + people.history.noise)
    plain = (times - days < people.history.noise).any(axis=0) & people.history.calendar
    return np.where(plain, days[1] - days[0], starts.time)


def barred(people: People, starts: Starts) -> Iterator[Barred]:
    """In the order in which they apply. Under `any-start`, those who never start are compared."""
    mapping, day, noise = people.draft.mapping, people.history.day, people.history.noise

    def step(text: str) -> Step:
        return Step("no-time-zero", text)

    never, wait = ~starts.started, _wait(people, starts)
    yield step("Started before entry"), starts.time < 0
    if mapping.design == "new-users":
        yield step("Started neither treatment during follow-up"), never
    if mapping.washout:
        soon = wait < mapping.washout * day - noise
        yield step(f"Started within the washout of {span(mapping.washout, 'days')}"), soon & ~never
    if mapping.start_within is not None:
        late = wait > mapping.start_within * day + noise
        days = span(mapping.start_within, "days")
        text = f"Started over {days} after entry" if mapping.start_within else "Started after entry"
        yield step(text), late & ~never
    if mapping.design == "new-users":
        yield step("Started both treatments on one day"), starts.arm == OTHER
        return
    everybody, just_before = np.arange(len(people)), np.where(never, 0, starts.time) - 2 * noise
    elsewhere = (people.courses.at(everybody, just_before) != UNTREATED) & (just_before > 0)
    yield step("Started from another or an unknown treatment"), elsewhere


def leaving(
    people: People, starts: Starts, person: Ints, zero: Floats, known: Floats, arm: Ints
) -> tuple[Floats, Ints]:
    """When each entry leaves its arm, since entry, and for which state."""
    courses = people.courses
    row = courses.changes.up_to(person, known)
    own = np.r_[courses.changes.subject, -1][row] == person
    time = np.where(own, np.r_[courses.changes.time, np.inf][row], np.inf)
    state, now = np.r_[courses.state, 0][row], courses.at(person, known)
    time, state = np.where(now == arm, time, zero), np.where(now == arm, state, now)
    # A start ends a comparator's wait even if it covers nothing.
    started = (starts.time[person] > known) & (starts.time[person] < time)
    return np.where(started, starts.time[person], time), np.where(started, TREATED, state)
