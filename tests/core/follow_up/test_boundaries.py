"""What happens on the very day of entry, of death and of the study's close, worked by hand."""

from dataclasses import replace

import pytest

import core
from tests.support import analyze, gaps, histories

BASE = {"id": "id", "treatment": "z"}
SPANS = core.Mapping(start="start", stop="stop", event="event", **BASE)
LOG = core.Mapping(entry="entered", stop="day", end="left", **BASE)


def history(text, mapping, subject="A", **changes):
    """One subject's gaps as (length, event)."""
    return [gap[:2] for gap in histories(gaps(text, mapping, **changes))[subject]]


def test_an_event_on_the_closing_day_counts_and_one_a_day_later_does_not():
    text = "id,start,stop,event,z\nA,0,4,1,1\nA,4,10,1,1\nA,10,15,0,1\nB,0,11,1,0\n"
    assert history(text, SPANS, study_end="10") == [(4, 1), (6, 1)]
    assert history(text, SPANS, "B", study_end="10") == [(10, 0)]


def test_an_event_on_the_day_of_death_counts():
    text = "id,start,stop,event,died,z\nA,0,4,1,10,1\nA,4,10,1,10,1\nB,0,11,1,,0\n"
    assert history(text, SPANS, death_time="died") == [(4, 1), (6, 1)]


def test_a_death_on_the_closing_day_counts_and_one_a_day_later_does_not():
    # In each arm A dies at 10, B dies at 11, and C and D are alive at 12.
    rows = ["A,0,10,0,1", "B,0,11,0,1", "C,0,3,1,0", "C,3,12,0,0", "D,0,12,0,0"]
    text = "id,start,stop,event,dead,z\n" + "".join(f"{z}{r},{z}\n" for z in (0, 1) for r in rows)
    mapping = replace(SPANS, death="dead", study_end="10")
    for arm in analyze(text, mapping, until=10).burden.arms:
        assert (arm.deaths, arm.death_risk) == (1, 0.25)


@pytest.mark.parametrize(("day_one", "last"), [(False, 6), (True, 5)])
def test_a_death_given_as_a_study_day_follows_the_numbering_of_days(day_one, last):
    # The event is 4 days after entry. Day 10 is 10 days after it, or 9 if entry is day 1.
    text = (
        "id,entered,day,left,died,z\n"
        "A,2024-01-01,2024-01-05,2024-01-31,10,1\n"
        "B,2024-01-01,2024-01-20,2024-01-31,,0\n"
    )
    assert history(text, LOG, death_time="died", day_one=day_one) == [(4, 1), (last, 0)]


def test_events_on_the_first_and_last_day_count_and_those_outside_do_not():
    days = "".join(f"A,10,{day},30,1\n" for day in (9, 10, 15, 30, 31))
    text = f"id,entered,day,left,z\n{days}B,10,20,30,0\n"
    assert history(text, LOG, outside="skip") == [(0, 1), (5, 1), (15, 1)]


def test_the_look_back_holds_its_first_day_and_not_the_day_of_entry():
    days = "".join(f"A,100,{day},130,1\n" for day in (69, 70, 99, 100))
    text = f"id,entered,day,left,z\n{days}B,100,120,130,0\n"
    variable = ("before", "earlier-events", "30")
    data = gaps(text, LOG, variables=(variable,), covariates=("before",), outside="skip")
    first = data.gaps[0]
    assert dict(zip(map(data.identify, first.subject), first.x[0], strict=True)) == {"A": 2, "B": 0}


def test_a_stay_inside_a_longer_one_does_not_end_it():
    # In hospital from 10 to 20, with a transfer from 12 to 14. The next gap starts at 20.
    text = (
        "id,entered,day,out,left,z\n"
        "A,0,10,20,40,1\nA,0,12,14,40,1\nA,0,25,26,40,1\n"
        "B,0,10,20,40,0\nB,0,12,14,40,0\n"
    )
    assert history(text, LOG, resume="out") == [(10, 1), (5, 1), (14, 0)]
    assert history(text, LOG, "B", resume="out") == [(10, 1), (20, 0)]


@pytest.mark.parametrize("step", [1, -1])
def test_an_event_precedes_the_end_of_follow_up_on_its_day(step):
    # The closing row holds the treatment begun after the event, which the gap must not take.
    text = "id,day,event,z\n" + "".join(["A,10,1,0\n", "A,10,0,1\n"][::step]) + "B,12,1,1\n"
    data = gaps(text, core.Mapping(stop="day", event="event", **BASE))
    assert histories(data)["A"] == [(10, 1, 0)]
