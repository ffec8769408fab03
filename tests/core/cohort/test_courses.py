"""Cover and look-ups, against a plain loop over the days."""

import numpy as np
import pytest

from core.cohort.courses import OTHER, TREATED, UNTREATED, make_courses
from core.cohort.dated import INSTANT, Lookup, Moments, by_moment, sort_dated


def moments(subject, time, ending=np.inf, past=0):
    subject, time, ending, past = np.broadcast_arrays(subject, np.array(time, float), ending, past)
    return Moments(subject, time, ending, past, True, INSTANT)


def day_by_day(rows, days):
    state, until, found = OTHER, 0, []
    for day in days:
        today = [(drug, end) for time, drug, end in rows if time == day]
        if drugs := {drug for drug, _ in today}:
            arm = drugs.pop() if len(drugs) == 1 else OTHER
            until = max([end for _, end in today] + [until] * (arm == state))
            state = arm
        found.append(state if day < until else OTHER)
    return found


@pytest.mark.parametrize("seed", range(20))
def test_cover_on_every_day(seed):
    random, days = np.random.default_rng(seed), np.arange(-1.0, 40)
    subject, time, drug = (random.integers(most, size=30) for most in (5, 25, 2))
    end = time + random.integers(0, 9, size=30)
    courses = make_courses(subject, 1.0 * time, drug, 1.0 * end, OTHER, OTHER)
    for who in range(6):
        expected = day_by_day(np.c_[time, drug, end][subject == who].tolist(), days)
        assert courses.at(np.full(len(days), who), days).tolist() == expected
        start, stop = np.array([3.0]), np.array([30.0])
        _, begins, ends, state = courses.pieces(np.array([who]), start, start, stop)
        assert np.repeat(state, (ends - begins).astype(int)).tolist() == expected[4:31]


def test_nobody_with_a_prescription():
    none, times = np.empty(0, dtype=np.intp), np.empty(0)
    courses = make_courses(none, times, none, times, UNTREATED, OTHER)
    assert courses.at(np.array([0]), np.array([5.0])).tolist() == [UNTREATED]


def test_a_course_without_an_end():
    one = np.array([0])
    courses = make_courses(one, np.array([4.0]), one + 1, np.array([np.inf]), UNTREATED, OTHER)
    assert courses.at(np.zeros(3, int), np.array([3, 4, 1e9])).tolist() == [0, TREATED, TREATED]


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
