"""The cohort on study time."""

from numpy.testing import assert_array_equal

from tests.support import gaps, switching


def test_study_time_is_the_running_sum_of_the_gaps():
    frame = switching()
    timeline = gaps(frame.sample(frac=1, random_state=0)).timeline
    assert_array_equal(timeline.stop, frame.groupby("id").gap.cumsum())
    assert_array_equal(timeline.stop - timeline.start, frame.gap)
    assert_array_equal(timeline.event, frame.event)
    assert_array_equal(timeline.end, frame.groupby("id").gap.sum())
