"""The intervals and tests that stand beside the hazard ratios, against R and by hand."""

import json
import math
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support import (
    DEATHS,
    R_DEATHS,
    REFERENCE,
    analyze,
    deaths,
    fixed_treatment,
    numbers,
    switching,
)

R = json.loads((REFERENCE / "intervals.json").read_bytes())
ON_GAPS = {"horizon": 12, "censoring": "none", "events": 3}
ON_COUNTS = {"until": 12, "censoring": "none", "events": 1}


@pytest.fixture(scope="module")
def result():
    return analyze(fixed_treatment(), **ON_GAPS)


def assert_equals_r(found, expected):
    assert {name: asdict(found)[name] for name in expected} == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", ["risk", "restricted_mean"])
def test_differences_of_curves(result, name):
    assert_equals_r(getattr(result.curves[1], name), R[name])


def test_survival_bands(result):
    for band, expected in zip(result.curves[1].survival, R["survival"], strict=True):
        at = np.isin(band.at, expected["at"])
        for name, values in expected.items():
            assert_allclose(np.array(getattr(band, name))[at], values, atol=1e-7)


def test_the_test_of_a_constant_hazard_ratio(result):
    assert result.curves[1].proportionality_p == pytest.approx(R["proportionality_p"], abs=1e-7)


def test_the_test_of_equal_hazard_ratios_allows_for_shared_subjects(result):
    assert_equals_r(result.equality, R["equality"])


@pytest.mark.parametrize(("swap", "nearest"), [(False, "ci_high"), (True, "ci_low")])
def test_the_intervals_e_value_is_that_of_the_limit_nearest_to_one(swap, nearest):
    frame = switching()
    found = analyze(frame.assign(z=frame.z ^ swap), **ON_GAPS)
    limit = getattr(found.pooled, nearest)
    assert (limit > 1) == (found.pooled.hr > 1) == swap
    root = math.sqrt(max(limit, 1 / limit))
    risk_ratio = (1 - 0.5**root) / (1 - 0.5 ** (1 / root))
    expected = risk_ratio + math.sqrt(risk_ratio * (risk_ratio - 1))
    assert found.pooled.e_value_ci == pytest.approx(expected, rel=1e-10)
    assert {e.e_value_ci for e in found.estimates if e.ci_low < 1 < e.ci_high} == {1}


def test_the_bootstrap_is_the_sd_of_whole_analyses_of_resampled_subjects():
    frame, options = fixed_treatment().query("id <= 100"), ON_GAPS | {"events": 1}
    draws = []
    for number in range(20):
        # A seed fixes the resamples, so that a published interval can be had again.
        drawn = np.random.default_rng([7, number]).integers(100, size=100) + 1
        sample = pd.DataFrame({"id": drawn, "copy": range(100)}).merge(frame)
        draws.append(analyze(sample.assign(id=sample["copy"]), **options).pooled.log_hr)
    found = analyze(frame, variance="bootstrap", replicates=20, seed=7, **options)
    assert_allclose(numbers(found, ["se"]), np.std(draws, ddof=1), 1e-7)


def test_t_intervals_for_counts():
    burden = analyze(deaths(), DEATHS, t_intervals=True, **ON_COUNTS).burden
    for name, expected in R["t"].items():
        assert_equals_r(getattr(burden, name), expected)


def test_counts_allow_for_estimated_weights():
    burden = analyze(deaths(), DEATHS, variance="estimated-weights", **ON_COUNTS).burden
    for name, se in R["estimated_weights"].items():
        assert getattr(burden, name).se == pytest.approx(se, abs=1e-7)


@pytest.mark.parametrize("treatment", ["z", "s"])
def test_the_risk_of_a_first_event_owes_nothing_to_later_changes_of_treatment(treatment):
    burden = analyze(deaths(), replace(DEATHS, treatment=treatment), **ON_COUNTS).burden
    assert_allclose([arm.first_event_risk for arm in burden.arms], R_DEATHS["first_event_risk"])
    assert_equals_r(burden.first_event_difference, R["first_event"])


def test_a_second_event_at_one_time_comes_just_after_the_first():
    frame = deaths()
    again = frame.query("event == 1 and death == 0 and id % 3 == 0").assign(start=lambda f: f.stop)
    burden = analyze(pd.concat([frame, again]), DEATHS, **ON_COUNTS).burden
    assert_equals_r(burden.rate_ratio, R["repeats"])
