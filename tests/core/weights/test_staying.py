"""Leaving an arm: for another treatment, for want of a value, or as one of a handful."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import core
from core.report.sections.methods import methods_section
from tests.analyses import ARMS
from tests.support import DEATHS, analyze, codes, deaths, finding, gaps, refusal

TWO = replace(DEATHS, treated="1", untreated="0")


@pytest.mark.parametrize("lost", ["2,4,1,2", "2,4,1,", "2,4,,{z}", "2,,1,{z}"])
def test_by_hand(lost):
    # In each arm, two of three have an event at 2. A stays, has another, and stands in for B, who
    # leaves for another drug or a missing value. The mean count is 2/3 + 2/3, and not 2/3 + 1/2.
    rows = ["A,1,0,2,1,{z}", "A,2,2,4,1,{z}", "B,1,0,2,1,{z}", f"B,2,{lost}", "C,1,0,4,0,{z}"]
    text = "".join(f"{z}{row}\n".format(z=z) for z in (0, 1) for row in rows)
    mapping = replace(TWO, death=None, covariates=(), order="n")
    burden = analyze(f"id,n,start,stop,event,z\n{text}", mapping, until=4, censoring="none").burden
    assert [arm.count for arm in burden.arms] == pytest.approx([4 / 3] * 2)


def leaving_cohort():
    frame, random = deaths(), np.random.default_rng(3)
    frame = frame.assign(x=frame.x + random.normal(size=len(frame)) * (frame.start > 0))
    later, draw = frame.start > 0, random.random((2, len(frame)))
    frame["s"] = frame.s.mask(later & (draw[0] < 0.2 + 0.15 * np.sign(frame.x)), 2)
    return frame.assign(x=frame.x.mask(later & (draw[1] < 0.25) & (frame.s != 2)))


def test_every_way_of_leaving_against_models_fitted_apart(tmp_path):
    frame = leaving_cohort()
    data, options = (
        gaps(frame, TWO, treatment="s", covariates=("x",)),
        core.Options(until=12, censoring="none"),
    )
    core.export_rows(data, options, tmp_path / "r.csv")
    ours = pd.read_csv(tmp_path / "r-counts.csv").groupby("subject").weight.last()

    before = frame.assign(w=np.log(frame.stop - frame.start)).groupby("id").shift()
    frame = frame.assign(x0=before.x, s0=before.s, w0=before.w, known=frame.x.notna() * 1)
    frame["compared"] = (frame.s != 2) * 1
    frame["gap"] = (frame.known & frame.compared).groupby(frame.id).cummin()
    frame["stays"] = (frame.gap & (frame.s == frame.z)).groupby(frame.id).cummin()
    frame["chance"] = 1.0

    def fitted(formula, rows):
        return smf.logit(formula, rows).fit(disp=False, tol=1e-12).predict(rows)

    for _, arm in frame[frame.groupby("id").stays.shift() == 1].groupby("z"):
        frame.loc[arm.index, "chance"] *= fitted("known ~ x0 + w0", arm)
        frame.loc[arm.index[arm.known == 1], "chance"] *= fitted(
            "compared ~ x + w0", arm[arm.known == 1]
        )
    later, first = frame[(frame.gap == 1) & (frame.start > 0)], frame[frame.start == 0]
    frame.loc[later.index, "chance"] *= abs(1 - later.s - fitted("s ~ x + s0 + w0", later))
    frame.loc[first.index, "chance"] *= abs(1 - first.z - fitted("z ~ x", first)) / abs(
        1 - first.z - first.z.mean()
    )
    theirs = 1 / frame[(frame.stays == 1) & (frame.start < 12)].groupby("id").chance.prod()
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), rel=1e-7)
    assert not core.analyze(data, options).facts.record.all("smaller-model")


def test_a_third_treatment_ends_the_arm_and_not_the_follow_up():
    frame = leaving_cohort()
    result = analyze(frame, replace(TWO, treatment="s"))
    arms = result.facts.arms
    assert (sum(a.events for a in arms), sum(a.deaths for a in arms)) == (
        frame.event.sum(),
        frame.death.sum(),
    )
    assert "ends-on-event" not in codes(result.findings)
    assert result.burden.negative_binomial_ratio is None
    drawn = analyze(
        frame, replace(TWO, treatment="s"), variance="bootstrap", replicates=60, events=1
    )
    assert drawn.burden.count_ratio.se == pytest.approx(result.burden.count_ratio.se, rel=0.3)


def test_no_counts_where_nobody_can_stand_in_and_the_reason_is_that():
    frame = deaths()
    result = analyze(frame.assign(z=frame.z.mask((frame.start > 0) & (frame.z == 1), 2)), TWO)
    assert result.burden is None
    assert "nobody is known to stay" in finding(result.findings, "no-burden").message


def switched(frame, column, subjects, value):
    who = frame[frame.start > 0].id.unique()[:subjects]
    return frame.assign(
        **{column: frame[column].mask(frame.id.isin(who) & (frame.start > 0), value)}
    )


@pytest.mark.parametrize("subjects", [1, 3])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"recommended": True},
        *({"weights": w} for w in ("unstabilized", "balancing", "overlap", "att")),
    ],
)
def test_a_handful_of_switchers_cost_no_more_than_a_handful_of_subjects(subjects, options):
    frame = deaths()
    steady, result = (
        analyze(each, DEATHS, **options)
        for each in (frame, switched(frame, "z", subjects, 1 - frame.z))
    )
    assert [bool(e.se) for e in result.estimates] == [bool(e.se) for e in steady.estimates]
    for ours, usual in (
        (result.pooled, steady.pooled),
        (result.burden.count_ratio, steady.burden.count_ratio),
    ):
        assert (ours.ci_low, ours.ci_high) == pytest.approx((usual.ci_low, usual.ci_high), rel=0.06)
    assert result.burden.negative_binomial_ratio
    assert not finding(result.findings, "few-switchers").grave
    assert "began on the subject's treatment" not in " ".join(
        p.text for p in methods_section(result)
    )


def test_and_so_with_three_arms_but_more_are_refused():
    frame = deaths()
    moved = np.where(frame.arm == "A", "B", "A")
    steady, result = analyze(frame, ARMS), analyze(switched(frame, "arm", 2, moved), ARMS)
    assert result.facts.flow.exclusions[0].shortened == 2
    for ours, usual in zip(result.contrasts, steady.contrasts, strict=True):
        assert ours.burden.count_ratio.estimate == pytest.approx(
            usual.burden.count_ratio.estimate, rel=0.05
        )
    refusal("unsupported", gaps, switched(frame, "arm", 12, moved), ARMS)


def test_gaps_that_stop_for_want_of_weights_say_that_and_why():
    frame = deaths().assign(j=lambda f: f.groupby("id").cumcount())
    frame["s"] = frame.s.mask(frame.j == 2, 1 * (frame.x > 0))
    found = analyze(frame, replace(DEATHS, treatment="s"), recommended=True).findings
    assert "gap 3 could not be weighted" in finding(found, "gaps-left-out").message
    assert "gap 3" in finding(found, "separation").message


@pytest.mark.parametrize("value", [np.nan, 2, "switch"])
def test_one_leaver_does_not_make_a_leaver_of_everyone_with_a_missing_covariate(value):
    frame = deaths()
    frame["x"] = frame.x.mask((frame.start > 0) & (frame.death == 1))
    one = switched(frame, "z", 1, 1 - frame.z if value == "switch" else value)
    usual, ours = (analyze(each, TWO, until=12).burden for each in (frame, one))
    assert [a.death_risk for a in ours.arms] == pytest.approx(
        [a.death_risk for a in usual.arms], abs=0.01
    )


def test_a_stay_with_no_discharge_is_no_leaving_however_many_switch():
    frame = deaths()
    own = frame.groupby("id")
    log = frame.assign(end=own.stop.transform("max"), dead=own.death.transform("max"))
    log = log[(log.event == 1) | (log.start == 0)].assign(day=lambda f: f.stop.where(f.event == 1))
    in_hospital = (log.dead == 1) & ~log.duplicated("id", keep="last")
    log["end"] = log.end.mask(
        (log.dead == 1) & (own.event.transform("max") == 1),
        log.groupby("id").day.transform("max") + 0.4,
    )
    back = (log.day + 0.25).clip(upper=log.end).where(log.day.notna())
    mapping = core.Mapping(
        id="id", stop="day", resume="back", end="end", death="dead", treatment="s"
    )
    usual, ours = (
        analyze(log.assign(back=each), mapping, until=12).burden
        for each in (back, back.mask(in_hospital))
    )
    assert ours.staying
    assert [a.deaths for a in ours.arms] == [a.deaths for a in usual.arms]


@pytest.mark.parametrize(("end", "spells"), [(18, 1), (19, 2)])
def test_but_long_before_the_end_a_blank_discharge_is_a_missing_value(end, spells):
    rows = f"id,day,back,end,z\nA,10,,{end},1\nB,5,9,30,0\n"
    log = core.Mapping(id="id", stop="day", resume="back", end="end", treatment="z")
    assert np.bincount(gaps(rows, log).timeline.subject).tolist() == [spells, 2]


def test_a_loss_that_the_outcome_decides_is_a_warning():
    frame = deaths()
    blank = (frame.start > 0) & (np.random.default_rng(1).random(len(frame)) < 0.3)
    by_chance, by_outcome = (
        codes(analyze(frame.assign(z=frame.z.mask(lost)), TWO).findings)
        for lost in (blank, blank & (frame.event == 1))
    )
    assert ("lost-by-outcome" in by_chance, "lost-by-outcome" in by_outcome) == (False, True)


def test_also_where_it_is_a_time_that_is_missing_but_not_after_the_comparison():
    frame = deaths().assign(n=lambda f: f.index)
    censored, mapping = (
        (frame.start > 0) & (frame.event == 0) & (frame.id % 2 == 0),
        replace(TWO, order="n"),
    )
    untimed = frame.assign(start=frame.start.mask(censored))
    assert "lost-by-outcome" in codes(analyze(untimed, mapping, until=12).findings)
    by_chance = (frame.start > 0) & (np.random.default_rng(1).random(len(frame)) < 0.2)
    late = frame.z.mask(np.where(frame.start < 4, by_chance, frame.event == 1))
    assert "lost-by-outcome" not in codes(analyze(frame.assign(z=late), TWO, until=4).findings)


def test_a_report_where_every_missing_value_was_copied_and_none_imputed(tmp_path):
    frame = deaths()
    result = analyze(frame.assign(x=frame.x.where(frame.start == 0)), replace(DEATHS, impute=2))
    core.write_report(result, tmp_path / "r.html")
    assert "Imputed beside observed" not in (tmp_path / "r.html").read_text()
