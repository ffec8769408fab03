"""Counts and death on study time: by hand, against R, and under what must not matter."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import core
from core.cli.run import run
from core.records.burden import EFFECTS
from core.records.setting import apply_fix
from tests.analyses import PLAIN, sampled
from tests.support import (
    DEATHS,
    R_DEATHS,
    SHARED,
    analyze,
    broken,
    codes,
    deaths,
    finding,
    gaps,
    needs_shared,
    numbers,
    refusal,
    switching,
)


def effects(burden, names=EFFECTS):
    found = {name: getattr(burden, name) for name in names}
    return {f"{n} {k}": getattr(e, k) for n, e in found.items() if e for k in ("estimate", "se")}


def test_by_hand():
    # A has an event and dies at 1, B has one at 1 and leaves at 2, C leaves at 1, D dies at 1.
    rows = ["A,0,1,1,1", "B,0,1,1,0", "B,1,2,0,0", "C,0,1,0,0", "D,0,1,0,1"]
    text = "id,start,stop,event,death,z\n" + "".join(f"{z}{r},{z}\n" for z in (0, 1) for r in rows)
    arm = analyze(text, replace(DEATHS, covariates=()), until=2, censoring="none").burden.arms[0]
    assert (arm.count, arm.death_risk, arm.time_alive, arm.first_event_risk) == (0.5, 0.5, 1.5, 0.5)
    assert (arm.events, arm.deaths, arm.person_time, arm.count_se) == (2, 2, 5, 0.25)


@pytest.mark.parametrize(
    ("name", "treatment", "options"),
    [
        ("fixed", "z", {}),
        ("breslow", "z", {"ties": "breslow"}),
        ("ipcw", "z", {"censoring": "ipcw"}),
        ("staying", "s", {}),
    ],
)
def test_against_r_with_ties_of_event_death_and_censoring(name, treatment, options):
    frame = deaths().sample(frac=1, random_state=0)
    burden = analyze(frame, replace(DEATHS, treatment=treatment), **PLAIN | options).burden
    expected = {f"{n} {k}": v for n, pair in R_DEATHS[name].items() for k, v in pair.items()}
    assert effects(burden, R_DEATHS[name]) == pytest.approx(expected, abs=1e-6)
    assert burden.staying == (name == "staying") == (burden.negative_binomial_ratio is None)
    if name == "fixed":
        risks = [arm.first_event_risk for arm in burden.arms]
        assert risks == pytest.approx(R_DEATHS["first_event_risk"], abs=1e-9)


@needs_shared
@pytest.mark.parametrize("name", ["readmission.burden", "readmission.subgroups", "three_arms.arms"])
def test_reference_data(name, capsys):
    expected = json.loads((SHARED / f"{name}.json").read_bytes())
    file = SHARED / f"{name.split('.')[0]}.csv"
    assert run(["analyze", str(file), *expected.pop("args"), "--json", "-"]) == 0
    assert list(broken(expected, json.loads(capsys.readouterr().out), tolerance=1e-6)) == []


def test_the_band_is_the_interval_at_each_time():
    mapping = replace(DEATHS, treatment="s")
    arm = analyze(deaths(), mapping, until=12, censoring="none").burden.arms[1]
    early = analyze(deaths(), mapping, until=6, censoring="none").burden.arms[1]
    at = arm.counts.at.index(6)
    assert arm.counts.value[at] == pytest.approx(early.count)
    assert math.log(arm.counts.high[at] / early.count) == pytest.approx(
        1.959964 * early.count_se / early.count
    )
    assert arm.survival.value[at] == pytest.approx(1 - early.death_risk)


@pytest.mark.parametrize("treatment", ["z", "s"])
def test_time_unit_swapped_arms_and_the_scale_of_weights(treatment):
    frame, mapping = deaths(), replace(DEATHS, treatment=treatment)
    base = analyze(frame, mapping).burden
    years = analyze(
        frame.assign(start=frame.start / 365.25, stop=frame.stop / 365.25), mapping
    ).burden
    assert effects(years) == pytest.approx(effects(base))
    swapped = analyze(frame, replace(mapping, treated="0")).burden
    assert swapped.rate_ratio.estimate * base.rate_ratio.estimate == pytest.approx(1)
    assert swapped.count_ratio.se == pytest.approx(base.count_ratio.se)
    # Unstabilised weights are the same weights on another scale in each arm.
    scaled, names = (
        analyze(frame, mapping, weights="unstabilized").burden,
        ["count_ratio", "rate_alive_ratio"],
    )
    assert effects(scaled, names) == pytest.approx(effects(base, names))


def test_death_in_every_form_and_gap_estimates_that_ignore_it():
    frame = deaths().query("not (event == 1 and death == 1)").copy()
    frame = frame[frame.groupby("id").start.transform("min") == 0]
    died, end = (frame.groupby("id")[n].transform("max") for n in ("death", "stop"))
    frame = frame.assign(
        ever=died.map({1: "Dead", 0: "Alive"}),
        when=end.where(died == 1),
        left=end,
        status=frame.event + 2 * frame.death,
        on=frame.stop.where(frame.event == 1),
    )
    log = replace(DEATHS, start=None, stop="on", end="left", event=None)
    late = frame.assign(left=end + 100 * died, stop=frame.stop + 100 * frame.death)
    base = analyze(frame, DEATHS)
    for content, mapping in [
        (frame, replace(DEATHS, death="ever")),
        (frame, replace(DEATHS, event="status", death="status", death_values=("2",))),
        (
            frame.assign(gap=frame.stop - frame.start),
            replace(DEATHS, start=None, stop=None, gap="gap", death=None, death_time="when"),
        ),
        (late, replace(DEATHS, death=None, death_time="when")),
        (frame, replace(log, death="ever")),
        (late, replace(log, death=None, death_time="when")),
        (
            late.assign(on=frame.stop),
            replace(log, event="status", death="status", death_values=("2",)),
        ),
    ]:
        assert effects(analyze(content, mapping).burden) == pytest.approx(effects(base.burden)), (
            mapping
        )
    without = analyze(frame, replace(DEATHS, death=None))
    assert (numbers(without) == numbers(base)).all()
    assert without.burden.death_hr is without.burden.arms[0].deaths is None
    (use, _) = finding(without.findings, "death-not-mapped").fixes
    assert apply_fix(use, replace(DEATHS, death=None)) == DEATHS


def test_rows_after_a_death_are_an_error():
    frame = deaths()
    row = frame.index[frame.duplicated("id", keep="last")][0]
    error = refusal(
        "after-death", gaps, frame.assign(death=frame.death.mask(frame.index == row, 1)), DEATHS
    )
    assert f"line {row + 3}" in error.message
    refusal("after-death", gaps, frame.assign(when=0.5), DEATHS, death=None, death_time="when")


def test_time_runs_on_through_pauses_and_missing_later_covariates():
    frame = deaths()
    base = effects(analyze(frame, DEATHS, **PLAIN).burden)
    paused = frame.assign(start=frame.start + 0.5 * (frame.start > 0))
    assert effects(analyze(paused, replace(DEATHS, pauses=True), **PLAIN).burden) == pytest.approx(
        base
    )
    holed = frame.assign(x=frame.x.mask((frame.start > 0) & (frame.id % 3 == 0)))
    assert effects(analyze(holed, DEATHS, **PLAIN).burden) == pytest.approx(base)


def test_when_counts_cannot_be_had():
    stopped = analyze(switching())
    assert stopped.burden is None
    assert "stops at event 3" in finding(stopped.findings, "no-burden").message
    frame = deaths()
    cut = frame[(frame.event == 1) | (frame.start == 0) | (frame.id % 2 == 0)]
    assert "ends-on-event" in codes(analyze(cut, DEATHS).findings)
    assert refusal("until-beyond-follow-up", analyze, frame, DEATHS, until=19).setting == "until"


def test_the_default_time_is_when_half_would_still_be_followed():
    from lifelines import KaplanMeierFitter

    people = deaths().groupby("id").max()
    curve = KaplanMeierFitter().fit(people.stop, 1 - people.death)
    assert analyze(deaths(), DEATHS).burden.until == curve.median_survival_time_


@pytest.mark.parametrize("treatment", ["z", "s"])
def test_the_bootstrap_is_near_the_formula(treatment):
    mapping = replace(DEATHS, treatment=treatment)
    formula = analyze(deaths(), mapping, **PLAIN).burden
    drawn = analyze(deaths(), mapping, variance="bootstrap", replicates=150, **PLAIN).burden
    assert effects(drawn) == pytest.approx(effects(formula), rel=0.25)
    assert drawn.count_ratio.se != formula.count_ratio.se


def test_a_drug_that_only_kills_is_never_reported_without_death():
    design = core.Design(scenario="cohort", death_rate=0.25, death_hr=2)
    result = core.analyze(sampled(core.Study(design=design, subjects=2000, conditional_hrs=(1,))))
    assert result.burden.count_ratio.ci_high < 1 < result.burden.death_hr.ci_low
    assert "lowers the count of the treated" in finding(result.findings, "death-differs").remedy


def test_poisson_where_there_is_no_overdispersion():
    # Everybody has one event: less spread than Poisson's. The arms' rates are 1/2 and 1/4.
    ids = np.repeat(np.arange(20), 2)
    frame = pd.DataFrame({"id": ids, "z": ids % 2, "event": [1, 0] * 20, "start": [0, 1] * 20})
    frame = frame.assign(stop=np.where(frame.event, 1, np.where(frame.z | (ids == 0), 4, 2)))
    burden = analyze(frame, replace(DEATHS, death=None, covariates=()), until=4).burden
    assert (burden.dispersion, burden.negative_binomial_ratio.estimate) == (
        0,
        pytest.approx(22 / 40),
    )
