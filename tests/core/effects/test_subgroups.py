"""The analysis within subgroups."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.analyses import PLAIN, brief, flat
from tests.support import (
    DEATHS,
    R_DEATHS,
    analyze,
    deaths,
    gaps,
    refusal,
)


def test_subgroups_equal_r():
    (found,) = analyze(deaths(), replace(DEATHS, by=("site",)), **PLAIN).subgroups
    assert [level.level for level in found.levels] == list(R_DEATHS["subgroups"])
    for level in found.levels:
        assert_allclose(
            brief(level.pooled, level.count_ratio),
            flat(R_DEATHS["subgroups"][level.level]),
            atol=1e-6,
        )
    north, south = R_DEATHS["subgroups"].values()
    z = (north["log_hr"] - south["log_hr"]) / math.hypot(north["se"], south["se"])
    assert (found.interaction.statistic, found.interaction.p) == pytest.approx(
        (z**2, 2 * stats.norm.sf(abs(z)))
    )


def test_a_level_that_is_not_estimable_leaves_the_others():
    frame = deaths()
    ward = np.where(
        (frame.z == 1) & (frame.id < 30), "only treated", np.where(frame.id % 2, "a", "b")
    )
    frame["ward"] = pd.Series(ward).mask(frame.id > 290)
    (found,) = analyze(frame, replace(DEATHS, by=("ward",))).subgroups
    assert [level.pooled is None for level in found.levels] == [False, False, True]
    assert "same arm" in found.levels[2].why_not
    assert (found.interaction.df, found.unknown) == (1, 10)
    assert "bands" in refusal("not-subgroups", gaps, frame, DEATHS, by=("x",)).message
    refusal("bad-setting", gaps, frame, DEATHS, by=("z",))
