"""The exported rows and their script, refitted in R."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import core
from tests.analyses import REFITTED, data_with_zero_gaps, drawn
from tests.support import (
    DEATHS,
    awkward,
    deaths,
    gaps,
    numbers,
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


@pytest.mark.parametrize("options", REFITTED)
def test_the_exported_script_gives_our_numbers_in_r(options, tmp_path):
    data, options = data_with_zero_gaps(), core.Options(**options)
    script = core.export_rows(data, options, tmp_path / "my rows.csv")
    printed = run_r(tmp_path, script.name)
    theirs = np.array([line.split()[1:] for line in printed.splitlines()[1:]], dtype=float)
    assert_allclose(theirs, numbers(core.analyze(data, options)), atol=1e-6)


def test_rows_refit_to_the_estimate_and_hold_ids_only_when_asked(tmp_path):
    data, path = gaps(*awkward()), tmp_path / "rows.csv"
    core.export_rows(data, core.Options(), path)
    assert "secret" not in path.read_text()
    core.export_rows(data, core.Options(), path, identifiers=True)
    rows = pd.read_csv(path)
    assert rows.id.str.startswith("'=secret").all()
    fit = core.fit_cox(
        rows.stop,
        rows.event,
        rows.treated,
        start=rows.start,
        weights=rows.weight,
        strata=rows.gap,
        cluster=rows.id,
    )
    pooled = core.analyze(data).pooled
    assert_allclose(
        [fit.coefficients[0], fit.robust[0, 0] ** 0.5], [pooled.log_hr, pooled.se], 1e-7
    )
