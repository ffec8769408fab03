"""A small case whose answer follows from the definitions."""

import math

import numpy as np
import pytest

from core.estimation.negative_binomial import fit_negative_binomial


def test_the_poisson_fallback_has_a_weighted_sandwich():
    # The rates are 7/4 and 10/4. An influence is w·(count − rate) over the arm's weighted events.
    count, weight = np.array([1, 2, 2, 3]), np.array([1.0, 3.0, 2.0, 2.0])
    treated = np.array([False, False, True, True])
    log_ratio, influence, dispersion = fit_negative_binomial(count, np.ones(4), treated, weight)
    assert (log_ratio, dispersion) == (pytest.approx(math.log(10 / 7)), 0)
    assert influence == pytest.approx([0.75 / 7, -0.75 / 7, -1 / 10, 1 / 10])
