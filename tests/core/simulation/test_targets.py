"""Quadrature against the published values, closed forms and simulated trials."""

import math

import numpy as np
import pytest

import core
from core.simulation.generate import calibrate, draw
from core.simulation.published import published_calibration
from core.simulation.quadrature import population
from core.simulation.targets import find_target, trial_target

MIXED = core.Design(
    scenario="varying-covariates",
    normal=2,
    binary=2,
    categorical=1,
    shape=1.7,
    outcome_hr=2.2,
    correlation=0.6,
    gaps=3,
    treatment_or=2,
)


def test_table_1_is_within_a_thousandth():
    result = core.simulate(core.preset(1))
    assert len(result.calibration) == 5
    for row in result.calibration:
        paper = published_calibration(result.study, row.marginal_hr_1)
        assert row.conditional_log_hr == pytest.approx(paper["conditional_log_hr"], abs=1e-3)
        assert row.true_log_hr == pytest.approx(paper["true_log_hr"], abs=1e-3)


def test_without_covariate_effects_the_answers_are_closed_forms():
    plain = population(core.Design(outcome_hr=1), 1)
    assert plain.log_hr(0.7, 0.2, 0.3) == pytest.approx(0.7, abs=1e-9)
    risk, mean = plain.differences(math.log(2), 1.5)
    assert risk == pytest.approx(math.exp(-1.5) - math.exp(-3))
    assert mean == pytest.approx((1 - math.exp(-3)) / 2 - (1 - math.exp(-1.5)))


@pytest.mark.parametrize(
    ("gap", "weights", "horizon"),
    [(3, "stabilized", 0.8), (1, "att", None), (2, "unstabilized", None)],
)
def test_quadrature_agrees_with_a_large_trial(gap, weights, horizon):
    mechanism = calibrate(MIXED, 0.2, 2.5)
    exact, trial = (
        find(mechanism, gap, weights, horizon, 0.8) for find in (find_target, trial_target)
    )
    assert exact.error == 0 < trial.error < 0.006
    assert exact.log_hr == pytest.approx(trial.log_hr, abs=4 * trial.error)
    assert exact.risk_difference == pytest.approx(trial.risk_difference, abs=0.004)
    assert exact.mean_difference == pytest.approx(trial.mean_difference, abs=0.002)


def test_a_trial_is_used_where_quadrature_cannot_say():
    mechanism = calibrate(core.Design(scenario="varying-treatment", gaps=3), 0.4, 2)
    assert find_target(mechanism, 3, "stabilized", None, 1).error > 0


def test_calibration_gives_the_prevalences_and_correlation_asked_for():
    design = core.Design(
        scenario="varying-treatment", binary=1, categorical=1, correlation=0.7, treatment_or=3
    )
    drawn = draw(calibrate(design, 0.6, 2), 400_000, np.random.default_rng(0))
    assert [z.mean() for z in drawn.treated] == pytest.approx([0.25, 0.6], abs=0.003)
    assert np.corrcoef(drawn.x[0][0], drawn.x[1][0])[0, 1] == pytest.approx(0.7, abs=0.003)
    assert drawn.score[0].std() == pytest.approx(1, abs=0.005)
