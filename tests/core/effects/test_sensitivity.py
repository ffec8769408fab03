"""The main estimate under other choices."""

import core
from tests.analyses import simulated
from tests.support import (
    DEATHS,
    analyze,
    codes,
    deaths,
)


def test_each_sensitivity_row_is_the_analysis_with_that_choice():
    result = analyze(deaths(), DEATHS, sensitivity=True, events=3, horizon=8)
    rows = {each.name: each.estimates.pooled.log_hr for each in result.sensitivity}
    for name, change in {
        "Balancing weights": {"weights": "balancing"},
        "Weights capped at 1 and 99%": {"truncate": (1, 99)},
        "Horizons a quarter shorter": {"horizon": 6},
        "The first 2 gaps": {"events": 2},
        "No censoring correction": {"censoring": "none"},
    }.items():
        assert (
            rows[name]
            == analyze(deaths(), DEATHS, **{"events": 3, "horizon": 8} | change).pooled.log_hr
        )
    assert "choices-matter" not in codes(result.findings)
    confounded = core.analyze(
        simulated(20_000, confounding=3), core.Options(sensitivity=True, events=2)
    )
    assert "choices-matter" in codes(confounded.findings)
