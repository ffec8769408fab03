"""Predictive mean matching passes on the uncertainty of its own model."""

import numpy as np

from core.estimation.matching import choose_donors


def test_imputed_means_vary_as_the_posterior_does():
    # The mean of the imputed values has variance σ²(1/known + 1/unknown) over imputations.
    # With the coefficients taken as certain, only the second term would be left: a twenty-first.
    random, known = np.random.default_rng(1), np.arange(4200) < 200
    x = random.normal(size=(1, 4200))
    y = x + random.normal(size=4200)
    means = [y[0, choose_donors(x, y, known, random)].mean() for _ in range(150)]
    assert 0.6 < np.var(means, ddof=1) / (1 / 200 + 1 / 4000) < 1.6
