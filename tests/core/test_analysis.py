"""The whole analysis against R, and the properties that it must have."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import core
from core.cohort.subsets import resample
from core.effects.outcomes import weighted_models
from core.effects.variances import stacked_influence
from core.weights.comparison import compare
from core.weights.plan import make_plan
from tests.support import (
    MAPPING,
    R,
    analyze,
    expected_numbers,
    fixed_treatment,
    gaps,
    numbers,
    refusal,
    switching,
)

CASES = {
    "efron": {},
    "breslow": {"ties": "breslow"},
    "unstabilized": {"weights": "unstabilized"},
    "common_baseline": {"common_baseline": True},
    "carry_over": {"carry_over": True},
    "horizon": {"horizon": 9},
    "truncate": {"truncate": (5, 95)},
    "terms": {"squares": ("x",), "interactions": (("x", "site"),)},
    "spline": {"splines": ("X",)},
    "history": {"earlier_covariates": True, "earlier_treatment": True},
    "overlap": {"weights": "overlap"},
    "att": {"weights": "att"},
}
VARIED = [
    {},
    {"censoring": "none", "variance": "estimated-weights", "weights": "balancing"},
    {"censoring": "paper", "ties": "breslow"},
    {"common_baseline": True, "carry_over": True},
]


@pytest.mark.parametrize("case", CASES)
def test_equals_r(case):
    frame = fixed_treatment() if case in ("overlap", "att") else switching()
    result = analyze(frame, censoring="none", **CASES[case])
    assert_allclose(numbers(result), expected_numbers(R["analyses"][case]), atol=1e-7)


def test_comparisons_equal_r():
    unweighted, treatment, main = analyze(switching()).comparisons
    assert main.method == "ipcw"
    for ours, case in ((unweighted, "unweighted"), (treatment, "efron")):
        assert ours.pooled.log_hr == pytest.approx(
            R["analyses"][case]["pooled"]["log_hr"], abs=1e-7
        )


def test_censoring_weights_equal_r():
    second = analyze(switching(), horizon=12).estimates[1]
    for name, expected in R["ipcw"].items():
        assert getattr(second, name) == pytest.approx(expected, abs=1e-7)


def test_coefficients_and_balance_equal_r():
    found = core.diagnose(gaps(switching()), core.Options(censoring="none"))
    ours = [(c.estimate, c.se) for c in found.weights[1].coefficients]
    assert_allclose(ours, R["coefficients"], atol=1e-6)
    rows = {row.covariate: row for row in found.balance if row.event == 2 and row.within is None}
    assert list(rows) == ["x", "site: north", "site: south", "site: west", "Treated in gap 1"]
    for name, key in (("x", "x"), ("site: west", "west")):
        assert_allclose([rows[name].before.smd, rows[name].after.smd], R["balance"][key], 1e-7)
    assert rows["x"].after.ks == pytest.approx(R["balance"]["ks"])
    assert rows["x"].after.variance_ratio == pytest.approx(R["balance"]["variance_ratio"])
    assert rows["Treated in gap 1"].by_design
    assert {row.within for row in found.balance if row.event == 2} == {None, True, False}


def test_interval_and_p_follow_from_the_se():
    e = analyze(switching(), variance="naive").pooled
    assert e.se == e.se_naive
    assert_allclose(
        np.log([e.ci_low, e.hr, e.ci_high]),
        e.log_hr + e.se * np.array([-1.959964, 0, 1.959964]),
        1e-6,
    )


def test_hr_over_time_is_the_analysis_at_each_horizon():
    band = analyze(switching(), censoring="none").curves[0].hr_over_time
    at_third = analyze(switching(), censoring="none", horizon=band.at[2]).estimates[0]
    assert_allclose([band.value[2], band.low[2]], [at_third.hr, at_third.ci_low], 1e-6)


def test_truncation_path_is_the_analysis_at_each_cut():
    path = analyze(switching(), truncate=(1, 99)).truncation
    for cut in (0, 5):
        expected = analyze(switching(), truncate=(cut, 100 - cut)).pooled.hr
        assert path.value[path.at.index(cut)] == pytest.approx(expected)


def test_numbers_at_risk_and_entrants_against_the_start():
    frame = switching()
    result = analyze(frame, censoring="none")
    first = frame[frame.episode == 1]
    curves = result.curves[0]
    assert curves.at_risk[1] == tuple(
        int((first[first.z == 1].gap >= t).sum()) for t in curves.ticks
    )
    row = result.diagnostics.representativeness[0]
    reached = first[first.id.isin(frame[frame.episode == 2].id)]
    assert row.smd_before == pytest.approx((reached.x.mean() - first.x.mean()) / first.x.std())
    corrected = analyze(frame).diagnostics.representativeness[0]
    assert abs(corrected.smd_after) < abs(row.smd_after)


def test_default_horizon_by_hand():
    # Uncensored: 7/8 after time 1, times 4/5 at 4, times 2/3 at 6, which is below a half.
    frame = pd.DataFrame({"gap": range(1, 9), "event": [0, 1, 1, 0, 1, 0, 1, 1], "z": [0, 1] * 4})
    frame = frame.assign(id=range(8), episode=1)
    bare = replace(MAPPING, covariates=())
    assert analyze(frame, bare).estimates[0].horizon == 6
    assert analyze(frame.assign(event=1), bare, censoring="ipcw").estimates[0].horizon is None
    assert analyze(frame.assign(event=[1] * 7 + [0]), bare).estimates[0].horizon == 7


def test_balancing_weights_match_the_entrants_means():
    frame = switching()
    found = core.diagnose(gaps(frame), core.Options(weights="balancing"))
    assert_allclose(found.balance[0].after.means, frame[frame.episode == 1].x.mean(), 1e-7)
    assert max(abs(row.after.smd) for row in found.balance if row.event == 1) < 1e-7


@pytest.mark.parametrize("options", VARIED)
def test_row_order_time_unit_and_arm_labels_do_not_matter(options):
    frame, fields = switching(), ("log_hr", "se", "se_naive")
    base = numbers(analyze(frame, **options), fields)
    shuffled = frame.sample(frac=1, random_state=3)
    assert (numbers(analyze(shuffled, **options), fields) == base).all()
    for unit in (1 / 365.25, 86_400e3):
        assert_allclose(
            numbers(analyze(frame.assign(gap=frame.gap * unit), **options), fields), base, 1e-8
        )
    rescaled = frame.assign(x=1e6 + 1e3 * frame.x, site=frame.site.str[::-1])
    assert_allclose(numbers(analyze(rescaled, **options), fields), base, 1e-6)
    if not options.get("carry_over"):
        swapped = analyze(frame, replace(MAPPING, treated="0"), **options)
        assert_allclose(numbers(swapped, fields) * [-1, 1, 1], base, 1e-6)


@pytest.mark.parametrize(
    ("weights", "common"),
    [
        ("stabilized", False),
        ("stabilized", True),
        ("unstabilized", False),
        ("balancing", False),
        ("overlap", False),
        ("att", False),
    ],
)
def test_stacked_influence_is_the_derivative_of_the_whole_estimator(weights, common):
    """In 400 copies of the data, one more copy of a subject moves the estimate by its influence."""
    data = gaps(fixed_treatment() if weights in ("overlap", "att") else switching())
    options = core.Options(
        censoring="none",
        ties="breslow",
        weights=weights,
        variance="estimated-weights",
        common_baseline=common,
    )
    plan = make_plan(data, options)
    weighting, models = refit(data, options, plan)
    for pick in (lambda m: m.gap(1), lambda m: m.pooled):
        influence = stacked_influence(pick(models), weighting)[0]
        for subject in np.argsort(-np.abs(influence - pick(models).influence[0]))[:2]:
            step = (np.arange(data.subjects) == subject).astype(int)
            up, down = (
                pick(refit(resample(data, 400 + s), options, plan)[1]).log_hr for s in (step, -step)
            )
            assert 200 * (up - down) == pytest.approx(influence[subject], abs=2e-6)


def test_bootstrap_is_seeded_the_same_on_any_workers_and_near_the_formula():
    data = gaps(switching())
    options = core.Options(censoring="none", variance="bootstrap", replicates=300, seed=5)
    alone, shared = (core.analyze(data, options, workers=n) for n in (1, 2))
    assert alone == shared
    assert core.analyze(data, replace(options, seed=6)).pooled.se != alone.pooled.se
    formula = core.analyze(data, replace(options, variance="estimated-weights"))
    assert_allclose(numbers(alone, ["se"]), numbers(formula, ["se"]), 0.15)


@pytest.mark.parametrize("censoring", ["ipcw", "none", "paper"])
def test_bootstrap_survives_degenerate_resamples(censoring):
    frame = switching().query("id <= 20 and episode <= 2")
    mapping = replace(MAPPING, covariates=("x",))
    result = analyze(
        frame, mapping, events=2, variance="bootstrap", replicates=100, censoring=censoring
    )
    assert 0 < result.estimates[1].failed_replicates < 100
    assert any(found.code == "failed-replicates" for found in result.findings)
    assert result.estimates[0].se > 0


@pytest.mark.parametrize(
    ("frame", "options", "setting"),
    [
        (switching, {"weights": "overlap"}, "weights"),
        (switching, {"weights": "att"}, "weights"),
        (fixed_treatment, {"carry_over": True}, "carry_over"),
        (switching, {"variance": "estimated-weights"}, "variance"),
        (
            switching,
            {"variance": "estimated-weights", "censoring": "none", "truncate": (1, 99)},
            "variance",
        ),
    ],
)
def test_unsupported_combinations_are_refused(frame, options, setting):
    assert refusal("unsupported", analyze, frame(), **options).setting == setting


@pytest.mark.parametrize(
    "options",
    [
        {"truncate": (0.01, 0.99)},
        {"horizon": 0},
        {"horizon": float("nan")},
        {"events": 0},
        {"seed": -1},
        {"ties": "exact"},
        {"squares": ("site",)},
        {"interactions": (("x", "x"),)},
    ],
)
def test_bad_settings_name_their_control(options):
    assert refusal("bad-setting", analyze, switching(), **options).setting == next(iter(options))


def test_a_term_is_a_name_and_never_code():
    refusal("no-such-covariate", analyze, switching(), squares=("__import__('os')",))


@pytest.mark.parametrize("seed", range(60))
def test_tiny_random_data_give_strict_json_and_explain_every_gap(seed):
    random = np.random.default_rng(seed)
    frame = switching()
    frame = frame[frame.id.isin(random.choice(300, random.integers(4, 40)))]
    frame = frame.assign(gap=frame.gap // random.choice([1, 10, 1000]))
    options = {
        "events": 3,
        "censoring": str(random.choice(["ipcw", "none", "paper"])),
        "weights": str(random.choice(["stabilized", "balancing"])),
        "common_baseline": bool(seed % 2),
        "horizon": [None, 0.5, 4][seed % 3],
        "variance": "bootstrap" if seed % 5 == 0 else "robust",
        "replicates": 20,
    }
    result = analyze(frame, replace(MAPPING, covariates=("x", "site")[: seed % 3]), **options)
    document = core.to_dict(result)
    if any(estimate["log_hr"] is None for estimate in document["estimates"]):
        assert any(found.code == "not-estimable" for found in result.findings)
    assert all(abs(e["log_hr"] or 0) < 12 for e in document["estimates"])


def refit(data, options, plan):
    weighted = compare(data, options, plan)
    return weighted.weighting, weighted_models(weighted, weighted.pairs[0])


def test_work_on_further_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr("core.analysis.MANY_SUBJECTS", 1)
    data = gaps(switching())
    assert core.analyze(data, workers=2) == core.analyze(data, workers=1)
