"""Who is lost at an index event, and variables that run up to time zero."""

from dataclasses import replace

import numpy as np
import pytest

from core.records.setting import apply_fix
from tests.designs import MAPPING, NEW_USERS, simulated
from tests.support import codes, finding, refusal

INDEX = replace(MAPPING, design=None, index="any", variables=(), covariates=("age",))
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
        ((("since", "months", "day", "(time zero)"),), "whether there is any row"),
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
