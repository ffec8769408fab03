"""The exported rows and their script, refitted in R, and the cross-check."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import core
from tests.analyses import ARMS, drawn, holed
from tests.support import (
    DEATHS,
    deaths,
    gaps,
    refusal,
    run_r,
)


@pytest.mark.parametrize("seed", range(6))
def test_the_script_gives_every_contrast_subgroup_and_count_in_r(seed, tmp_path):
    data, options = drawn(seed)
    options = replace(options, variance="robust", carry_over=False, weights="stabilized")
    result, script = (
        core.analyze(data, options),
        core.export_rows(data, options, tmp_path / "r.csv"),
    )
    printed = run_r(tmp_path, script.name)
    theirs, part = {}, (result.diagnostics.labels.treated, "all")
    for line in printed.splitlines():
        if line.startswith("#"):
            part = tuple(word.strip() for word in line[1:].split("|"))
        elif line[:1].isalpha():
            name, *values = line.replace("NA", "nan").split()
            theirs[(*part, name)] = float(values[0]), float(values[-1])
    for each in result.contrasts:
        arm = each.diagnostics.labels.treated
        assert theirs[arm, "all", "pooled"] == pytest.approx(
            (each.pooled.log_hr, each.pooled.se), abs=1e-6
        )
        for name in (
            "rate_ratio",
            "composite_ratio",
            "death_hr",
            "count_ratio",
            "negative_binomial_ratio",
        ):
            if effect := getattr(each.burden, name):
                value, se = theirs[arm, "all", name]
                assert value == pytest.approx(math.log(effect.estimate), abs=1e-6), name
                assert math.isnan(se) or se == pytest.approx(effect.se, abs=1e-6), name
        for level in each.subgroups[0].levels if each.subgroups else ():
            assert theirs[arm, f"site: {level.level}", "pooled"][0] == pytest.approx(
                level.pooled.log_hr, abs=1e-6
            )


@pytest.mark.parametrize(
    "mapping", [replace(ARMS, by=("site",)), replace(DEATHS, treatment="s", impute=2)]
)
def test_the_cross_check_covers_counts_arms_and_subgroups(mapping):
    checks = core.cross_check(gaps(holed(), mapping), core.Options(events=1))
    assert max(check.difference for check in checks) < 1e-5
    assert sum("Death" in check.what or "Mean count" in check.what for check in checks) >= 3


def test_an_export_never_replaces_a_script_of_the_analysts(tmp_path):
    (tmp_path / "x.R").write_text("# mine")
    refusal(
        "overwrites-file",
        core.export_rows,
        gaps(deaths(), DEATHS),
        core.Options(),
        tmp_path / "x.csv",
    )
    assert [path.name for path in tmp_path.iterdir()] == ["x.R"]
    for _ in range(2):
        core.export_rows(gaps(deaths(), DEATHS), core.Options(events=1), tmp_path / "y.csv")


def test_the_counts_need_no_overdispersion_no_deaths_and_no_further_package(tmp_path):
    # Everybody has one event, at rates of 1/2 and 1/4, and only one subject dies.
    ids = np.repeat(np.arange(20), 2)
    frame = pd.DataFrame({"id": ids, "z": ids % 2, "event": [1, 0] * 20, "start": [0, 1] * 20})
    frame["stop"] = np.where(frame.event, 1, np.where(frame.z | (ids == 0), 4, 2))
    frame["death"] = 1 * (frame.index == 5)
    data = gaps(frame, DEATHS, covariates=())
    script = core.export_rows(data, core.Options(until=4), tmp_path / "r.csv")
    assert "::" not in script.read_text()
    theirs = {
        line.split()[0]: line.split()[1] for line in run_r(tmp_path, script.name).splitlines()
    }
    assert float(theirs["negative_binomial_ratio"]) == pytest.approx(math.log(22 / 40))
    assert float(theirs["count_ratio"]) == pytest.approx(0, abs=1e-9)
