"""The four settings of the recommended analysis."""

import math
from dataclasses import replace

import pandas as pd
import pytest
from scipy import stats

import core
from core.cli.arguments import apply, make_parser
from core.records.setting import apply_fix
from core.replication.command import analysis_arguments
from tests.analyses import simulated
from tests.support import (
    DEATHS,
    analyze,
    codes,
    deaths,
    finding,
    gaps,
    switching,
)


def test_recommended_sets_four_things_and_a_flag_overrides_each():
    chosen = core.Options(recommended=True)
    assert (chosen.weights, chosen.previous_gap, chosen.t_intervals, chosen.stop_early) == (
        "balancing",
        True,
        True,
        True,
    )
    assert replace(core.Options(), recommended=True) == chosen == core.Options().recommending(True)
    words = ["analyze", "f", "--weights", "stabilized", "--recommended", "--no-t-intervals"]
    mixed = apply(core.Options(), make_parser().parse_args(words))
    assert mixed == core.Options(recommended=True, weights="stabilized", t_intervals=False)
    assert mixed.weights == "stabilized"
    copied = analysis_arguments("f", core.ImportOptions(), core.Mapping(), mixed)
    assert sorted(copied) == sorted(words)


def test_t_intervals_follow_the_weights(tmp_path):
    data, options = gaps(switching()), core.Options(recommended=True, censoring="none", events=3)
    result = core.analyze(data, options)
    core.export_rows(data, options, tmp_path / "rows.csv")
    rows = pd.read_csv(tmp_path / "rows.csv")
    for estimate, part in ((result.estimates[1], rows[rows.gap == 2]), (result.pooled, rows)):
        weights = part.groupby(["treated", "subject"]).weight.sum()
        a = weights / weights.groupby("treated").transform("sum")
        df = (a**2).sum() ** 2 / (a**4).sum()
        assert estimate.ci_high == pytest.approx(
            math.exp(estimate.log_hr + stats.t.ppf(0.975, df) * estimate.se_robust)
        )
        assert estimate.p == pytest.approx(2 * stats.t.sf(abs(estimate.log_hr) / estimate.se, df))


def test_switching_after_an_early_event_is_noticed_and_the_button_ends_it():
    data = simulated(2000, switching=True)
    result = core.analyze(data)
    assert any("previous gap" in row.covariate for row in result.diagnostics.balance)
    (remedy,) = finding(result.findings, "treatment-follows-events").fixes
    mended = core.diagnose(data, apply_fix(remedy, core.Options()))
    assert "treatment-follows-events" not in codes(mended.findings)
    assert "treatment-follows-events" not in codes(analyze(switching()).findings)


def test_the_gaps_stop_where_too_few_remain_and_balance_falls_back():
    data = simulated(250)
    usual, stopped = core.diagnose(data), core.diagnose(data, core.Options(stop_early=True))
    assert 2 <= len(stopped.plan.horizons) < len(usual.plan.horizons)
    assert "effective" in finding(stopped.findings, "gaps-left-out").message
    frame = deaths()
    rare = frame.assign(
        site=frame.site.mask(frame.id.isin(frame[frame.z == 1].id.unique()[:3]), "rare")
    )
    assert analyze(rare, DEATHS, weights="balancing").pooled.log_hr is None
    near = analyze(rare, DEATHS, recommended=True)
    assert near.pooled.se > 0
    assert "near-balance" in codes(near.findings)
