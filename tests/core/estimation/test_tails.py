"""Tail probabilities that spare loading SciPy."""

import pytest
from scipy import stats

from core.estimation.inference import chi_square_p


@pytest.mark.parametrize("df", [1, 2, 3, 6, 9])
def test_chi_square_tails(df):
    for statistic in (1e-4, 0.7, 5, 80):
        assert chi_square_p(statistic, df) == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-10)
