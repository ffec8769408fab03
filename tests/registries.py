"""Small registries full of ties, and their gaps worked out by a plain loop over the days."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import core
from tests.cohorts import days
from tests.support import table

DAY_ZERO = pd.Timestamp("2021-03-01")
TIMES = ("entered", "left", "died", "day", "back", "until")
VARIABLES = (
    ("marker", "last", "labs", "result", "6", "test=m"),
    ("smoker", "last", "labs", "result", "ever", "test=s"),
    ("high", "any", "labs", "4", "test=m", "result>=3"),
    ("failure", "any", "events", "ever", "code=I50*", "I11"),
    ("recent", "count", "events", "5"),
    ("log_marker", "log", "marker", "1"),
)
ROLES = core.Mapping(
    id="id",
    entry="entered",
    stop="day",
    end="left",
    death_time="died",
    prescriptions="rx",
    supply="days",
    treatment="drug",
)
MAPPING = replace(
    ROLES,
    lapse=1,
    treated="A*",
    variables=VARIABLES,
    covariates=tuple(step[0] for step in VARIABLES),
    impute=2,
)


@dataclass(frozen=True)
class Registry:
    """Times are whole days."""

    people: pd.DataFrame
    events: pd.DataFrame
    labs: pd.DataFrame
    rx: pd.DataFrame

    def each(self, change):
        return Registry(*map(change, vars(self).values()))

    def dated(self):
        def change(frame):
            return frame.assign(**{n: DAY_ZERO + days(frame[n]) for n in TIMES if n in frame})

        return self.each(change)

    def build(self, mapping=MAPPING, **changes):
        further = [
            (table(getattr(self, n), f"{n}.csv"), core.Link(n, "day")) for n in ("labs", "rx")
        ]
        people = table(self.people, "people.csv")
        return core.build_gaps(table(self.events), replace(mapping, **changes), people, further)


def draw(seed, subjects=40):
    random = np.random.default_rng(seed)
    entered = random.integers(0, 5, subjects)
    left = entered + random.integers(1, 20, subjects)
    died = np.where(random.random(subjects) < 0.3, left, np.nan)
    people = pd.DataFrame(
        {"id": np.arange(subjects), "entered": entered, "left": left, "died": died}
    )

    def rows(each, beyond=0):
        who = random.integers(subjects, size=each * subjects)
        return pd.DataFrame({"id": who, "day": random.integers(-6, left[who] + 1 + beyond)})

    events, labs, rx = rows(4), rows(14, 3), rows(6, 3)
    events["back"] = events.day + random.integers(0, 3, len(events))
    events["code"] = random.choice(["I50.1", "I500", "I11", "J44", "I110"], len(events))
    labs["test"] = random.choice(["m", "m", "s", "other"], len(labs))
    numbers = random.choice(["0", "1", "3", "4.5", ""], len(labs))
    words = random.choice(["never", "now", "once"], len(labs))
    labs["result"] = np.where(labs.test == "m", numbers, words)
    rx["drug"] = random.choice(["A1", "A2", "B", "B", "C"], len(rx))
    rx["days"] = random.integers(1, 7, len(rx))
    return Registry(people, events, labs, rx.assign(until=rx.day + rx.days))


def treatment_by_day(rx, mapping):
    """Day by day: 1 treated, 0 untreated, 2 in neither arm, None unknown."""
    stated = not (mapping.supply or mapping.treated_until)
    base = 2 if mapping.untreated else 0
    state, until, found = base, -np.inf, {}
    for day in range(-6, 40):
        today = {}
        for row in (row for row in rx if row.day == day):
            arm = 1 if row.drug.startswith("A") else 0 if row.drug == mapping.untreated else None
            if arm is not None or stated:
                end = np.inf if stated else day + row.days + mapping.lapse
                arm = base if arm is None else arm
                today[arm] = max(end, today.get(arm, end))
        if today:
            arm = next(iter(today)) if len(today) == 1 else None if stated else 2
            until, state = max([*today.values(), *[until] * (arm == state)]), arm
        found[day] = state if day < until else base
    return found


def covariates_on(labs, events, day):
    """`events` are the rows that have happened."""

    def within(rows, days):
        return [row for row in rows if day - days < row.day <= day]

    def latest(test, days):
        own = [row for row in within(labs, days) if row.test == test and row.result]
        return [row.result for row in own if row.day == max(other.day for other in own)]

    marker, smoker = np.mean([float(v) for v in latest("m", 6)] or np.nan), set(latest("s", 99))
    return (
        marker,
        smoker.pop() if len(smoker) == 1 else np.nan,
        1.0 * any(r.test == "m" and float(r.result or 0) >= 3 for r in within(labs, 4)),
        1.0 * any(r.code.startswith("I50") or r.code == "I11" for r in within(events, 99)),
        len(within(events, 5)),
        np.log(marker + 1),
    )


def _index(events, person, mapping):
    """The day of entry, or None."""
    fitting = (
        row
        for row in events
        if (mapping.index == "any" or row.code.startswith("I50"))
        and (not mapping.entry or row.day >= person.entered)
        and row.day <= person.left
    )
    if (first := next(fitting, None)) is None:
        return None
    entry = first.day
    for row in events if mapping.resume else ():
        entry = max(entry, row.back) if row.day <= entry else entry
    return None if entry > person.left or person.died <= entry else entry


def _follow(person, events, labs, rx, mapping):
    """Each gap as (length, event, treatment, time off it, covariates…)."""
    # Of events on one day, those that a rule picks out are taken to come last.
    events = sorted(events, key=lambda r: (r.day, r.code.startswith("I50") or r.code == "I11"))
    entry = _index(events, person, mapping) if mapping.index else person.entered
    if entry is None:
        return
    on, free, spans = treatment_by_day(rx, mapping), -np.inf, []
    for place, row in enumerate(events):
        outcome = row.day > entry if mapping.index else row.day >= entry
        if outcome and row.day <= person.left and not (mapping.resume and row.day <= free):
            spans.append((max(free, entry), row.day, 1, events[:place]))
        free = max(free, row.back if mapping.resume else row.day)
    start = max(free, entry)
    if start < person.left or (not spans and start == entry == person.left):
        spans.append((start, person.left, 0, events))
    for start, stop, event, past in spans:
        off = sum(on[day] not in (on[start], None) for day in range(start, stop))
        yield stop - start, event, on[start], off, *covariates_on(labs, past, start)


def by_the_loop(registry, mapping):
    """By ID, all the gaps of those who begin in one of the arms."""
    found = {}
    for person in registry.people.itertuples():
        own = (f[f.id == person.id] for f in (registry.events, registry.labs, registry.rx))
        gaps = list(_follow(person, *(list(f.itertuples()) for f in own), mapping))
        if gaps and gaps[0][2] in (0, 1):
            found[str(person.id)] = gaps
    return found


def as_built(data):
    """By ID, each analysed gap as (length, event, treatment, covariates…)."""
    found = {}
    for gap in data.gaps:
        for row, subject in enumerate(gap.subject):
            x = (
                covariate.levels[int(value)] if covariate.levels and value == value else value
                for covariate, value in zip(data.covariates, gap.x[:, row], strict=True)
            )
            values = gap.time[row], gap.event[row], gap.treated[row]
            found.setdefault(data.identify(subject), []).append((*map(float, values), *x))
    return found
