from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import core
from tests.analyses import sampled
from tests.support import (
    MAPPING,
    analyze,
    codes,
    finding,
    fixed_treatment,
    gaps,
    numbers,
    switching,
)


def with_covariate(frame, values, **options):
    return analyze(
        frame.assign(extra=values), replace(MAPPING, covariates=("x", "site", "extra")), **options
    )


def simulated(subjects=2000, options=None, **design):
    study = core.Study(design=core.Design(**design), subjects=subjects, prevalences=(0.25,))
    return core.analyze(sampled(study), options)


def test_a_large_well_behaved_study_has_no_warning():
    assert not [f for f in simulated().findings if f.level != "note"]


def test_strong_confounding_is_flagged_with_a_remedy_that_applies():
    result = simulated(scenario="varying-treatment", treatment_or=2)
    assert {"extreme-weights", "low-ess", "poor-overlap"} <= codes(result.findings)
    labels = [fix.label for fix in finding(result.findings, "poor-overlap").fixes]
    assert labels == ["Analyse the first event only"]


def test_selection_moves_the_mean_weight():
    options = core.Options(censoring="none")
    result = simulated(8000, options, treatment_or=3, outcome_hr=4, tau=0.03)
    assert {"mean-weight", "heavy-censoring", "censoring-uncorrected"} <= codes(result.findings)


def test_small_samples_and_few_events():
    found = analyze(switching().query("id <= 26"), events=3).findings
    assert "500" in finding(found, "small-sample").message
    assert "gap 3" in finding(found, "few-events").message


def test_separation_names_gap_and_covariate_and_leaves_earlier_gaps():
    frame = switching()
    noise = np.random.default_rng(0).normal(size=len(frame))
    result = with_covariate(frame, np.where(frame.episode == 2, frame.z + 0.01 * noise, noise))
    found = finding(result.findings, "separation")
    assert found.level == "error"
    assert "gap 2" in found.message
    assert "extra" in found.message
    assert [e.log_hr is None for e in result.estimates] == [False, True, True]
    assert result.pooled.log_hr == result.estimates[0].log_hr
    assert "pooled-fewer-gaps" in codes(result.findings)


def test_a_rare_level_in_one_arm_warns_and_keeps_the_estimate():
    frame = fixed_treatment()
    rare = frame.id.isin(frame[frame.z == 1].id.unique()[:3])
    result = with_covariate(frame, np.where(rare, "rare", "usual"))
    found = finding(result.findings, "separation")
    assert (found.level, "3 subjects" in found.message) == ("warning", True)
    assert result.pooled.se > 0


@pytest.mark.parametrize("code", ["constant-covariate", "collinear-covariate"])
def test_a_useless_covariate_is_dropped_and_named(code):
    frame = switching()
    result = with_covariate(frame, 0.1 if code.startswith("constant") else 3 * frame.x - 1)
    assert "extra" in finding(result.findings, code).message
    assert numbers(result) == pytest.approx(numbers(analyze(frame)))


def test_when_nobody_stops_those_rows_get_factor_one():
    frame = switching()
    frame["z"] = frame.groupby("id").z.cummax()
    result = analyze(frame, censoring="none")
    assert "Everybody treated in gap 1" in finding(result.findings, "treatment-decided").message
    assert [c.term for c in result.diagnostics.weights[1].coefficients][-1] == "site: west"
    assert result.estimates[1].se > 0


def test_a_gap_without_events_in_one_arm_leaves_the_others():
    frame = switching()
    frame.loc[(frame.episode == 3) & (frame.z == 1), "event"] = 0
    result = analyze(frame, events=3)
    assert [e.log_hr is None for e in result.estimates] == [False, False, True]
    assert "the treated have no events" in finding(result.findings, "not-estimable").message
    default = analyze(frame)
    assert len(default.estimates) == 2
    assert "gap 3 has fewer than 5" in finding(default.findings, "gaps-left-out").message


def test_a_monotone_likelihood_is_found_from_the_data():
    frame = pd.DataFrame({"id": range(6), "episode": 1, "gap": range(1, 7), "event": 1})
    result = analyze(frame.assign(z=[1, 1, 1, 0, 0, 0]), replace(MAPPING, covariates=()))
    assert result.pooled.log_hr is result.estimates[0].log_hr is None
    assert "monotone" in finding(result.findings, "not-estimable").message


def test_options_that_always_warn():
    assert (
        finding(analyze(switching(), censoring="paper").findings, "paper-censoring").level
        == "warning"
    )
    assert "naive-variance" in codes(analyze(switching(), variance="naive").findings)
    assert "horizon-beyond-follow-up" in codes(
        simulated(300, core.Options(horizon=9), tau=1).findings
    )


def test_too_few_censorings_shrink_the_model_and_say_so():
    found = finding(analyze(switching().query("id <= 80")).findings, "smaller-model")
    assert "too few" in found.message


def test_a_covariate_that_fixes_follow_up_gives_a_warning_and_no_runaway_weight():
    # The true log hazard ratio is -0.5 at every horizon, whatever the year of entry.
    random, n = np.random.default_rng(0), 5000
    year, z = random.uniform(0, 3, n), random.random(n) < 0.5
    time, end = random.exponential(2 * np.exp(0.5 * z)), 3.01 - year + random.uniform(0, 0.1, n)
    frame = pd.DataFrame({"gap": np.minimum(time, end), "event": time < end, "z": z, "x": year})
    result = analyze(frame.assign(id=range(n), episode=1), replace(MAPPING, covariates=("x",)))
    (found,) = (f for f in result.findings if f.grave)
    assert (found.code, found.fixes[0].changes[0][0]) == ("censoring-overlap", "horizon")
    assert result.pooled.se < 0.1
    assert result.pooled.log_hr == pytest.approx(-0.5, abs=3 * result.pooled.se)


def test_earlier_treatment_is_never_called_imbalance():
    result = analyze(switching(), censoring="none")
    assert any(row.by_design and abs(row.after.smd) > 0.2 for row in result.diagnostics.balance)
    assert not any("Treated in gap" in f.message for f in result.findings if f.code == "imbalance")


def test_thousands_of_gaps_give_a_page_of_findings():
    one = switching().iloc[[0] * 3000].assign(id=9999, episode=range(1, 3001), event=1)
    result = analyze(pd.concat([switching(), one]), events=9000)
    assert len(result.estimates) == 30
    assert sum(len(each.text()) for each in result.findings) < 5000
    assert "no event in one arm" in finding(result.findings, "gaps-left-out").message


def test_the_subjects_of_a_finding_are_not_counted_from_those_kept():
    rows = "".join(
        f"{number},0,1,{number % 2}\n{number},5,0,{number % 2}\n" for number in range(1500)
    )
    data = gaps(f"id,w,e,z\n{rows}", core.Mapping(id="id", gap="w", event="e", treatment="z"))
    text = finding(data.notes, "zero-length-gap").text(identifiers=True)
    assert "(1,500 subjects;" in text and "0, 1, 2 and others." in text
