"""Warnings about weights: when they are raised, that the tables agree, and their buttons."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import core
from core.base.findings import THIN_SUPPORT
from core.diagnostics.over_time import check_later_balance
from core.diagnostics.summaries import by_arm
from core.project.examples import EXAMPLES
from core.project.loading import read_cohort
from core.records.edits import with_variables
from core.records.over_time import ArmOverTime, LaterBalance, OverTime
from core.records.setting import apply_fix
from tests.analyses import OPTIONS, drawn, simulated
from tests.benchmarks.warned import PUBLISHED, RECOMMENDED, confounded, table, warnings_of
from tests.support import MAPPING, finding, gaps


def test_table_4_is_warned_about_once_as_published_and_not_as_recommended():
    study = table(4, 4000, 0.25)
    assert warnings_of(study, PUBLISHED, 1) == {"extreme-weights"}
    assert warnings_of(study, RECOMMENDED, 1) == set()


@pytest.mark.parametrize("options", [PUBLISHED, RECOMMENDED])
def test_poor_overlap_is_one_warning_under_any_analysis(options):
    assert warnings_of(confounded(10, 1000), options, 1) & set(THIN_SUPPORT) == {"poor-overlap"}


def test_weights_are_judged_by_what_a_cap_does_to_the_estimate():
    project = EXAMPLES[-1].project()
    sound = core.analyze(read_cohort(project), RECOMMENDED)
    assert [f.code for f in sound.findings if f.grave] == []
    assert finding(sound.findings, "count-weights").level == "note"
    names = tuple(name.removeprefix("log_") for name in project.mapping.covariates)
    steps = tuple(step for step in project.mapping.variables if step[1] != "log")
    skewed = replace(with_variables(project.mapping, steps), covariates=names)
    data = read_cohort(replace(project, mapping=skewed))
    before = core.analyze(data, replace(RECOMMENDED, truncate=(0, 100)))
    (found,) = (f for f in before.findings if f.grave and f.code in THIN_SUPPORT)
    log, cap = found.fixes
    logged = apply_fix(log, data.provenance.mapping)
    assert (
        core.analyze(read_cohort(replace(project, mapping=logged)), RECOMMENDED).burden
        == sound.burden
    )
    after = core.analyze(data, apply_fix(cap, RECOMMENDED))
    moved = after.burden.count_ratio.estimate / before.burden.count_ratio.estimate - 1
    assert (
        f"decide the count ratio: with the largest 0.5% capped, it is about {moved:.0%} higher"
        in (found.message)
    )
    assert found.code not in {f.code for f in after.findings if f.grave}


@pytest.mark.parametrize("seed", range(16))
def test_every_button_can_be_run_and_ends_its_warning(seed):
    random = np.random.default_rng(seed)
    data = simulated(300, seed, confounding=3, switching=seed % 2 == 1)
    chosen = {k: OPTIONS[k][random.integers(len(OPTIONS[k]))] for k in ("truncate", "censoring")}
    options = core.Options(events=3, recommended=seed % 4 > 1, carry_over=seed % 2 == 1, **chosen)
    found = [f for f in core.diagnose(data, options).findings if f.grave]
    assert found
    assert sum(f.code in THIN_SUPPORT for f in found) <= 1
    for each in found:
        for fix in each.fixes:
            left = core.diagnose(data, apply_fix(fix, options)).findings
            assert each not in left
            # Under confounding this strong, some imbalance may remain.
            assert each.code == "imbalance" or each.code not in {f.code for f in left if f.grave}


@pytest.mark.parametrize("seed", range(12))
def test_what_is_said_of_effective_sizes_is_what_the_table_shows(seed):
    data = drawn(seed)[0] if seed % 2 else simulated(300, seed, confounding=3)
    for pair in core.diagnose(data, core.Options(events=3, splines=("x",) * (seed % 2))).pairs:
        arms = [(gap.event, round(s.ess), s.n) for gap in pair.weights for s in by_arm(gap)]
        said = "".join(f.message for f in pair.findings if f.code == "low-ess")
        stated = [tuple(map(int, each)) for each in re.findall(r"gap (\d), (\d+) of (\d+)", said)]
        assert set(stated) <= set(arms)
        assert {gap for gap, *_ in stated} == {gap for gap, ess, n in arms if ess < n / 2}


@pytest.mark.parametrize("seed", range(4))
def test_a_large_difference_is_never_put_down_to_chance(seed):
    found = core.diagnose(simulated(120, seed), core.Options(events=4))
    said = "".join(f.message for f in found.findings if f.code == "imbalance")
    large = {row.event for row in found.balance if abs(row.after.smd) > 0.25}
    assert large and all(f"gap {gap}, " in said for gap in large)


def test_a_skewed_confounder_whose_means_are_balanced_gives_no_calm_false_effect():
    random, n = np.random.default_rng(0), 3000
    u = random.normal(size=n)
    z, wait = random.logistic(1.2 * u - 1) > 0, random.exponential(np.exp(-0.8 * u))
    frame = pd.DataFrame({"id": range(n), "episode": 1, "gap": wait, "event": 1, "z": z})
    frame["x"] = np.exp(1.2 * u)
    data = gaps(frame, MAPPING, covariates=("x",))
    before = core.analyze(data, RECOMMENDED)
    (found,) = (f for f in before.findings if f.grave)
    assert len(found.fixes) == 2
    for each in found.fixes:
        mapping = apply_fix(each, data.provenance.mapping)
        after = core.analyze(gaps(frame, mapping), apply_fix(each, RECOMMENDED))
        assert after.pooled.ci_low < 1 < before.pooled.ci_low
        assert found.code not in {f.code for f in after.findings}


@pytest.mark.parametrize(
    ("before", "after", "effective", "warned"),
    [(0.08, -0.88, 125, True), (0.08, -0.88, 5, False), (0.8, 0.88, 125, False)],
)
def test_later_weights_that_undo_balance_are_a_warning(before, after, effective, warned):
    arm = ArmOverTime((), (), (500, effective), (), {}, None, {})
    data = simulated(60)
    row = LaterBalance(1, data.covariates[0].name, before, after)
    found = OverTime((0, 1, 2), (arm, arm), (row,))
    assert bool(list(check_later_balance(found, data, RECOMMENDED))) == warned
