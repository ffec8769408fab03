"""E-values and tests by hand, and the tail probabilities that spare loading SciPy."""

import numpy as np
import pytest
from scipy import stats

from core.estimation.inference import chi_square_p, e_value, equality_test, normal_p


@pytest.mark.parametrize("df", [1, 2, 3, 6, 9])
def test_chi_square_tails(df):
    for statistic in (1e-4, 0.7, 5, 80):
        assert chi_square_p(statistic, df) == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-10)


def test_e_values_by_hand():
    assert e_value(3.9, 0.01) == pytest.approx(3.9 + (3.9 * 2.9) ** 0.5)
    assert e_value(0.25, 0.5) == e_value(4, 0.5)
    risk_ratio = 0.75 / (1 - 0.5**0.5)
    assert e_value(4, 0.5) == pytest.approx(risk_ratio + (risk_ratio * (risk_ratio - 1)) ** 0.5)
    assert e_value(1, 0.5) == 1


def test_events_are_common_from_15_percent_on():
    assert e_value(4, 15 / 100) == e_value(4, 0.5) < e_value(4, 14 / 100)


def test_equality_of_two_estimates_is_a_z_test():
    statistic, df, p = equality_test(np.array([0.1, 0.7]), np.array([[0.04, 0.01], [0.01, 0.07]]))
    assert (statistic, df) == (pytest.approx(4), 1)
    assert p == pytest.approx(0.0455002639) == normal_p(2)
