"""Z(j) and X(j) from dated tables, against a loop over the days and against R's tmerge."""

import io
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd
import pytest

import core
from core.records.record import total
from core.report.export import describe
from tests.analyses import cohort_text
from tests.registries import MAPPING, TIMES, Registry, as_built, by_the_loop, draw
from tests.support import pick, run_r


def settings(seed):
    random = np.random.default_rng([seed, 1])
    return replace(
        MAPPING,
        resume=pick(random, None, "back"),
        untreated=pick(random, None, "B"),
        **pick(random, {}, {}, {"index": "any"}, {"index": "code=I50*", "entry": None}),
        **pick(
            random,
            {},
            {"lapse": 0},
            {"supply": None, "treated_until": "until"},
            {"supply": None, "lapse": None},
        ),
    )


def same(found, expected):
    assert list(found) and sorted(found) == sorted(expected)
    for name, gaps in expected.items():
        assert found[name] == [pytest.approx(gap, nan_ok=True) for gap in gaps], name


@pytest.mark.parametrize("seed", range(60))
def test_the_gaps_are_those_of_a_loop_over_the_days(seed):
    registry, mapping = draw(seed, 70), settings(seed)
    data = (registry.dated() if seed % 3 else registry).build(mapping)
    loop = by_the_loop(registry, mapping)
    analysed = {k: list(takewhile(lambda g: g[2] in (0, 1), gaps)) for k, gaps in loop.items()}
    same(as_built(data), {k: [(*g[:3], *g[4:]) for g in gaps] for k, gaps in analysed.items()})

    in_arms = np.array([g[:4] for gaps in loop.values() for g in gaps if g[2] in (0, 1)])
    assert data.record.first("other-time").value == pytest.approx(
        in_arms[:, 3].sum() / in_arms[:, 0].sum()
    )
    held, cohort = total(data.record.held), total(data.record.cohort)
    assert (held.subjects, held.events) == (len(registry.people), len(registry.events))
    assert cohort.events == sum(gap[1] for gaps in loop.values() for gap in gaps)


@pytest.mark.parametrize("seed", range(5))
def test_the_methods_count_the_prescriptions_truly(seed):
    registry = draw(seed, 200)
    data = registry.dated().build()
    rx = registry.rx[registry.rx.drug.str.startswith("A")].sort_values(["id", "day", "days"])
    repeats = rx.duplicated(["id", "day"])
    reach = rx.groupby("id").until.cummax().groupby(rx.id).shift()
    text = cohort_text(data)
    assert f"came from {len(rx):,} rows in rx" in text
    for words, rows in {
        "passed over": len(registry.rx) - len(rx),
        "the longest counted": repeats.sum(),
        "to its own": (~repeats & (rx.day < reach)).sum(),
        "covered no follow-up": (rx.day > registry.people.died[rx.id].to_numpy()).sum(),
    }.items():
        assert f"{words} ({rows:,} rows)" in text


@pytest.mark.parametrize("seed", range(12))
def test_nothing_dated_later_changes_a_value(seed):
    """Everything after day 8 is drawn again, with supplies that cannot all be used."""
    mapping, cut = settings(seed), 8
    if mapping.supply:
        mapping = replace(mapping, lapse=0)
    one, other = draw(seed, 120), draw(seed + 100, 120)
    alive = one.people.assign(died=np.nan, left=30)

    def spoiled(rx):
        return rx.assign(days=rx.days.mask(rx.index % 5 == 0).mask(rx.index % 7 == 0, 999))

    one, other = (replace(r, people=alive, rx=spoiled(r.rx)) for r in (one, other))
    pairs = zip(list(vars(one).values())[1:], list(vars(other).values())[1:], strict=True)
    mixed = Registry(alive, *(pd.concat([a[a.day <= cut], b[b.day > cut]]) for a, b in pairs))

    def known(registry):
        data = registry.dated().build(mapping)
        line, found = data.timeline, as_built(data)
        entry = {str(k): registry.people.entered[k] for k in range(120)}
        if mapping.index:
            events = registry.events
            entry = {k: _entry(events[events.id == int(k)], mapping, entry[k]) for k in found}
        return {
            name: early
            for subject, name in enumerate(data.ids.tolist())
            if (
                early := [
                    gap[2:]
                    for gap, start in zip(
                        found[name], line.start[line.subject == subject], strict=False
                    )
                    if entry[name] + start <= cut
                ]
            )
        }

    same(known(mixed), known(one))


def _entry(events, mapping, entered):
    events = events.sort_values("day")
    fitting = events.day >= entered if mapping.index == "any" else events.code.str.startswith("I50")
    entry = events.day[fitting].iloc[0]
    for row in events.itertuples() if mapping.resume else ():
        entry = max(entry, row.back) if row.day <= entry else entry
    return entry


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_rows_and_the_unit_change_nothing(seed):
    registry, mapping = draw(seed), settings(seed)
    usual = as_built(registry.dated().build(mapping))
    shuffled = registry.each(lambda frame: frame.sample(frac=1, random_state=seed))
    same(as_built(shuffled.dated().build(mapping)), usual)

    def in_weeks(frame):
        return frame.assign(**{name: frame[name] / 7 for name in TIMES if name in frame})

    weekly = {k: [(g[0] / 7, *g[1:]) for g in gaps] for k, gaps in usual.items()}
    same(as_built(registry.each(in_weeks).build(mapping, unit="weeks")), weekly)
    same(as_built(registry.dated().build(mapping, unit="weeks")), weekly)


