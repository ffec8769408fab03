"""Censoring weights over three gaps, with enough censoring times to be grouped, against R."""

import json

import pytest
from numpy.testing import assert_allclose

from tests.support import REFERENCE, analyze, codes, numbers, switching

R = json.loads((REFERENCE / "weights.json").read_bytes())


def often_censored():
    """As weights.R makes them: spread-out times, and more censoring in every gap."""
    frame = switching()
    last = frame.groupby("id").episode.transform("max")
    cut = (frame.id % 7).map({0: 1, 1: 2})
    lost = (frame.id % 4 == 0) & (frame.episode == last) | (frame.episode == cut)
    frame = frame.assign(gap=frame.gap + 37 * frame.id % 128 / 128, event=frame.event.mask(lost, 0))
    return frame[~(frame.episode > cut)]


@pytest.mark.parametrize(("censoring", "horizon"), [("ipcw", 15), ("paper", None)])
def test_equals_r(censoring, horizon):
    result = analyze(often_censored(), censoring=censoring, horizon=horizon, events=3)
    assert "smaller-model" not in codes(result.findings)
    assert_allclose(numbers(result, ("log_hr", "se")), R[censoring], atol=1e-7)
