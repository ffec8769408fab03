"""The designs' speed, beside pySEQTarget and beside pandas reading the tables."""

import os
import sys
from functools import partial

import numpy as np
import pandas as pd

import core
from core.simulation.registry import Registry
from tests.benchmarks.registries import PANDAS
from tests.benchmarks.timing import RECURRA, peak_memory, show, timed

FLAGS = (
    "--id id --entry entered --stop date --end last_seen --death died --prescriptions rx "
    "--supply days --treatment drug --treated alpha --variable marker,last,labs,result,365 "
    "--covariates age,marker --recommended --until 360"
)
# The per-protocol model of a first event over twelve periods: the fit alone, with no interval.
SEQUENTIAL = """
import sys, polars
from pySEQTarget import SEQopts, SEQuential
options = SEQopts(weighted=True, weight_preexpansion=True, followup_max=12)
model = SEQuential(
    polars.read_csv(sys.argv[1]), id_col="id", time_col="time", eligible_col="eligible",
    treatment_col="on", outcome_col="event", time_varying_cols=["marker"], fixed_cols=["age"],
    method="censoring", parameters=options,
)
model.expand()
model.fit()
"""


def write_tables(folder, starts, subjects):
    """The test registry's four files, and the command that analyses them."""
    random = np.random.default_rng(1)
    made = Registry(core.Design(scenario="registry", starts=starts), 0.7, subjects, random).run()
    ids = np.char.add("P", np.arange(subjects).astype(str))
    entered = np.datetime64("2019-01-01") + random.integers(700, size=subjects)

    def dated(name, **more):
        who, day, value = made.table(name)
        who = who.astype(int)
        columns = {"id": ids[who], "date": entered[who] + day.astype(int)}
        return pd.DataFrame(columns | {key: make(value) for key, make in more.items()})

    people = {"id": ids, "entered": entered, "last_seen": entered + made.end.astype(int)}
    tables = {
        "events": dated("events"),
        "people": pd.DataFrame(
            people | {"died": 1 * made.died, "age": (65 + 10 * made.age).round()}
        ),
        "labs": dated("labs", result=lambda v: v),
        "rx": dated("rx", drug=lambda v: np.where(v, "alpha", "beta"), days=lambda v: 30),
    }
    paths = {name: folder / f"{name}.csv" for name in tables}
    for name, frame in tables.items():
        frame.to_csv(paths[name], index=False)
    command = [*RECURRA, "analyze", str(paths["events"]), "--join", str(paths["people"])]
    command += [w for name in ("labs", "rx") for w in ("--table", f"{name},{paths[name]},date")]
    command += [
        *FLAGS.split(),
        "--design",
        starts,
        *["--untreated", "beta"] * (starts == "new-users"),
    ]
    return made, paths, [*command, "--json", str(folder / "result.json")]


def write_periods(made, path):
    """The same people in periods of 30 days, up to their first event."""
    events, labs, rx = (
        pd.DataFrame(dict(zip(("id", "day", "value"), made.table(name), strict=True))).sort_values(
            "day"
        )
        for name in ("events", "labs", "rx")
    )
    first = events[events.day > 0].groupby("id").day.min().reindex(range(len(made.end)))
    sizes = np.ceil(np.fmin(first, made.end) / 30).astype(int)
    rows = pd.DataFrame({"id": 1.0 * sizes.index.repeat(sizes)})
    rows["time"] = rows.groupby("id").cumcount()
    rows = rows.assign(day=30.0 * rows.time).sort_values("day")
    rows = pd.merge_asof(rows, labs.rename(columns={"value": "marker"}), on="day", by="id")
    rows = pd.merge_asof(rows, rx, on="day", by="id", tolerance=59.0).sort_values(["id", "time"])
    who = rows.id.astype(int)
    rows.assign(
        id=who,
        age=made.age[who],
        on=1 * rows.value.notna(),
        eligible=1 * (made.start[who] > rows.day - 30),
        event=1 * (first.to_numpy()[who] <= rows.day + 30),
    )[["id", "time", "eligible", "on", "event", "marker", "age"]].to_csv(path, index=False)


def measured(command, times=3):
    return np.median([timed(partial(peak_memory, command)) for _ in range(times)], axis=0)


def _tenfold(folder, starts, subjects, small):
    large = measured(write_tables(folder, starts, 10 * subjects)[2], 1)
    times = large / small
    text = f"{large[0]:.1f} s and {large[1] / 1e9:.1f} GB: {times[0]:.1f}× and {times[1]:.1f}×"
    show(f"`{starts}`, {10 * subjects:,} subjects", text, "13×", times.max() <= 13)


def any_start(folder):
    """PYSEQTARGET names a Python that has that package, which the project does not install."""
    made, _, command = write_tables(folder, "any-start", 10_000)
    ours, work = (
        measured(command),
        "`any-start`, staying, 10,000 subjects, from four tables to JSON",
    )
    text = f"{ours[0]:.1f} s and {ours[1] / 1e9:.2f} GB"
    if python := os.environ.get("PYSEQTARGET"):
        write_periods(made, folder / "periods.csv")
        theirs = measured([python, "-c", SEQUENTIAL, str(folder / "periods.csv")])
        text += f"; pySEQTarget {theirs[0]:.1f} s and {theirs[1] / 1e9:.2f} GB"
        show(work, text, "Half its time, a third of its memory", (ours * (2, 3) <= theirs).all())
    else:
        show(work, text, "Set PYSEQTARGET to compare", True)
    _tenfold(folder, "any-start", 10_000, ours)


def new_users(folder):
    _, paths, command = write_tables(folder, "new-users", 50_000)
    peer = [sys.executable, "-c", PANDAS, *map(str, paths.values())]
    ours, theirs = np.median([[measured(c, 1) for c in (command, peer)] for _ in range(5)], axis=0)
    text = f"{ours[0]:.1f} s; pandas {theirs[0]:.2f} s: {ours[0] / theirs[0]:.1f}× its time"
    show("`new-users`, staying, 50,000 subjects, to JSON", text, "8×", ours[0] <= 8 * theirs[0])
    _tenfold(folder, "new-users", 50_000, ours)
