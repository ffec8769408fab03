import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.discrete.discrete_model import Logit

from core.estimation.inference import e_value, equality_test, normal_p
from core.estimation.logistic import fit_logistic


@pytest.mark.parametrize("seed", range(6))
def test_logistic_equals_statsmodels(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(1 + seed, 400))
    y = random.random(400) < 1 / (1 + np.exp(seed / 2 - x.sum(axis=0)))
    x = x * 10.0 ** random.integers(-2, 3, (len(x), 1)) + 5
    theirs = Logit(y, np.column_stack([np.ones(400), *x])).fit(disp=False, tol=1e-9)
    assert_allclose(fit_logistic(x, y).table(), [theirs.params, theirs.bse], 1e-6)


def test_a_strong_but_finite_effect_is_not_separation():
    x = np.linspace(-20, 20, 401)
    y = x > 0
    y[[199, 202]] = True, False
    assert fit_logistic(x[None], y).separated == 0
    assert fit_logistic(x[None], x > 0).separated == 401


def test_e_values_by_hand():
    assert e_value(3.9, 0.01) == pytest.approx(3.9 + (3.9 * 2.9) ** 0.5)
    assert e_value(0.25, 0.5) == e_value(4, 0.5)
    risk_ratio = 0.75 / (1 - 0.5**0.5)
    assert e_value(4, 0.5) == pytest.approx(risk_ratio + (risk_ratio * (risk_ratio - 1)) ** 0.5)
    assert e_value(1, 0.5) == 1


def test_equality_of_two_estimates_is_a_z_test():
    statistic, df, p = equality_test(np.array([0.1, 0.7]), np.array([[0.04, 0.01], [0.01, 0.07]]))
    assert (statistic, df) == (pytest.approx(4), 1)
    assert p == pytest.approx(0.0455002639) == normal_p(2)
