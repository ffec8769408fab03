"""Simulating the analyst's own study, and planning one."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import core
from core.cli.run import run
from core.records.study import Planning
from core.replication.command import plan_arguments
from core.report.export import describe
from core.report.palette import LIGHT
from core.simulation.cohort_scenario import pilot_study, scenario_process
from core.simulation.fitting import fit_process
from core.simulation.process import draw_cohort, draw_covariates
from tests.support import DEATHS, SHARED, deaths, gaps, needs_shared, refusal, table

DESIGN = core.Design(scenario="cohort", shape=1.3, frailty=0.5, death_rate=0.2, death_hr=1.5)


def drawn(design, subjects):
    process, random = scenario_process(design, 0.4, 0.6), np.random.default_rng(3)
    return process, draw_cohort(process, draw_covariates(process, subjects, random), random)


@pytest.mark.parametrize("switching", [False, True])
def test_the_model_recovers_known_parameters(switching):
    truth, data = drawn(replace(DESIGN, switching=switching), 40_000)
    fitted = fit_process(data)
    assert fitted.frailty == pytest.approx(0.5, abs=0.04)
    assert fitted.events.shape == pytest.approx(1.3, abs=0.02)
    assert fitted.events.slopes == pytest.approx(truth.events.slopes, abs=0.04)
    assert fitted.death.slopes == pytest.approx(truth.death.slopes, abs=0.05)
    assert fitted.treatment == pytest.approx(truth.treatment, abs=0.05)
    assert fitted.switching == (pytest.approx(truth.switching, abs=0.07) if switching else None)


def test_a_pilot_gives_back_its_design():
    _, data = drawn(replace(DESIGN, shape=1, death_rate=0, confounding=0), 20_000)
    refusal("bad-setting", pilot_study, data, core.Options())
    study = pilot_study(replace(data, labels=replace(data.labels, unit="years")), core.Options())
    found = study.design.event_rate, study.design.frailty, study.prevalences[0]
    assert found == pytest.approx((0.74, 0.5, 0.4), abs=0.04)


@needs_shared
def test_the_readmission_data_are_resembled():
    roles = {"start": "t.start", "stop": "t.stop", "treatment": "chemo", "treated": "Treated"}
    mapping = replace(DEATHS, covariates=("sex", "dukes", "charlson"), **roles)
    data = core.build_gaps(table((SHARED / "readmission.csv").read_bytes()), mapping)
    likeness = core.simulate(core.Study(replicates=2), like=data).fitted.likeness
    assert [row.simulated for row in likeness] == pytest.approx([r.data for r in likeness], 0.15)


def test_no_verdict_without_a_model_that_resembles_the_data():
    few = core.simulate(core.Study(replicates=2), like=gaps(deaths().query("id < 14"), DEATHS))
    assert "No verdict, because no model" in describe(few).blocks[1].text
    found = core.simulate(core.Study(replicates=2), like=gaps(deaths(), DEATHS))
    far = replace(found.fitted.likeness[1], simulated=9.0)
    texts = " ".join(
        describe(replace(found, fitted=replace(found.fitted, likeness=(far,)))).texts()
    )
    assert "No verdict, because the simulated" in texts
    assert "Effect found" not in texts


def test_a_check_from_the_command_line_is_saved_and_reported(tmp_path, capsys):
    first, second = (str(tmp_path / name) for name in ("a.recurra", "b.recurra"))
    core.save_project(core.Project(source=table(deaths()).source, mapping=DEATHS), first)
    flags = ["--replicates", "100", "--conditional-hr", "1", "--workers", "1", "--json", "-"]
    assert run(["simulate", "--like", first, *flags, "--save", second]) == 0
    found = json.loads(capsys.readouterr().out)
    assert set(found["likeness"][0]) == {"measure", "data", "simulated"}
    assert found["cells"][0]["target_log_hr"] == 0
    assert found["cells"][0]["power"] < 0.15
    assert run(["analyze", second, "--no-appendix", "--report", str(tmp_path / "r.html")]) == 0
    assert "In cohorts like this one" in (tmp_path / "r.html").read_text("utf-8")


def test_a_design_beside_like_is_refused_by_the_name_of_its_flag(tmp_path, capsys):
    path = str(tmp_path / "a.recurra")
    core.save_project(core.Project(source=table(deaths()).source, mapping=DEATHS), path)
    flags = ["--design", "new-users", "--replicates", "2", "--workers", "1"]
    assert run(["simulate", "--like", path, *flags]) == 2
    printed = capsys.readouterr()
    assert printed.err.endswith("With --like, the project's data are the design. [--design]\n")
    assert not printed.out


def test_a_flag_that_simulate_lacks_is_said_to_be_the_projects(tmp_path, capsys):
    path = str(tmp_path / "a.recurra")
    core.save_project(core.Project(source=table(deaths()).source, mapping=DEATHS), path)
    assert run(["simulate", "--like", path, "--plan", "power"]) == 2
    assert capsys.readouterr().err.endswith("[the project's --unit]\n")


def test_the_planner_agrees_with_the_negative_binomial_formula(capsys):
    design = core.Design(scenario="cohort", confounding=0, recruitment=0, follow_up=2, event_rate=1)
    study = replace(Planning().study, design=design, estimate="count-ratio", replicates=300)
    study = replace(study, options=core.Options(until=2))
    assert run([*plan_arguments(Planning(study=study)), "--workers", "1", "--json", "-"]) == 0
    exact = 2 * (1.96 + 0.8416) ** 2 * ((1 + 1 / 0.7) / 2 + 2) / math.log(0.7) ** 2
    assert json.loads(capsys.readouterr().out)["subjects"] == pytest.approx(exact, rel=0.15)


def test_intervals_around_a_coverage_stop_at_100_percent():
    result, figure = core.simulate(replace(core.preset(2), subjects=200, replicates=30)), Figure()
    describe(result).plots[1].draw(figure, LIGHT)
    ends = [bar[:, 1].max() for bars in figure.axes[1].collections for bar in bars.get_segments()]
    assert max(ends) == pytest.approx(1)
