"""Random studies as hospitals export them: any layout, with holes, slips and rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import core
from tests.support import pick, table


@dataclass(frozen=True)
class Study:
    """`held` has each subject's `events` and `died` as the files show them."""

    data: object
    options: core.Options
    mapping: core.Mapping
    held: pd.DataFrame


def _histories(random, arms, switching):
    """One row per gap, in whole days. A stay follows each event, and some die in it."""
    rows, longest = [], {"B": pick(random, 700, 700, 700, 300)}
    for number in range(pick(random, 60, 200, 300)):
        age, site = int(random.normal(65, 9)), pick(random, "north", "south", "west")
        drug = pick(random, *arms) if random.random() < 0.7 else arms[age > 65]
        end, death = int(random.integers(250, 700)), 1 + int(random.exponential(1500))
        mean, start, end = 200 / random.gamma(2, 0.5), 0, min(end, death, longest.get(drug, end))
        while start < end:
            stop = min(end, start + 1 + int(random.exponential(mean)))
            back = stop + int(random.integers(1, 9))
            score = round(random.normal(), 2)
            rows.append((number, start, stop, back, int(stop < end), drug, age, site, score, end))
            rows[-1] += (death == end, int(random.integers(1, 5)))
            if random.random() < switching:
                drug = pick(random, *arms)
            start = back
    names = "id start stop back event drug age site score end died grade"
    return pd.DataFrame(rows, columns=names.split())


def _spoil(frame, random):
    later = frame.start > 0
    for column, value in (("drug", "Z"), ("drug", None), ("score", None), ("site", None)):
        share = pick(random, 0, 0, 0, 0.01, 0.15)
        frame[column] = frame[column].mask(later & (random.random(len(frame)) < share), value)
    frame["age"] = frame.age.mask(frame.id % pick(random, 1000, 1000, 17) == 3)
    frame["event"] = frame.event.mask(random.random(len(frame)) < pick(random, 0, 0, 0.03))
    return frame


def _lay_out(frame, random):
    """The table of events, any table of subjects, and the mapping of their times and deaths."""
    layout = pick(random, "intervals", "dates", "gaps", "cumulative", "wide", "log", "joined")
    last = ~frame.duplicated("id", keep="last")
    frame = frame.assign(gap=frame.stop - frame.start, died_on=frame.end.where(frame.died))
    frame = frame.assign(dead=(frame.died & last).astype(int))
    death = pick(random, {}, {"death": "dead"}, {"death_time": "died_on"})
    if death and random.spawn(1)[0].random() < 0.3:
        death = {"death": "dead", "death_time": "died_on"}
        frame["died_on"] = frame.died_on.mask(frame.id % 3 == 0)
    if layout in ("intervals", "dates"):
        if random.random() < 0.25:
            frame["event"] = frame.event.mask(frame.dead == 1, 2)
            values = pick(random, ("1",), ("1", "2"))
            death = {"death": "event", "death_values": ("2",), "event_values": values}
        for name in ("start", "stop", "died_on") if layout == "dates" else ():
            frame[name] = pd.Timestamp("2020-01-01") + frame[name] * pd.Timedelta(days=1)
        return (
            frame,
            None,
            {"start": "start", "stop": "stop", "event": "event", "pauses": True} | death,
        )
    if layout == "gaps":
        frame["gap"] = frame.gap.mask(random.random(len(frame)) < pick(random, 0, 0.04))
        return frame, None, {"gap": "gap", "event": "event"} | death
    if layout == "cumulative":
        return frame, None, {"stop": "stop", "event": "event"} | death
    if layout == "wide":
        frame = frame.assign(j=frame.groupby("id").cumcount() + 1).query("j <= 6")
        return frame, None, {"gap": "gap{j}", "event": "event{j}", "treatment": "drug{j}"}
    frame = frame.assign(dead=frame.died.astype(int), on=frame.stop.where(frame.event == 1))
    frame["end"] -= 40 * (frame.id % 23 == 0)
    times = {"stop": "on", "end": "end", "resume": pick(random, None, "back")} | death
    transfers = frame[frame.on.notna() & (frame.id % 19 == 0)].assign(on=lambda f: f.on + 1)
    frame = pd.concat([frame, transfers], ignore_index=True)
    if layout == "log":
        return frame[frame.on.notna() | ~frame.duplicated("id", keep=False)], None, times
    subjects = frame.drop_duplicates("id")[
        ["id", "drug", "age", "site", "score", "end", "dead", "died_on"]
    ]
    events = frame[frame.on.notna()][["id", "on", "back", "grade"]]
    return events, subjects[subjects.id % 31 != 5], times


def _held(events, subjects, mapping):
    flags = events.on.notna() if mapping.layout == "log" else events.event == 1
    if "2" in mapping.event_values:
        flags |= events.event == 2
    people = events if subjects is None else subjects
    dead = pd.Series(False, people.index)
    if mapping.death or mapping.death_time:
        dead = people.dead == 1 if mapping.death else people.died_on.notna()
        dead |= people.died_on.notna() & bool(mapping.death_time)
    columns = {"events": flags.groupby(events.id).sum(), "died": dead.groupby(people.id).any()}
    return pd.DataFrame(columns).astype(float).fillna(0).astype(int)


def _widened(frame):
    spread = frame.pivot(index="id", columns="j", values=["gap", "event", "drug"])
    spread.columns = [f"{name}{j}" for name, j in spread.columns]
    return spread.join(frame.groupby("id")[["age", "site", "score"]].first()).reset_index()


def draw(seed):
    """Raises `InputError` for a study that is rightly refused."""
    random = np.random.default_rng(seed)
    several = random.random() < 0.25
    frame = _histories(
        random, "ABC" if several else "AB", pick(random, 0, 0.006, 0.5 * (not several))
    )
    frame = _spoil(frame, random)
    if several:
        frame["drug"] = frame.drug.replace("Z", None)
    events, subjects, times = _lay_out(frame, random)
    wide = "{j}" in times.get("gap", "")
    settings = {
        "id": "id",
        "treatment": "drug",
        "covariates": pick(random, ("age",), ("age", "site", "score"), ("age", "score")),
        **({"reference": "A"} if several else {"treated": "B", "untreated": "A"}),
        **pick(random, {}, {}, {"impute": 2}, {"missing_indicator": True}),
        "keep": pick(random, (), (), ("age>=55",)),
        "by": pick(random, (), (), ("site",)),
        "merge_within": pick(random, None, None, 20),
        "study_end": pick(random, None, None, "450"),
        "count_if": () if wide else pick(random, (), (), ("grade>=2",)),
        "unit": pick(random, None, "weeks", "years"),
        "drop_invalid": True,
    }
    mapping = core.Mapping(**settings | times)
    options = core.Options(
        recommended=pick(random, False, True),
        **pick(random, {}, {}, *({"weights": w} for w in ("unstabilized", "balancing", "overlap"))),
        variance=pick(random, "robust", "robust", "robust", "naive", "bootstrap"),
        censoring=pick(random, "auto", "auto", "none", "paper"),
        truncate=pick(random, None, None, (2, 98)),
        ties=pick(random, "efron", "breslow"),
        events=pick(random, None, 1, 2, 3),
        common_baseline=random.random() < 0.2,
        sensitivity=random.random() < 0.15,
        squares=pick(random, (), (), ("age",)),
        replicates=20,
    )
    held = _held(events, subjects, mapping)
    second = None if subjects is None else table(subjects, "subjects.csv")
    data = core.build_gaps(table(_widened(events) if wide else events), mapping, second)
    return Study(data, options, mapping, held)
