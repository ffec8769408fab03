"""The same models, refitted by lifelines and statsmodels."""

from dataclasses import replace

import pytest

import core
from tests.analyses import ARMS, REFITTED, data_with_zero_gaps, holed
from tests.support import (
    DEATHS,
    gaps,
)


@pytest.mark.parametrize("options", REFITTED)
def test_lifelines_and_statsmodels_agree(options):
    checks = core.cross_check(data_with_zero_gaps(), core.Options(**options))
    assert [check.library for check in checks] == ["lifelines"] * 4 + ["statsmodels"] * 3
    assert max(check.difference for check in checks) < 1e-5


@pytest.mark.parametrize(
    "mapping", [replace(ARMS, by=("site",)), replace(DEATHS, treatment="s", impute=2)]
)
def test_the_cross_check_covers_counts_arms_and_subgroups(mapping):
    checks = core.cross_check(gaps(holed(), mapping), core.Options(events=1))
    assert max(check.difference for check in checks) < 1e-5
    assert sum("Death" in check.what or "Mean count" in check.what for check in checks) >= 3
