"""A design's weights and estimates: five people by hand, R, and every variance by person."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import core
from core.records.setting import apply_fix
from core.replication.command import fix_arguments
from core.report.export import describe
from core.report.sections.changes import what_changed
from core.weights.comparison import compare
from core.weights.plan import settle
from tests.designs import MAPPING, NEW_USERS, cohort, figures, simulated
from tests.support import codes, finding, gaps, refusal, run_r

# A starts on day 2, after that day's event. B waits, starts on day 4 and stops on day 10, after
# that day's event. C and D never start, and C dies. E started before entry.
FIVE = """id,day,began,stopped,end,died
B,12,4,10,30,0
A,2,2,,30,0
C,8,,,14,1
A,5,2,,30,0
D,20,,,30,0
B,10,4,10,30,0
C,3,,,14,1
E,6,-5,,30,0
"""
BY_START = core.Mapping(
    id="id",
    stop="day",
    end="end",
    death="died",
    treated_from="began",
    treated_until="stopped",
    design="any-start",
)
# Whose, the share of the day's starter, the events, the end in the arm, and whether by death.
STARTERS = [("A", 1, [3], 24, False), ("B", 1, [6], 6, False)]
COMPARATORS = [
    *[("B", 1 / 3, [], 2, False), ("C", 1 / 3, [1, 6], 12, True), ("D", 1 / 3, [18], 24, False)],
    *[("C", 1 / 2, [4], 10, True), ("D", 1 / 2, [16], 24, False)],
]


def mean_count(entries, heavier="", by=1.0):
    count, alive = 0, 1
    for time in range(25):
        weights = [(w * (by if who == heavier else 1), *rest) for who, w, *rest in entries]
        followed = sum(w for w, _, end, _ in weights if end >= time)
        count += alive * sum(w for w, events, *_ in weights if time in events) / followed
        alive *= 1 - sum(w for w, _, end, died in weights if died and end == time) / followed
    return count


def test_five_people_by_hand():
    result = core.analyze(gaps(FIVE, BY_START), core.Options(until=24, censoring="none"))
    waiting, starting = result.burden.arms
    # 1/2 + 1/2, against 1/6 + 3/10 + 1/5 and then, with half alive, (3/5 + 2/5) / 2.
    assert (starting.count, waiting.count, waiting.death_risk) == pytest.approx((1, 7 / 6, 0.5))
    # B's later event then counts as a starter's, and both of theirs as a comparator's.
    assert result.contrasts[0].as_started.count_ratio.estimate == pytest.approx((3 / 2) / (4 / 3))
    assert [(a.subjects, a.events, a.deaths) for a in result.burden.arms] == [(3, 3, 1), (2, 2, 0)]
    assert waiting.person_time == 2 + 12 + 26
    # The comparators' share without an event falls by 1/6, 3/8 and 3/5, on days 1, 4 and 16.
    free = result.contrasts[0].curves[0].restricted_mean
    assert (free.treated, free.untreated) == pytest.approx((4.5, 1 + 2.5 + 6.25 + 5 / 12))

    def log_ratio(*change):
        return math.log(mean_count(STARTERS, *change) / mean_count(COMPARATORS, *change))

    slopes = [(log_ratio(who, 1 + 1e-6) - log_ratio()) / 1e-6 for who in "ABCD"]
    assert result.burden.count_ratio.se == pytest.approx(np.linalg.norm(slopes), abs=1e-5)
    said = " ".join(describe(result).texts())
    assert "We studied 4 subjects" in said
    assert "1 subject left an arm" in said
    assert "all 5 such entries, from 3 subjects, of whom 1 entered later" in said


def from_r(folder, data, options):
    printed = run_r(folder, core.export_rows(data, options, folder / "r.csv").name)
    found = {}
    for line in printed.splitlines():
        if match := re.fullmatch(r"(\w+) +(\S+) .*?(\S+)", line.replace("NA", "nan").strip()):
            found.setdefault(match[1], match)
    return {name: (match[2], match[3]) for name, match in found.items()}


@pytest.mark.parametrize("design", ["any-start", "new-users"])
@pytest.mark.parametrize(
    ("follow", "settings"),
    [
        ("staying", {"recommended": True}),
        ("staying", {"truncate": (2, 98), "ties": "breslow", "common_baseline": True}),
        ("as-started", {}),
    ],
)
def test_r_gives_the_same_estimates_errors_and_weights_for_leaving(
    design, follow, settings, tmp_path
):
    data = cohort(design, 70 if design == "any-start" else 400, follow=follow)
    options = core.Options(until=400, events=3, **settings)
    result, theirs = core.analyze(data, options), from_r(tmp_path, data, options)
    ours = {
        f"gap{e.event}" if e.event else "pooled": (e.log_hr, e.se)
        for e in (*result.estimates, result.pooled)
    }
    for name in ("count_ratio", "rate_ratio", "composite_ratio", "death_hr"):
        effect = result.burden.effect(name)
        ours[name] = math.log(effect.estimate), effect.se
    for name, pair in ours.items():
        assert tuple(map(float, theirs[name])) == pytest.approx(pair, abs=1e-6), name
    if follow == "staying":
        assert result.contrasts[0].diagnostics.over_time.arms[0].leaving
        assert float(theirs["The"][1]) < 1e-5
    else:
        value = math.log(result.burden.negative_binomial_ratio.estimate)
        assert float(theirs["negative_binomial_ratio"][0]) == pytest.approx(value, abs=1e-5)


def test_the_factors_that_r_checks_are_those_in_the_estimates(tmp_path):
    data, options = cohort(subjects=70), core.Options(until=240, censoring="none")
    core.export_rows(data, options, tmp_path / "r.csv")
    leaving, counts = (pd.read_csv(tmp_path / f"r-{name}.csv") for name in ("leaving", "counts"))
    both = counts.assign(step=np.ceil(counts.time / 10).astype(int)).merge(
        leaving, on=["entry", "step"]
    )
    assert len(both) == len(counts)
    assert np.allclose(both.weight, both.treatment_weight * both.staying_weight)


@pytest.mark.parametrize("design", ["any-start", "new-users"])
def test_other_libraries_agree(design):
    checks = core.cross_check(
        cohort(design, 70 if design == "any-start" else 200), core.Options(until=200, events=1)
    )
    assert any("Leaving" in check.what for check in checks)
    assert max(check.difference for check in checks) < 1e-5


def test_the_bootstrap_resamples_people_and_agrees_with_the_robust_variance():
    data, options = cohort(subjects=130, start_within=150), core.Options(until=200, events=1)
    drawn = replace(options, variance="bootstrap", replicates=80)
    robust, resampled = (figures(core.analyze(data, each))[[1, 5, 7]] for each in (options, drawn))
    assert resampled == pytest.approx(robust, rel=0.3)


def test_the_comparators_have_the_starters_means_under_balancing_weights():
    result = core.analyze(cohort(), core.Options(recommended=True, until=200))
    rows = result.contrasts[0].diagnostics.balance
    assert len(rows) == 7
    assert all(
        abs(r.after.smd) < 1e-6 and r.after.means[1] == pytest.approx(r.before.means[1])
        for r in rows
    )


@pytest.mark.parametrize("design", ["any-start", "new-users"])
def test_as_started_beside_staying_is_the_analysis_as_started(design):
    options = core.Options(recommended=True, until=300)
    beside = core.analyze(cohort(design), options).contrasts[0].as_started
    own = core.analyze(cohort(design, follow="as-started"), options).burden
    for name in ("count_ratio", "death_hr"):
        assert vars(getattr(beside, name)) == pytest.approx(vars(own.effect(name)))


def test_a_variant_is_the_analysis_with_that_lapse_or_washout():
    options = core.Options(until=200, events=2)
    varied = core.analyze(cohort(), replace(options, sensitivity=True)).contrasts[0].sensitivity
    found = {each.name: each.count_ratio for each in varied}
    for name, change in (
        ("A lapse of 60 days", {"lapse": 60}),
        ("A washout of 90 days", {"washout": 90}),
    ):
        assert found[name] == core.analyze(cohort(**change), options).burden.count_ratio


def test_subgroups_that_share_people_are_tested_with_their_correlation():
    variables = (*MAPPING.variables, ("band", "bands", "marker", "0"))
    result = core.analyze(cohort(variables=variables, by=("site", "band")), core.Options(until=300))
    fixed, changing = result.subgroups
    assert fixed.shared[1] == pytest.approx((1, 0, 0, 1))
    assert (
        sum(level.subjects for level in fixed.levels)
        == result.facts.record.cohort[0].subjects + result.facts.record.cohort[1].subjects
    )
    first, second = (level.count_ratio for level in changing.levels)
    variance = first.se**2 + second.se**2 - 2 * changing.shared[1][1] * first.se * second.se
    assert changing.shared[1][1] != 0
    assert changing.count_interaction.statistic == pytest.approx(
        math.log(first.estimate / second.estimate) ** 2 / variance
    )


def test_a_steady_covariate_is_imputed_once_for_each_person():
    from core.cohort.imputation import Imputer

    registry = simulated()
    holed = registry.people.assign(age=registry.people.age.mask(registry.people.id % 5 == 0))
    imputer = Imputer(replace(registry, people=holed).build(MAPPING, impute=2))
    data = imputer.cohort(imputer.fill(1, 0))
    ages = pd.Series(data.gaps[0].x[0]).groupby(data.person[data.gaps[0].subject])
    assert (ages.nunique() == 1).all()
    assert compare(data, core.Options(), *settle(data, core.Options())).study


def test_a_kind_that_never_stays_is_named_and_an_earlier_time_mends_it():
    registry, options = simulated("new-users", 500), core.Options(until=300)
    assert "few-stay" not in codes(core.analyze(registry.build(NEW_USERS), options).findings)
    rx, site = registry.rx, registry.rx.id.map(registry.people.site)
    stops = (
        (site == "s") & (rx.drug == "A") & (rx.day > rx.groupby("id").day.transform("min") + 120)
    )
    data = replace(registry, rx=rx[~stops]).build(NEW_USERS)
    warning = finding(core.analyze(data, options).findings, "few-stay")
    assert re.search(r"the treated with(out “site: n”| “site: s”)", warning.message)
    assert "few-stay" not in codes(
        core.analyze(data, apply_fix(warning.fixes[0], options)).findings
    )


def test_cohorts_like_these_are_not_simulated():
    error = refusal("unsupported", core.simulate, core.Study(replicates=2), like=cohort())
    assert "would not try this design" in error.message


def test_a_refusal_prints_the_flag_to_leave_out():
    error = refusal("unsupported", core.analyze, cohort(), core.Options(horizon=100))
    assert fix_arguments(error.fixes[0]) == "without --horizon"


def test_a_remedy_is_confirmed_by_the_weights_over_time():
    data, options = cohort("new-users", 300), core.Options(until=300)
    before, after = (core.analyze(data, replace(options, truncate=t)) for t in (None, (0, 95)))
    arms = before.diagnostics.study_weights.summaries[1:3]
    largest = max(arm.quantiles[-1] / arm.mean for arm in arms)
    assert f"largest weight {largest:.1f} →" in what_changed(before, after)
