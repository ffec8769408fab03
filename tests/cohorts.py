"""A small cohort with unlimited events, and the tables in which people would keep it."""

from dataclasses import replace

import numpy as np
import pandas as pd

import core
from tests.support import gaps, histories

BASE = core.Mapping(id="id", treatment="z", covariates=("age", "score"))
SPANS = replace(BASE, start="start", stop="stop", event="event")
LOG = replace(BASE, entry="entered", stop="admitted", end="left")


def cohort(seed=0, subjects=60, rate=1.6):
    """One row per gap, in whole days. `stay` follows the row's event, and is not on its clock."""
    random, rows = np.random.default_rng(seed), []
    for number in range(101, 101 + subjects):
        age, score = int(random.integers(40, 90)), int(random.integers(11))
        z, end = int(random.random() < age / 130), int(random.integers(200, 500))
        entered = pd.Timestamp("2019-01-01") + pd.Timedelta(days=int(random.integers(700)))
        mean, start, n = 350 / rate / random.gamma(3, 1 / 3), 0, 0
        while start < end:
            stop, n = min(end, start + 1 + int(random.exponential(mean))), n + 1
            stay = int(random.integers(1, 9)) * (stop < end)
            rows.append((number, n, start, stop, int(stop < end), z, age, score, entered, stay))
            start = stop
    names = ["id", "n", "start", "stop", "event", "z", "age", "score", "entered", "stay"]
    return pd.DataFrame(rows, columns=names).assign(gap=lambda f: f.stop - f.start)


def plain(frame):
    return frame[["id", "n", "start", "stop", "gap", "event", "z", "age", "score"]]


def days(values):
    # With NaN, `to_timedelta` rounds memory that it never set, and now and then warns.
    return values * pd.Timedelta(days=1)


def dated(frame):
    return plain(frame).assign(
        start=frame.entered + days(frame.start), stop=frame.entered + days(frame.stop)
    )


def two_tables(frame, stays=False):
    """Admissions and patients. With `stays`, time in hospital is on the calendar too."""
    stay = frame.stay * stays
    admitted = frame.entered + days(frame.stop + stay.groupby(frame.id).cumsum() - stay)
    events = frame.assign(admitted=admitted, discharged=admitted + days(stay))
    patients = events.groupby("id").agg(
        {"entered": "first", "admitted": "last", "z": "first", "age": "first", "score": "first"}
    )
    columns = ["id", "admitted", *["discharged"] * stays]
    return events[events.event == 1][columns], patients.rename(
        columns={"admitted": "left"}
    ).reset_index()


def log(frame, stays=False):
    events, patients = two_tables(frame, stays)
    return patients.merge(events, how="left")


def wide(long, *names):
    """One row per subject, with the `names` of a log numbered."""
    long = long.assign(k=long.groupby("id").cumcount() + 1)
    spread = long.pivot(index="id", columns="k", values=list(names))
    spread.columns = [f"{name}{k}" for name, k in spread.columns]
    return long.drop(columns=[*names, "k"]).drop_duplicates().merge(spread.reset_index())


TRUTH = histories(gaps(plain(cohort()), SPANS))
