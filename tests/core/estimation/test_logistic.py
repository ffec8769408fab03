import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.discrete.discrete_model import Logit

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
