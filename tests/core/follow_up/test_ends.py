"""Follow-up whose end no cell gives, and stays that have none."""

from dataclasses import replace

import pytest

import core
from tests.analyses import cohort_text
from tests.support import codes, finding, gaps, histories, refusal

LOG = core.Mapping(id="id", entry="entered", stop="day", death_time="died", treatment="z")
ROWS = """id,z,entered,day,died,dead
A,1,2024-01-01,2024-01-11,,0
A,1,2024-01-01,2024-02-11,,0
B,0,2024-01-01,,2024-01-21,1
C,0,2024-01-11,,2024-03-01,1
D,1,2024-02-02,,,0
"""


def test_the_close_as_the_only_end():
    data = gaps(ROWS, LOG, study_end="2024-01-31")
    assert histories(data) == {"A": [(10, 1, 1), (20, 0, 1)], "B": [(20, 0, 0)], "C": [(20, 0, 0)]}
    assert data.timeline.died.tolist() == [False, True, False]
    assert not any(note.grave for note in data.notes)
    assert "from entry to death or the close of the study (2024-01-31), whichever" in cohort_text(
        data
    )
    assert "1 event after the study's close was not counted" in cohort_text(data)
    assert gaps(ROWS, LOG, study_end="30").timeline.end.tolist() == [30, 20, 30, 30]


def test_it_needs_the_close_and_the_times_of_death():
    assert "when the study closed" in refusal("role-needed", gaps, ROWS, LOG).message
    flagged = replace(LOG, study_end="2024-01-31", death="dead")
    assert refusal("bad-setting", gaps, ROWS, flagged, death_time=None).setting == "death_time"
    data = gaps(ROWS.replace("2024-01-21", ""), flagged)
    assert finding(data.notes, "death-at-close").subjects == ("B",)
    assert (data.timeline.died[1], data.timeline.end[1]) == (True, 30)


def test_an_event_after_death_is_still_impossible():
    rows = ROWS.replace("B,0,2024-01-01,,", "B,0,2024-01-01,2024-01-25,")
    refusal("after-death", gaps, rows, LOG, study_end="2024-01-31")


def test_an_empty_end_is_the_day_of_death():
    rows = "id,z,day,left,died\nA,1,5,,9\nB,0,,20,\nC,0,,,7\n"
    data = gaps(rows, replace(LOG, entry=None, end="left"))
    assert histories(data) == {"A": [(5, 1, 1), (4, 0, 1)], "B": [(20, 0, 0)], "C": [(7, 0, 0)]}
    assert data.timeline.died.tolist() == [True, False, True]


STAYS = core.Mapping(id="id", stop="day", resume="back", end="end", treatment="z")


@pytest.mark.parametrize("changes", [{}, {"study_end": "15"}])
def test_a_blank_last_discharge_is_a_stay_that_went_on(changes):
    rows = "id,day,back,end,z\nA,10,{},17,1\nB,5,9,30,0\nC,,,30,0\n"
    data, dated = (gaps(rows.format(back), STAYS, **changes) for back in ("", 25))
    assert histories(data) == histories(dated)
    assert data.timeline.end.tolist() == dated.timeline.end.tolist()
    assert not any(note.grave for note in data.notes)
    assert "taken to last to the end of follow-up (1 subject)" in cohort_text(data)


def test_one_that_another_stay_follows_is_missing():
    rows = "id,day,back,end,z\nB,5,9,30,0\nA,10,,90,1\nA,50,52,90,1\nC,,,30,0\n"
    data = gaps(rows, STAYS)
    warning = finding(data.notes, "missing-values")
    assert warning.message.startswith("A missing value in “back”: another event follows")
    assert warning.message.endswith("(1 subject; line 3).")
    assert "still-in-stay" not in codes(data.notes)


def test_a_window_of_nothing_is_no_time_at_risk():
    rows = "id,day,end,z\nA,10,90,1\nA,10,90,1\nB,,30,0\n"
    text = cohort_text(gaps(rows, STAYS, resume=None, merge_within=0))
    assert "of the last episode was part of it" in text and "The first 0" not in text
