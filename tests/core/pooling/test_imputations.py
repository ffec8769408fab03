"""The analyses of the imputed data sets, and their pooled result."""

from dataclasses import replace

import numpy as np
import pytest

import core
from core.cohort.imputation import Imputer
from core.pooling.effects import pool_results
from core.pooling.rules import rubin
from core.records.setting import apply_fix
from tests.analyses import PLAIN, holed
from tests.support import (
    DEATHS,
    analyze,
    deaths,
    finding,
    gaps,
)


def test_rubins_rules_by_hand():
    # Within 1, between 1, so the total is 1 + 4/3 of which imputation causes 4/7.
    value, se, df, _ = rubin([1.0, 2.0, 3.0], [1.0, 1.0, 1.0])
    assert (value, se**2, df) == pytest.approx((2, 7 / 3, 2 / (4 / 7) ** 2))


def test_imputation_pools_whole_analyses_the_same_on_any_workers():
    data, options = gaps(holed(), DEATHS, impute=4), core.Options(**PLAIN)
    result, imputer = core.analyze(data, options), Imputer(data)
    each = [core.analyze(imputer.cohort(imputer.fill(1, k)), options).pooled for k in range(4)]
    values, errors = np.array([(e.log_hr, e.se) for e in each]).T
    assert result.pooled.log_hr == pytest.approx(values.mean())
    assert result.pooled.se**2 == pytest.approx((errors**2).mean() + 1.25 * values.var(ddof=1))
    assert result.pooled.n > result.complete_cases.pooled.n
    assert result.complete_cases.pooled == analyze(holed(), DEATHS, **PLAIN).pooled
    assert core.analyze(data, options, workers=2) == result
    assert core.analyze(data, replace(options, seed=2)).pooled != result.pooled
    assert core.analyze(gaps(holed()[::-1], DEATHS, impute=4), options).pooled == result.pooled


def test_the_missing_values_warning_offers_imputation():
    result = analyze(holed(), DEATHS)
    assert apply_fix(finding(result.findings, "missing-values").fixes[0], DEATHS).impute == 20
    assert sum(lost for lost, _ in result.diagnostics.flow.missing[0].subjects.values()) == 60


def test_small_degrees_of_freedom_are_no_missing_information():
    # Between over total is 1/76, and its own degrees of freedom are 2 × 76².
    values, errors = [0.9, 1.0, 1.1], [1.0] * 3
    assert rubin(values, errors, 17)[3] == rubin(values, errors)[3]
    assert rubin(values, errors, 17)[3] == pytest.approx(1 / 76 + 75 / 76 * 2 / (2 * 76**2 + 3))
    frame = deaths()
    result = analyze(
        frame.assign(x=frame.x.mask(frame.id == 7)), replace(DEATHS, impute=5), recommended=True
    )
    assert result.pooled.missing_information < 0.005


def test_a_gap_that_one_imputation_cannot_draw_has_no_curves():
    whole = analyze(deaths(), DEATHS, events=3)
    (contrast,) = whole.contrasts
    short = replace(whole, contrasts=(replace(contrast, curves=contrast.curves[::2]),))
    pooled = pool_results([whole, short, whole]).contrasts[0].curves
    assert [(gap.event, gap.risk.se) for gap in pooled] == [
        (gap.event, pytest.approx(gap.risk.se)) for gap in contrast.curves[::2]
    ]
