"""The registry scenario: its process, its targets and its report."""

import math
from dataclasses import replace

import numpy as np
import pytest

import core
from core.cli.run import run
from core.records.study import registry_preset
from core.report.export import describe
from core.simulation import registry_trials
from core.simulation.registry import Registry
from tests.support import refusal

STUDY = replace(registry_preset(), subjects=400, replicates=4, conditional_hrs=(1.0,))


def test_events_and_deaths_come_at_the_stated_rates():
    made = Registry(STUDY.design, 1.0, 20_000, np.random.default_rng(0))
    rate = 0.8 * made.frailty * np.exp(0.5 * made.marker + 0.2 * made.age) / 365
    day = made.run().table("events")[1]
    # No marker is measured again within 60 days.
    assert (day <= -306).sum() == pytest.approx(60 * (1 - np.exp(-rate)).sum(), rel=0.05)
    assert made.died.sum() / (day > 0).sum() == pytest.approx(0.15, rel=0.05)


@pytest.mark.parametrize("starts", ["any-start", "new-users"])
def test_a_drug_that_leaves_death_alone_has_its_own_ratio_as_the_target(starts, monkeypatch):
    monkeypatch.setattr(registry_trials, "TRIAL_SUBJECTS", 20_000)
    study = replace(STUDY, design=replace(STUDY.design, starts=starts))
    pooled, count, death, *_ = registry_trials.RegistryRecipe(study, 0.7).targets()
    assert count.log_hr == pytest.approx(math.log(0.7), abs=3 * count.error)
    assert abs(death.log_hr) < 3 * death.error
    assert math.log(0.7) < pooled.log_hr < -0.2


def test_a_common_baseline_has_its_own_target(monkeypatch):
    monkeypatch.setattr(registry_trials, "TRIAL_SUBJECTS", 10_000)
    study = replace(STUDY, design=replace(STUDY.design, starts="new-users"))
    common = replace(study, options=core.Options(common_baseline=True))
    own, shared = (registry_trials.RegistryRecipe(s, 0.5).targets()[0] for s in (study, common))
    # Strata compare the frailer treated with the untreated who have had as many events.
    assert shared.log_hr < own.log_hr - 0.05


def test_the_study_shows_immortal_time_beside_the_design():
    result = core.simulate(STUDY)
    ratios = core.to_dict(result)["cells"][0]["ratios"]
    assert ratios["ever_treated_death_hr"]["bias"] < -0.8
    assert abs(ratios["count_ratio"]["bias"]) < 0.3
    said = " ".join(describe(result).texts())
    assert all(name in said for name in registry_trials.ANALYSES.values())
    assert "--scenario registry" in said


def test_what_the_registry_cannot_take_is_refused_before_any_work(capsys):
    assert run(["simulate", "--scenario", "registry", "--plan", "power"]) == 2
    assert "rates are fixed" in capsys.readouterr().err
    overlap = replace(STUDY, options=core.Options(weights="overlap"))
    assert refusal("unsupported", core.simulate, overlap).setting == "weights"
    assert refusal("bad-setting", core.plan_size, STUDY, "power", 0.8).setting == "scenario"
