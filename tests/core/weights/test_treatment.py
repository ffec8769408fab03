"""Treatment weights in their rarer forms against R, and how many gaps get them."""

import json
import math
from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.analyses import ARMS
from tests.support import DEATHS, MAPPING, REFERENCE, analyze, deaths, numbers, switching

R = json.loads((REFERENCE / "weights.json").read_bytes())


def test_a_previous_gap_of_zero_counts_as_half_the_shortest():
    frame = switching()
    frame.loc[frame.eval("id % 20 == 0 and episode == 1 and event == 1"), "gap"] = 0
    result = analyze(frame, previous_gap=True, censoring="none", events=3)
    assert_allclose(numbers(result, ("log_hr", "se")), R["previous_gap"], atol=1e-7)


def test_overlap_weights_for_three_arms():
    result = analyze(deaths(), ARMS, weights="overlap", censoring="none", events=1)
    found = [(each.pooled.log_hr, each.pooled.se) for each in result.contrasts]
    assert_allclose(found, list(R["overlap"].values()), atol=1e-6)


def test_truncation_caps_the_weights_for_staying_on_treatment():
    mapping = replace(DEATHS, treatment="s")
    result = analyze(deaths(), mapping, truncate=(5, 95), until=12, censoring="none", events=1)
    ratio = result.burden.rate_ratio
    assert_allclose([math.log(ratio.estimate), ratio.se], R["staying_capped"], atol=1e-7)


@pytest.mark.parametrize(("events", "analysed"), [(4, 1), (5, 2)])
def test_a_gap_is_analysed_when_each_arm_has_five_events(events, analysed):
    rows = [
        (f"{z}-{k}", episode, 1 + k, int(episode == 1 or z == 0 or k < events), z)
        for z in (0, 1)
        for k in range(8)
        for episode in (1, 2)
    ]
    frame = pd.DataFrame(rows, columns=["id", "episode", "gap", "event", "z"])
    assert len(analyze(frame, replace(MAPPING, covariates=())).estimates) == analysed
