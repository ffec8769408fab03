"""Registries for the designs: small ones full of ties with a plain loop, and the test registry."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import core
from core.simulation.registry import Registry as Simulated
from tests import registries
from tests.analyses import OPTIONS
from tests.registries import Registry
from tests.support import pick_each

MAPPING = replace(
    registries.ROLES,
    treated="A",
    variables=(("marker", "last", "labs", "result", "365"),),
    covariates=("age", "site", "marker"),
    design="any-start",
)
NEW_USERS = replace(MAPPING, design="new-users", untreated="B")
INDEX = replace(MAPPING, design=None, index="any", variables=(), covariates=("age",))


@cache
def simulated(design="any-start", subjects=120, seed=0):
    """The test registry's tables, in days since a common origin."""
    random = np.random.default_rng(seed)
    made = Simulated(core.Design(scenario="registry", starts=design), 0.7, subjects, random).run()
    entered = random.integers(400, 800, subjects)

    def rows(name):
        who, day, value = made.table(name)
        who = who.astype(int)
        return pd.DataFrame({"id": who, "day": entered[who] + day.astype(int), "result": value})

    left = entered + made.end.astype(int)
    people = {"id": range(subjects), "entered": entered, "left": left, "age": made.age.round(2)}
    people |= {
        "died": np.where(made.died, left, np.nan),
        "site": random.choice(["n", "s"], subjects),
    }
    rx = rows("rx")
    rx = rx.assign(drug=np.where(rx.pop("result"), "A", "B"), days=30)
    return Registry(pd.DataFrame(people), rows("events").drop(columns="result"), rows("labs"), rx)


def cohort(design="any-start", subjects=120, **changes):
    return simulated(design, subjects).build(
        MAPPING if design == "any-start" else NEW_USERS, **changes
    )


def figures(result):
    """The main estimates with their standard errors."""
    burden, started = result.burden, result.contrasts[0].as_started
    effects = [burden.count_ratio, burden.death_hr, *([started.count_ratio] if started else [])]
    found = [value for each in effects for value in (np.log(each.estimate), each.se)]
    return np.array([*found, result.pooled.log_hr, result.pooled.se])


def _outcomes(person, events, zero, mapping):
    """The days of the events after time zero, which are not transfers."""
    free, found = -np.inf, []
    for row in sorted(events, key=lambda row: row.day):
        if zero < row.day <= person.left and not (mapping.resume and row.day <= free):
            found.append(row.day - zero)
        free = max(free, row.back if mapping.resume else row.day)
    return found


def by_the_loop(registry, mapping, meets):
    """By ID and time zero: the arm, its first weight, the end, leaving, events and covariates."""
    starters, waiting = {}, {}
    for person in registry.people.itertuples():
        events, labs, rx = (
            list(f[f.id == person.id].itertuples())
            for f in (registry.events, registry.labs, registry.rx)
        )
        on = registries.treatment_by_day(rx, mapping)
        own = [row for row in rx if row.drug.startswith("A") or row.drug == mapping.untreated]
        first = min((row.day for row in own), default=np.inf)
        # Who is in a stay from entry to the end is never at risk.
        back = max((r.back for r in events if r.day <= person.left), default=-np.inf)
        in_stays = mapping.resume and back >= person.left
        in_stays = in_stays and not _outcomes(person, events, person.entered - 1, mapping)
        for day in range(person.entered, int(min(person.left - 1, first)) + 1):
            past = [row for row in events if row.day <= day]
            since, values = day - person.entered, registries.covariates_on(labs, past, day)
            latest = np.inf if mapping.start_within is None else mapping.start_within
            if on[day] == 2 or not meets(values) or not (mapping.washout or 0) <= since <= latest:
                continue
            leaves = next((d - day for d in range(day, 40) if on[d] != on[day]), np.inf)
            entry = [on[day], 1.0, person.left - day, min(leaves, person.left - day)]
            entry += [_outcomes(person, events, day, mapping), values]
            if not in_stays:
                (starters if day == first else waiting)[str(person.id), since] = entry
    if mapping.design == "new-users":
        return starters
    found = {}
    for since in {since for _, since in starters}:
        own, others = (
            {k: v for k, v in each.items() if k[1] == since} for each in (starters, waiting)
        )
        for entry in others.values():
            entry[1] = len(own) / len(others)
        found |= own | others if others else {}
    return found


def as_entered(data):
    design, line = data.design, data.timeline
    x, found = data.gaps[0].x[:, np.argsort(data.gaps[0].subject)], {}
    for k in range(data.subjects):
        values = tuple(
            covariate.levels[int(value)] if covariate.levels and value == value else value
            for covariate, value in zip(data.covariates, x[:, k], strict=True)
        )
        events = line.stop[(line.subject == k) & line.event].tolist()
        ends = line.end[k], min(line.end[k], design.leaves[k])
        entry = [data.arm_at_entry[k], design.share[k], *ends, events, values]
        found[data.identify(k), design.zero[k]] = entry
    return found


CHOICES = {
    "follow": ["staying", "staying", "as-started"],
    "by": [(), ("site",)],
    "impute": [None, 2],
    "death_time": ["died", None],
    "resume": [None, "back"],
    "keep": [(), ("marker>-1",)],
    "washout": [None, 10],
    "study_end": [None, "2024-09-01"],
    "dropout": [None, "site=n"],
    "unit": [None, "months"],
}


def drawn(seed):
    """A study with random settings: its mapping, cohort, options and result."""
    random, design = np.random.default_rng(seed), ("any-start", "new-users")[seed % 2]
    offered = OPTIONS | {"until": [None], "splines": [(), ("age",)], "carry_over": [False]}
    changes, options = pick_each(random, CHOICES), pick_each(random, offered)
    registry = simulated(design, 150)
    people = registry.people.assign(age=lambda f: f.age.mask(f.id % 9 == 0))
    events = registry.events.assign(back=lambda f: f.day + f.day % 9)
    mapping = NEW_USERS if seed % 2 else replace(MAPPING, start_within=60)
    data = replace(registry, people=people, events=events).dated().build(mapping, **changes)
    options = core.Options(replicates=20, events=2, **options)
    # Each refusal names its setting, and the rest works once that is back at its default.
    while True:
        try:
            return replace(mapping, **changes), data, options, core.analyze(data, options)
        except core.InputError as error:
            assert (error.code, error.setting in OPTIONS) == ("unsupported", True)
            options = replace(options, **{error.setting: getattr(core.Options, error.setting)})
