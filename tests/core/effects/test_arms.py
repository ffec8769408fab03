"""Three or more arms."""

from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

from tests.analyses import ARMS, PLAIN, brief, flat
from tests.support import (
    DEATHS,
    R_DEATHS,
    analyze,
    deaths,
    gaps,
    numbers,
    refusal,
)


def test_three_arms_equal_r():
    result = analyze(deaths(), ARMS, **PLAIN)
    for each, (name, answer) in zip(result.contrasts, R_DEATHS["arms"].items(), strict=True):
        assert each.diagnostics.labels.treated == name
        assert_allclose(brief(each.pooled, each.burden.count_ratio), flat(answer), atol=1e-6)
    assert (result.joint_test.statistic, result.joint_test.df) == (
        pytest.approx(R_DEATHS["joint"]),
        2,
    )


def test_balancing_weights_give_every_arm_the_overall_means():
    frame = deaths()
    for each in analyze(frame, ARMS, weights="balancing").contrasts:
        assert each.diagnostics.balance[0].after.means == pytest.approx(
            [frame.groupby("id").x.first().mean()] * 2
        )


def test_a_reference_between_two_arms_is_the_usual_analysis_and_changing_arms_are_refused():
    frame = deaths()
    assert (
        numbers(analyze(frame, replace(DEATHS, reference="0"))) == numbers(analyze(frame, DEATHS))
    ).all()
    moved = frame.assign(arm=frame.arm.mask(frame.start > 9, "A"))
    assert "fixed" in refusal("unsupported", gaps, moved, ARMS).message
