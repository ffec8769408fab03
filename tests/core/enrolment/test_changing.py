"""Variables that change over time, and those that run up to time zero."""

from dataclasses import replace

import numpy as np
import pytest

from tests.designs import INDEX, MAPPING, NEW_USERS, simulated
from tests.support import codes, finding, refusal

MARKER = MAPPING.variables[0]
LAST_TEST = ("tested", "last", "labs", "day", "ever")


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


def test_a_rule_that_the_steps_let_no_starter_meet_is_refused_with_that_cause():
    since = {"variables": (("since", "months", "entered", "(time zero)"),), "covariates": ("age",)}
    build = simulated().dated().build
    error = refusal("one-arm", build, MAPPING, keep=("since>0",), start_within=29, **since)
    assert "judged wrongly" in error.message


def test_a_stepped_rule_may_rest_on_a_level_that_no_starter_has():
    registry = simulated().dated()
    never = ~registry.people.id.isin(registry.rx.id)
    people = registry.people.assign(born=np.where(never, "1900-06-01", "1950-03-01"))
    variables = (
        ("years", "years", "born", "(time zero)"),
        ("band", "bands", "years", "100"),
        ("old", "levels", "band", "100 or more", "very"),
    )
    uses = {"variables": variables, "covariates": ("age",), "keep": ("old!=very",)}
    data = replace(registry, people=people).build(MAPPING, **uses)
    assert never.any() and not never[data.ids.astype(int)].any()


def test_no_event_time_of_a_wide_file_can_be_counted_from():
    registry = simulated("new-users").dated()
    events = registry.events.assign(k=registry.events.groupby("id").cumcount() + 1)
    events = events.pivot(index="id", columns="k", values="day").add_prefix("day").reset_index()
    uses = {"variables": (("since", "days", "day2", "(time zero)"),), "covariates": ("since",)}
    build = replace(registry, events=events).build
    assert "the outcome" in refusal("bad-setting", build, NEW_USERS, stop="day{j}", **uses).message


@pytest.mark.parametrize("mapping", [MAPPING, NEW_USERS])
@pytest.mark.parametrize("wait", [0, 20])
def test_a_date_after_time_zero_is_doubted(mapping, wait):
    registry = simulated(mapping.design).dated()
    people = registry.people.assign(seen=registry.people.entered + np.timedelta64(wait, "D"))
    uses = {"variables": (("since", "months", "seen", "(time zero)"),), "covariates": ("age",)}
    data = replace(registry, people=people).build(mapping, **uses)
    early = len(set(data.ids[data.design.zero < wait]))
    assert bool(early) == bool(wait) == ("suspect-date-ahead" in codes(data.notes))
    if wait:
        assert f"for {early} subjects" in finding(data.notes, "suspect-date-ahead").message
