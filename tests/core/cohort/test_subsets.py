"""The ways in which a cohort is cut, resampled and given other covariates."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import core
from core.cohort.subsets import resample, select, with_covariates
from tests.support import analyze, gaps, histories, numbers, switching


def test_a_selection_is_the_cohort_of_those_rows():
    frame = switching()
    part = select(gaps(frame), np.arange(1, 301) % 3 > 0)
    assert histories(part) == histories(gaps(frame[frame.id % 3 > 0]))
    assert_allclose(numbers(core.analyze(part)), numbers(analyze(frame[frame.id % 3 > 0])))


def test_a_recorded_timeline_follows_its_subjects_through_resampling():
    data, copies = gaps(switching()), np.random.default_rng(0).integers(3, size=300)
    died = np.arange(300) % 2 == 0
    recorded = resample(replace(data, recorded=replace(data.timeline, died=died)), copies).timeline
    derived = resample(replace(data, recorded=None), copies).timeline
    for name in ("subject", "start", "stop", "event", "end"):
        assert_array_equal(getattr(recorded, name), getattr(derived, name))
    assert_array_equal(recorded.died, np.repeat(died, copies))


def test_covariates_can_be_exchanged():
    frame = switching()
    other = frame.assign(x=frame.x**2)
    values = np.array([other.x, np.searchsorted(["north", "south", "west"], other.site)])
    changed = with_covariates(gaps(frame), values)
    assert_allclose(numbers(core.analyze(changed)), numbers(analyze(other)))
