"""Under `any-start`, what only future starters have must not choose the comparators in silence."""

from dataclasses import replace

import numpy as np
import pytest

import core
from core.records.setting import apply_fix
from tests.designs import MAPPING, simulated
from tests.support import codes, finding

REGISTRY = simulated("any-start", 400)
STARTS = REGISTRY.people.id.isin(REGISTRY.rx.id)
DOUBTS = {"suspect-immortal-time", "suspect-left-out"}


def with_columns(**columns):
    return replace(REGISTRY, people=REGISTRY.people.assign(**columns))


@pytest.mark.parametrize(
    "use",
    [{"keep": ("brand=x",)}, {"by": ("brand",)}, {"covariates": ("age", "user")}],
)
def test_comparators_who_all_start_later_are_doubted(use):
    brand = np.where(STARTS, np.where(REGISTRY.people.id % 2, "x", "y"), None)
    data = with_columns(brand=brand, user=1 * STARTS).build(MAPPING, **use)
    words = finding(data.notes, "suspect-immortal-time").message.split()
    assert words[1] == words[words.index("later") - 1]


def test_so_is_an_extract_of_users_alone():
    users = REGISTRY.each(lambda frame: frame[frame.id.isin(REGISTRY.rx.id)])
    assert "suspect-immortal-time" in codes(users.build(MAPPING).notes)


@pytest.mark.parametrize("seed", range(6))
def test_a_sound_registry_is_not(seed):
    variables = (*MAPPING.variables, ("band", "bands", "marker", "1"))
    registry = simulated("any-start", 300, seed)
    people = registry.people.assign(age=registry.people.age.mask(registry.people.id % 4 == 0))
    data = replace(registry, people=people).build(
        MAPPING, variables=variables, by=("site", "band"), keep=("marker>-0.5",)
    )
    assert not DOUBTS & set(codes(data.notes))


def test_an_indicator_is_neither_offered_nor_taken_for_a_remedy():
    registry = with_columns(age=REGISTRY.people.age.where(STARTS))
    offered = [each.changes for note in registry.build(MAPPING).notes for each in note.fixes]
    assert not any("missing_indicator" in dict(changes) for changes in offered)
    data = registry.build(MAPPING, missing_indicator=True)
    doubt = finding(data.notes, "suspect-left-out")
    assert doubt.message.startswith("100% of those who never start have no “age”, against 0%")
    # Only those who never start can die as comparators, and they have no weight.
    burden = core.analyze(data, core.Options(until=300, events=1)).burden
    assert burden.arms[0].deaths > 0
    assert burden.death_hr is None
    mended = registry.build(apply_fix(doubt.fixes[0], replace(MAPPING, missing_indicator=True)))
    assert not DOUBTS & set(codes(mended.notes))


def test_events_without_weight_give_no_hazard_ratio():
    registry = with_columns(user=1 * STARTS)
    start = registry.events.id.map(registry.rx.groupby("id").day.min())
    events = registry.events[~(registry.events.day <= start)]
    data = replace(registry, events=events).build(MAPPING, covariates=("user",))
    result = core.analyze(data, core.Options(until=300, events=1))
    assert (result.pooled.hr, result.burden.count_ratio) == (None, None)
    assert any("a weight of about 0" in each.message for each in result.findings)
