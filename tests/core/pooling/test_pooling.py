"""Rubin's rules against mice, and each kind of pooled result against the separate analyses."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import core
from core.cohort.imputation import Imputer
from core.pooling.rules import rubin
from tests.support import DEATHS, REFERENCE, deaths, gaps

MICE = json.loads((REFERENCE / "pooling.json").read_bytes())
M = 4


@pytest.mark.parametrize("case", MICE)
def test_rubins_rules_equal_mice(case):
    r = MICE[case]
    *found, missing = rubin(r["values"], r["errors"], r["complete_df"])
    # Recurra never goes below 2 degrees of freedom under t intervals.
    df = r["df"] if r["complete_df"] is None else max(2, r["df"])
    assert found == pytest.approx([r["estimate"], r["se"], df], rel=1e-10)
    if r["complete_df"] is None:
        assert missing == pytest.approx(r["fmi"], rel=1e-10)


@pytest.fixture(scope="module")
def analyses():
    """The pooled result, and that of each imputed data set by itself."""
    frame = deaths()
    data = gaps(frame.assign(x=frame.x.mask(frame.id % 3 == 0)), DEATHS, impute=M)
    options = core.Options(until=12, horizon=8, censoring="none", events=3, t_intervals=True)
    imputer = Imputer(data)
    each = [core.analyze(imputer.cohort(imputer.fill(options.seed, k)), options) for k in range(M)]
    return core.analyze(data, options), each


def by_the_rules(values, errors, dfs=None):
    """The estimate, its SE and its limits."""
    value, se, df, _ = rubin(values, errors, dfs and np.mean(dfs))
    half = stats.t.ppf(0.975, df) * se
    return np.array([value, se, value - half, value + half])


def on_log_scale(ratio, estimate):
    return [math.log(estimate), ratio.se, math.log(ratio.ci_low), math.log(ratio.ci_high)]


def test_hazard_ratios_keep_the_degrees_of_freedom_of_complete_data(analyses):
    result, each = analyses
    expected = by_the_rules(
        *zip(*((e.pooled.log_hr, e.pooled.se, e.pooled.df) for e in each), strict=True)
    )
    assert_allclose(on_log_scale(result.pooled, result.pooled.hr), expected, 1e-10)


def test_count_ratios_pool_on_the_log_scale_and_differences_on_their_own(analyses):
    result, each = analyses
    parts = [(math.log(r.estimate), r.se, r.df) for r in (e.burden.count_ratio for e in each)]
    ratio = result.burden.count_ratio
    assert_allclose(
        on_log_scale(ratio, ratio.estimate), by_the_rules(*zip(*parts, strict=True)), 1e-10
    )
    parts = [(d.estimate, d.se, d.df) for d in (e.burden.count_difference for e in each)]
    d = result.burden.count_difference
    assert_allclose(
        [d.estimate, d.se, d.ci_low, d.ci_high], by_the_rules(*zip(*parts, strict=True)), 1e-10
    )


@pytest.mark.parametrize("name", ["risk", "restricted_mean"])
def test_differences_of_curves(analyses, name):
    result, each = analyses
    d, *parts = (getattr(e.curves[0], name) for e in (result, *each))
    expected = by_the_rules([p.difference for p in parts], [p.se for p in parts])
    assert_allclose([d.difference, d.se, d.ci_low, d.ci_high], expected, 1e-10)


def test_an_arms_count_has_the_variance_between_imputations(analyses):
    result, each = analyses
    arm, *parts = (e.burden.arms[1] for e in (result, *each))
    expected = by_the_rules([p.count for p in parts], [p.count_se for p in parts])
    assert_allclose([arm.count, arm.count_se], expected[:2], 1e-10)


def test_each_side_of_a_band_is_pooled_as_a_standard_error(analyses):
    result, each = analyses
    band, *parts = (e.curves[0].survival[1] for e in (result, *each))
    z, values = stats.norm.ppf(0.975), [p.value[-1] for p in parts]
    for side, sign in (("low", -1), ("high", 1)):
        errors = [abs(getattr(p, side)[-1] - p.value[-1]) / z for p in parts]
        value, se, *_ = rubin(values, errors)
        assert getattr(band, side)[-1] == pytest.approx(value + sign * z * se, rel=1e-10)


def d2(statistics, k):
    """F, its denominator degrees of freedom and p (Li, Meng, Raghunathan and Rubin, 1991)."""
    m = len(statistics)
    r = (1 + 1 / m) * np.var(np.sqrt(statistics), ddof=1)
    f = (np.mean(statistics) / k - r * (m + 1) / (m - 1)) / (1 + r)
    df = (m - 1) * (1 + 1 / r) ** 2 / k ** (3 / m)
    return f, df, stats.f.sf(f, k, df)


def test_tests_pool_by_the_d2_rule(analyses):
    # The example of miceadds::micombine.chisquare vouches for the formula above.
    f, df, p = d2([24.957, 18.051, 18.812, 17.362, 21.234, 18.615, 19.84], 4)
    assert (round(f, 3), round(df, 2), round(p, 5)) == (4.438, 482.06, 0.00157)
    result, each = analyses
    f, _, p = d2([e.equality.statistic for e in each], 2)
    found = result.equality
    assert (found.statistic, found.df, found.p) == pytest.approx((2 * f, 2, p), rel=1e-10)
