import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import core
from core.base.progress import Cancelled, watching
from core.simulation.generate import calibrate
from core.simulation.measures import FIELDS, measure
from core.simulation.published import published_row
from core.simulation.replicates import make_recipe
from core.simulation.targets import Target
from tests.analyses import SMALL_STUDY, sampled
from tests.support import refusal


@pytest.mark.parametrize("table", range(2, 7))
def test_a_small_run_agrees_with_the_paper(table):
    study = replace(core.preset(table), replicates=60, marginal_hrs=(3.0,))
    cells = core.simulate(study).cells
    assert len(cells) == len(study.prevalences)
    for cell in cells:
        ours, paper = cell.views[-1], published_row(study, cell)
        error = paper["ese"] * math.sqrt(1 / 60 + 1 / 1000)
        assert ours.value("mean_log_hr") == pytest.approx(paper["mean_log_hr"], abs=4 * error)
        assert ours.value("ase") == pytest.approx(paper["ase"], rel=0.02)
        assert ours.value("rse") == pytest.approx(paper["rse"], rel=0.2)
        assert ours.true_log_hr == pytest.approx(paper["true_log_hr"], abs=1e-3)


def test_the_censoring_correction_reaches_its_target_where_none_does_not():
    design = core.Design(
        scenario="varying-covariates",
        correlation=0.95,
        outcome_hr=3,
        censoring_rate=1.5,
        censoring_hr=1.5,
    )
    study = core.Study(design=design, replicates=40, prevalences=(0.5,), marginal_hrs=(3.0,))
    bias = {
        mode: core.simulate(replace(study, options=core.Options(censoring=mode, horizon=0.5)))
        .cells[0]
        .views[-1]
        .value("bias")
        for mode in ("none", "ipcw")
    }
    assert abs(bias["ipcw"]) < 0.03 < 0.08 < abs(bias["none"])


def test_a_replicate_is_the_analysis_of_its_saved_data():
    design = core.Design(
        scenario="varying-treatment", gaps=3, binary=1, categorical=1, tau=3, censoring_rate=0.2
    )
    study = core.Study(design=design, subjects=800, options=core.Options(horizon=0.7))
    result = core.analyze(sampled(study), study.options)
    replicate = make_recipe(study, calibrate(design, 0.5, 3.0)).replicate(0)
    ours = [[e.log_hr, e.se] for e in result.estimates]
    assert replicate[:, :2] == pytest.approx(np.array(ours), abs=1e-5)


def test_measures_by_hand():
    rows = np.full((4, len(FIELDS)), np.nan)
    rows[:3, :5] = [[log_hr, 0.1, 0.196, 0.05, 0.1] for log_hr in (0.1, 0.5, 0.6)]
    found = measure(2, rows, Target(0.32, 0.5, 0, 0, 0))
    expected = {
        "mean_log_hr": 0.4,
        "bias_percent": 25,
        "bias": -0.1,
        "ese": 0.07**0.5,
        "rmse": (0.17 / 3) ** 0.5,
        "coverage": 2 / 3,
        "power": 2 / 3,
        "ase": 0.05,
    }
    assert {name: found.value(name) for name in expected} == pytest.approx(expected)
    assert found.measures["mean_log_hr"].error == pytest.approx((0.07 / 3) ** 0.5)
    assert found.failed == 1


def test_failed_replicates_are_counted():
    result = core.simulate(
        replace(
            SMALL_STUDY, design=core.preset(6).design, as_tabulated=False, subjects=20, curves=True
        )
    )
    assert result.cells[0].views[-1].failed > 60
    assert core.to_dict(result)["cells"][0]["failed"] == result.cells[0].views[-1].failed


def test_a_seed_gives_the_same_numbers_however_the_work_is_split():
    alone = core.simulate(SMALL_STUDY)
    assert core.simulate(SMALL_STUDY, workers=3) == alone
    with ThreadPoolExecutor(2) as threads:
        assert core.simulate(SMALL_STUDY, executor=threads) == alone
    assert core.simulate(replace(SMALL_STUDY, marginal_hrs=(2.0,))).cells == alone.cells[1:]
    assert core.simulate(replace(SMALL_STUDY, seed=2)).cells != alone.cells


def test_cancelling_keeps_finished_cells_and_leaves_no_process():
    seen = []
    study = replace(SMALL_STUDY, marginal_hrs=(1.0, 1.5, 2.0, 3.0))
    with pytest.raises(Cancelled), watching(cancelled=lambda: len(seen) > 1):
        core.simulate(study, workers=2, on_update=seen.append)
    assert (len(seen[-1].cells), seen[-1].complete) == (1, False)


@pytest.mark.parametrize(
    ("setting", "change"),
    [
        ("prevalences", {"prevalences": (25,)}),
        ("marginal_hrs", {"marginal_hrs": (float("nan"),)}),
        ("subjects", {"subjects": 10**12}),
        ("replicates", {"replicates": 1}),
        ("horizon", {"options": core.Options(horizon=2)}),
        ("normal", {"design": core.Design(normal=0)}),
        ("correlation", {"design": core.Design(correlation=0)}),
    ],
)
def test_impossible_settings_are_refused_before_any_work(setting, change):
    error = refusal(
        "bad-setting", core.simulate, replace(SMALL_STUDY, **change), on_update=pytest.fail
    )
    assert error.setting == setting


def test_the_planner_agrees_with_schoenfelds_formula():
    design = core.Design(scenario="varying-covariates", treatment_or=1, outcome_hr=1)
    study = core.Study(design=design, prevalences=(0.5,), marginal_hrs=(1.5,), replicates=400)
    plan = core.plan_size(study, "power", 0.8)
    assert plan.subjects == pytest.approx(4 * (1.96 + 0.8416) ** 2 / math.log(1.5) ** 2, rel=0.2)
    assert all(point.met for point in plan.points if point.subjects >= plan.subjects)
    assert core.plan_size(replace(study, subjects=60), "power", 0.8).subjects is None
    refusal("bad-setting", core.plan_size, replace(study, marginal_hrs=(1.0,)), "power", 0.8)