@pytest.mark.parametrize("layout", ["intervals", "gaps", "cumulative", "wide"])
def test_every_layout_gives_the_same(layout):
    registry = draw(3)
    events = registry.events.query("day > 0").drop_duplicates(["id", "day"]).sort_values("day")
    people = registry.people.assign(entered=0)
    registry = replace(registry, events=events, people=people)
    variables = tuple(step for step in MAPPING.variables if step[0] != "failure")
    mapping = replace(MAPPING, variables=variables, covariates=[step[0] for step in variables])
    usual = as_built(registry.build(mapping))

    ends = people.assign(day=people.left, e=0)[["id", "day", "e"]]
    rows = pd.concat([events.assign(e=1), ends]).drop_duplicates(["id", "day"]).sort_values("day")
    rows["a"] = rows.groupby("id").day.shift(fill_value=0)
    rows = rows.assign(w=rows.day - rows.a, j=rows.groupby("id").cumcount() + 1)
    times = {"entry": None, "end": None, "event": "e"} | {
        "intervals": {"start": "a"},
        "gaps": {"gap": "w", "stop": None},
        "cumulative": {},
        "wide": {"gap": "w{j}", "event": "e{j}", "stop": None},
    }[layout]
    if layout == "wide":
        rows = rows.pivot(index="id", columns="j", values=["w", "e"])
        rows = rows.set_axis([f"{name}{j}" for name, j in rows.columns], axis=1).reset_index()
    same(as_built(replace(registry, events=rows).build(mapping, **times)), usual)


TMERGE = """
library(survival)
people <- read.csv("people.csv"); events <- read.csv("events.csv")
labs <- read.csv("labs.csv"); rx <- read.csv("rx.csv")
rows <- tmerge(people, people, id = id, tstart = entered, tstop = left)
rows <- tmerge(rows, events, id = id, event = event(day), so_far = cumtdc(day))
rows <- tmerge(rows, labs, id = id, marker = tdc(day, result))
rows <- tmerge(rows, rx, id = id, begun = cumtdc(day))
rows <- tmerge(rows, rx, id = id, ended = cumtdc(day + days + 1))
write.csv(rows, stdout(), row.names = FALSE)
"""


@pytest.mark.parametrize("seed", range(3))
def test_the_gaps_are_those_of_tmerge(seed, tmp_path):
    """Events, results and prescriptions share days. tmerge takes one of each kind a day."""
    whole = draw(seed, 80)
    events = whole.events.drop_duplicates(["id", "day"])
    events = events[events.day != whole.people.entered[events.id].to_numpy()]
    labs = whole.labs.query("test == 'm' and result != ''").drop_duplicates(["id", "day"])
    registry = Registry(whole.people, events, labs, whole.rx.query("drug == 'A1'"))
    for name, frame in vars(registry).items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "merge.R").write_text(TMERGE)
    rows = pd.read_csv(io.StringIO(run_r(tmp_path, "merge.R")))
    rows["gap"] = rows.groupby("id").event.cumsum() - rows.event
    expected = {}
    for (subject, _), gap in rows.groupby(["id", "gap"]):
        first, last = gap.iloc[0], gap.iloc[-1]
        values = 1.0 * (first.begun > first.ended), first.marker, first.so_far
        expected.setdefault(str(subject), []).append(
            (last.tstop - first.tstart, last.event, *values)
        )
    variables = (("marker", "last", "labs", "result", "ever"), ("n", "count", "events", "ever"))
    data = registry.dated().build(variables=variables, covariates=("marker", "n"))
    same(as_built(data), expected)


@pytest.mark.parametrize("seed", range(16))
def test_it_combines_with_other_settings(seed):
    random = np.random.default_rng(seed)
    mapping = replace(
        settings(seed),
        **pick(random, {}, {"impute": None}, {"impute": None, "missing_indicator": True}),
        keep=pick(random, (), ("recent<3",)),
        by=pick(random, (), ("high",)),
        merge_within=pick(random, None, 1),
        count_if=pick(random, (), ("code!=J44",)),
        study_end=pick(random, None, "2021-03-18"),
        fill_down=pick(random, False, True),
        unit=pick(random, None, "weeks"),
    )
    options = core.Options(
        recommended=pick(random, False, True),
        variance=pick(random, "robust", "bootstrap"),
        replicates=20,
    )
    result = core.analyze(draw(seed, 300).dated().build(mapping), options)
    result.facts.record.check()
    assert result.estimates[0].hr > 0
    assert "throughout" not in " ".join(describe(result).texts())
