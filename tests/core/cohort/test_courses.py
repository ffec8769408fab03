"""Cover, against a plain loop over the days."""

import numpy as np
import pytest

from core.cohort.courses import OTHER, TREATED, UNTREATED, make_courses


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
