"""Who is lost at an index event, and why."""

from dataclasses import replace

import numpy as np
import pytest

import core
from core.records.setting import apply_fix
from tests.designs import INDEX, simulated
from tests.support import STAYS, codes, finding, gaps, refusal, table


@pytest.mark.parametrize("column", ["died", "left"])
def test_a_placeholder_date_is_doubted_though_an_index_event_leaves_its_subjects_out(column):
    registry = simulated().dated()
    people, sound = registry.people, registry.build(INDEX)
    marked = people.died.isna() & (people.id % 2 == 0)
    people = people.assign(**{column: people[column].mask(marked, np.datetime64("1900-01-01"))})
    spoilt = replace(registry, people=people)
    doubt = finding(spoilt.build(INDEX).notes, "suspect-placeholder-date")
    assert "1900-01-01" in doubt.message
    assert column in doubt.message
    assert not codes(sound.notes) & {"suspect-placeholder-date", "index-after-death"}
    if column == "died":
        assert spoilt.build(apply_fix(doubt.fixes[0], INDEX)).flow == sound.flow


def test_a_death_before_the_index_event_is_no_death_during_it():
    registry = simulated()
    people = registry.people.fillna({"died": 0})
    found = finding(replace(registry, people=people).build(INDEX).notes, "index-after-death")
    events = registry.events.merge(registry.people, on="id")
    living = events.query("entered <= day <= left and died != died").id.nunique()
    assert found.level == "warning"
    assert f"{living} subjects" in found.message


SOUND = "id,entered,day,back,code,left,died,z\nA,0,10,12,I,90,,1\nB,0,5,6,I,30,,0\n"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("C,0,,,I,90,,1", {"index-undated"}),
        ("C,,10,12,I,90,,1", {"index-no-entry"}),
        ("C,5,10,12,I,0,,1", {"index-no-follow-up"}),
        ("C,95,10,12,I,90,,1", {"index-no-follow-up"}),
        ("C,0,10,12,I,7,,1", {"index-after-end"}),
        ("C,0,50,52,R,90,11,1\nC,0,10,12,I,90,11,1", {"index-after-death"}),
        ("C,0,10,12,I,7,7,1", {"index-after-end"}),
        ("C,0,10,12,I,90,7,1", {"index-after-death"}),
        # Sound: before entry, no such event, and death in a stay whose later row outlives it.
        ("C,20,10,12,I,90,,1", set()),
        ("C,0,,,,90,,1", set()),
        ("C,0,10,14,I,14,11,1\nC,0,14,14,R,14,11,1", set()),
    ],
)
def test_an_index_event_that_cannot_serve_is_named(rows, expected):
    data = gaps(f"{SOUND}{rows}\n", STAYS, index="code=I")
    notes = [note for note in data.notes if "index-" in note.code]
    assert codes(notes) == expected
    assert all(note.level == "warning" and "line 4" in note.message for note in notes)


@pytest.mark.parametrize("index", ["any", "code=I"])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("C,0,,,I,90,,1,1", {"index-undated"}),
        ("C,0,10,12,I,90,,1,", {"index-unflagged"}),
        ("C,0,10,12,I,90,,1,\nC,0,20,22,I,90,,1,1", {"index-unflagged"}),
        # Sound: no event, and an unflagged row that comes too late to be the index.
        ("C,0,,,I,90,,1,0", set()),
        ("C,0,10,12,I,90,,1,1\nC,0,20,22,I,90,,1,", set()),
    ],
)
def test_an_event_flag_says_which_rows_could_be_the_index_event(rows, expected, index):
    sound = SOUND.replace("z\n", "z,flag\n").replace(",1\n", ",1,1\n").replace(",0\n", ",0,1\n")
    notes = gaps(f"{sound}{rows}\n", STAYS, index=index, event="flag").notes
    assert {code for code in codes(notes) if "index-" in code} == expected


def test_people_with_no_event_do_not_make_a_loss_look_small():
    without = "".join(f"{k},0,,,,90,,1\n" for k in range(100))
    notes = gaps(f"{SOUND}C,0,10,12,I,90,7,1\n{without}", STAYS, index="any").notes
    assert finding(notes, "index-after-death").level == "warning"


@pytest.mark.parametrize("index", ["any", "z>=0"])
def test_the_empty_cells_of_a_wide_file_are_no_undated_events(index):
    events = table("id,day1,day2\nA,10,20\nB,5,\n")
    people = table("id,entered,left,z\nA,0,90,1\nB,0,30,0\nC,0,30,0\n")
    mapping = replace(STAYS, stop="day{j}", resume=None, death_time=None, index=index)
    data = core.build_gaps(events, mapping, people)
    assert data.ids.tolist() == ["A", "B"]
    assert "index-undated" not in codes(data.notes)


def test_a_study_day_is_not_called_undated_for_want_of_an_entry():
    text = "id,entered,day,left,z\nA,2020-01-01,10,90,1\nB,2020-01-01,5,30,0\nC,,10,90,1\n"
    notes = gaps(text, STAYS, index="day>0", resume=None, death_time=None).notes
    assert {code for code in codes(notes) if "index-" in code} == {"index-no-entry"}


@pytest.mark.parametrize("code", "IR")
def test_entries_that_differ_are_refused_and_move_no_index_event(code):
    text = f"{SOUND}C,0,10,12,I,90,,1\nC,20,30,32,{code},90,,1\n"
    assert "“C”" in refusal("inconsistent-dates", gaps, text, STAYS, index="code=I").message
    assert gaps(text, STAYS, index="code=I", drop_invalid=True).ids.tolist() == ["A", "B"]


def test_an_arm_lost_at_the_index_event_is_refused_with_the_cause():
    error = refusal("one-arm", gaps, SOUND.replace("90,,1", "90,3,1"), STAYS, index="code=I")
    assert error.message.startswith("Death is dated before the index event")


def test_a_close_of_the_study_excuses_only_the_late_placeholders():
    registry = simulated().dated()
    left = registry.people.left.dt.strftime("%Y-%m-%d").to_numpy(copy=True)
    left[:3], left[3:6] = "9999-12-31", "1900-01-01"
    spoilt = replace(registry, people=registry.people.assign(left=left))
    notes = spoilt.build(INDEX, study_end="2025-01-01").notes
    message = finding(notes, "suspect-placeholder-date").message
    assert "1900-01-01" in message
    assert "9999" not in message
