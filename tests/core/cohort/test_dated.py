"""Look-ups in dated rows, worked by hand."""

import numpy as np

from core.cohort.dated import INSTANT, Lookup, Moments, by_moment, sort_dated


def moments(subject, time, ending=np.inf, past=0):
    subject, time, ending, past = np.broadcast_arrays(subject, np.array(time, float), ending, past)
    return Moments(subject, time, ending, past, True, INSTANT)


def test_a_window_holds_its_last_day_and_not_its_first():
    rows = sort_dated(np.zeros(5, int), np.array([0, 0.5, 1, 10.75, 11]))
    assert Lookup(rows, 10).count(moments(0, [10, 10.5, 10.75, 11])).tolist() == [2, 1, 2, 2]
    assert Lookup(rows, np.inf).count(moments([0, 1], 10)).tolist() == [4, 0]
    # An event at noon comes before a measurement at six, and hides nothing if it has no hour.
    assert Lookup(rows, 5).count(moments(0, [10, 10], [10.5, 10])).tolist() == [0, 1]


def test_values_that_share_a_time():
    arrays = np.array([0, 0, 0, 1]), np.array([2.0, 2, 1, 2]), np.array([1.0, 2, 7, 3])
    for amounts, expected in ((True, [7, 1.5, 3]), (False, [7, np.nan, 3])):
        rows, values = by_moment(*arrays, amounts)
        found = Lookup(rows, 5, values).last(moments([0, 0, 1], [1, 2, 6]))
        np.testing.assert_array_equal(found, expected)


def test_an_event_is_not_known_in_the_gap_that_it_ends():
    rows = sort_dated(np.zeros(3, int), np.array([0.0, 5, 5]))
    gaps = moments(0, [0, 0, 5, 5], [0, 5, 5, np.inf], [0, 0, 1, 0])
    assert Lookup(rows, 30, None, rows, rows).count(gaps).tolist() == [0, 1, 2, 3]
