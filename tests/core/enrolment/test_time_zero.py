"""Who is lost at an index event, and variables that run up to time zero."""

from dataclasses import replace

import numpy as np
import pytest

from core.records.setting import apply_fix
from tests.designs import MAPPING, NEW_USERS, simulated
from tests.support import STAYS, codes, finding, gaps, refusal

INDEX = replace(MAPPING, design=None, index="any", variables=(), covariates=("age",))
MARKER = MAPPING.variables[0]
LAST_TEST = ("tested", "last", "labs", "day", "ever")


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


@pytest.mark.parametrize(
    ("variables", "remedy"),
    [
        ((LAST_TEST, ("since", "years", "tested", "(time zero)")), "whether there is any row"),
        ((("since", "years", "entered", "(Time zero)"),), "as “(time zero)”"),
        ((("since", "days", "entered", "(time zero)"),), "months or years"),
    ],
)
def test_any_start_refuses_a_time_that_its_steps_would_get_wrong(variables, remedy):
    build = simulated().dated().build
    error = refusal("bad-setting", build, MAPPING, variables=variables, covariates=("since",))
    assert remedy in error.message


def test_new_users_time_since_a_test_is_exact_at_time_zero_and_never_negative():
    registry = simulated("new-users")
    variables = (LAST_TEST, ("since", "days", "tested", "(time zero)"))
    data = registry.dated().build(NEW_USERS, variables=variables, covariates=("since",))
    who = data.ids[data.gaps[0].subject].astype(int)
    zero = registry.people.entered.to_numpy()[who] + data.design.zero[data.gaps[0].subject]
    labs = registry.labs
    latest = [
        labs.day[(labs.id == i) & (labs.day <= t)].max() for i, t in zip(who, zero, strict=True)
    ]
    np.testing.assert_allclose(data.gaps[0].x[0], zero - latest, atol=1e-4)
    assert np.nanmin(data.design.standing.x) >= 0


@pytest.mark.parametrize("mapping", [MAPPING, NEW_USERS])
def test_an_age_needs_one_date_a_subject_however_it_is_written(mapping):
    registry = simulated(mapping.design).dated()
    age = {"variables": (("since", "years", "born", "(time zero)"),), "covariates": ("since",)}
    events = registry.events.assign(born="1950-03-01")
    second = events.index[events.duplicated("id")][0]
    events.loc[second, "born"] = "1950-03-01 00:00:00"
    assert replace(registry, events=events).build(mapping, **age).design
    events.loc[second, "born"] = "1950-03-15"
    error = refusal("several-dates", replace(registry, events=events).build, mapping, **age)
    assert "“born”" in error.message


@pytest.mark.parametrize(
    "use",
    [
        {"keep": ("(time zero)<600",)},
        {"by": ("(time zero)",)},
        {"covariates": ("(Time zero)",)},
        {"dropout": "(time zero)<600"},
    ],
)
def test_time_zero_itself_is_not_taken_for_entry(use):
    error = refusal("bad-setting", simulated("new-users").build, NEW_USERS, **use)
    assert error.setting in use


@pytest.mark.parametrize("mapping", [INDEX, MAPPING, NEW_USERS])
@pytest.mark.parametrize(
    ("use", "setting", "said"),
    [
        ({"keep": ("Marker>0",)}, "keep", "Write “Marker” as “marker”"),
        ({"variables": (MARKER, ("b", "bands", "MARKER", "0"))}, "variables", "as “marker”"),
        ({"variables": (MARKER, ("b", "bands", " marker", "0"))}, "variables", "as “marker”"),
        ({"dropout": "marker>0"}, "dropout", "no other role"),
        *(
            ({"variables": (LAST_TEST, ("k", "days", "tested", name))}, "variables", "the outcome")
            for name in ("day", "Left", "died")
        ),
    ],
)
def test_a_changing_variable_is_taken_neither_at_entry_nor_from_ahead(mapping, use, setting, said):
    build = simulated(mapping.design or "any-start").dated().build
    changes = {"variables": (MARKER,), "covariates": ("age",)} | use
    error = refusal("bad-setting", build, mapping, **changes)
    assert error.setting == setting
    assert said in error.message


def test_time_since_the_last_event_is_looked_up_and_never_read_from_the_next():
    registry = simulated("new-users")
    build, since = registry.dated().build, {"covariates": ("since",)}
    ahead = (("since", "days", "day", "(time zero)"),)
    assert "“day”" in refusal("bad-setting", build, NEW_USERS, variables=ahead, **since).message
    last = (("last", "last", "events", "day", "ever"), ("since", "days", "last", "(time zero)"))
    data, events = build(NEW_USERS, variables=last, **since), registry.events
    who = data.ids[data.gaps[0].subject].astype(int)
    zero = registry.people.entered.to_numpy()[who] + data.design.zero[data.gaps[0].subject]
    for i, t, found in zip(who, zero, data.gaps[0].x[0], strict=True):
        latest = events.day[(events.id == i) & (events.day <= t)].max()
        assert found == pytest.approx(t - latest, abs=1e-4)


def test_a_column_keeps_its_own_values_beside_a_variable_of_nearly_its_name():
    build = simulated("new-users").build
    twins = (("Age", *MARKER[1:]), ("Site", *MARKER[1:]), ("old", "bands", "age", "0"))
    uses = {"covariates": ("age",), "keep": ("age>-1",), "by": ("site", "old")}
    plain, beside = (build(NEW_USERS, variables=each, **uses) for each in (twins[2:], twins))
    assert beside.ids.tolist() == plain.ids.tolist()
    for own, other in zip(beside.at_entry.values(), plain.at_entry.values(), strict=True):
        assert own.tolist() == other.tolist()


@pytest.mark.parametrize(("days", "level"), [(40, "warning"), (5000, None)])
def test_any_start_says_for_how_many_starters_its_steps_misjudge_a_rule(days, level):
    build = simulated().dated().build
    since = {"variables": (("since", "months", "entered", "(time zero)"),), "covariates": ("age",)}
    everybody = build(MAPPING, **since)
    waited = everybody.design.zero[everybody.arm_at_entry == 1]
    # A month is 30.44 days, and the value is that of the last multiple of 30.
    wrong = int(((waited <= days) != (waited // 30 * 30 <= days)).sum())
    notes = build(MAPPING, keep=(f"since<={(days + 0.5) / 30.4375}",), **since).notes
    if level:
        assert finding(notes, "rule-stepped").level == level
        assert f"for {wrong} starters" in finding(notes, "rule-stepped").message
    else:
        assert not wrong and "rule-stepped" not in codes(notes)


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
