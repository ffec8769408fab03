"""Remedies for poor weights."""

import pytest

import core
from core.records.setting import apply_fix
from tests.analyses import simulated
from tests.support import (
    finding,
)


@pytest.mark.parametrize("seed", range(4))
def test_a_remedy_does_what_it_says(seed):
    data = simulated(400, seed, confounding=2.5, switching=seed % 2 == 1)
    before = core.diagnose(data, core.Options(events=2))

    def largest(found):
        return max(s.quantiles[-1] / s.mean for gap in found.weights for s in gap.summaries[1:3])

    found = finding(before.findings, "extreme-weights")
    assert found.fixes or "would not help" in found.remedy
    for remedy in found.fixes:
        assert largest(core.diagnose(data, apply_fix(remedy, before.options))) < largest(before)
