"""Each ordinary slip is flagged, its button gives the right cohort, and sound data are not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import core
from core.project.examples import EXAMPLES
from core.project.loading import read_cohort
from core.records.setting import apply_fix
from core.suspicions.values import far_codes
from tests.cohorts import BASE, LOG, SPANS, cohort, dated, log, plain, two_tables, wide
from tests.support import (
    DEATHS,
    analyze,
    codes,
    deaths,
    finding,
    gaps,
    histories,
    numbers,
    suspicions,
    table,
)

FRAME = cohort()
CLEAN = plain(FRAME)
GAPS, CUMULATIVE = replace(BASE, gap="t", event="event"), replace(BASE, stop="t", event="event")
TIMES = log(FRAME).assign(
    t=lambda f: (f.admitted - f.entered).dt.days, months=lambda f: (f.left - f.entered).dt.days
)


def packed(form):
    frame = dated(FRAME)
    return frame.assign(**{name: frame[name].dt.strftime(form) for name in ("start", "stop")})


def flag(values, name):
    return CLEAN.drop(columns="event").assign(**{name: values})


SLIPS = {
    "censored": ("censoring-flag", flag(1 - CLEAN.event, "CNSR"), replace(SPANS, event="CNSR")),
    "inverted": ("censoring-flag", flag(1 - CLEAN.event, "q"), replace(SPANS, event="q")),
    "not censored": ("censoring-flag", CLEAN, replace(SPANS, event=None, censored="event")),
    "named flag": ("event-flag-unused", CLEAN, replace(SPANS, event=None)),
    "coded flag": (
        "event-flag-unused",
        flag(CLEAN.event.map({0: "b", 1: "a"}), "q"),
        replace(SPANS, event=None),
    ),
    "cumulative": ("times-since-entry", CLEAN.assign(t=CLEAN.stop), GAPS),
    "gaps": ("gap-times", CLEAN.assign(t=CLEAN.gap), CUMULATIVE),
    "no end": (
        "no-end",
        wide(TIMES.drop(columns=["admitted", "entered", "left"]), "t"),
        replace(BASE, stop="t{j}"),
    ),
    **{form: ("packed-dates", packed(form), SPANS) for form in ("%y%m%d", "%m%d%y", "%d%m%Y")},
    "REDCap": ("left-out", pd.concat(two_tables(FRAME)[::-1]), LOG),
    "typed once": ("left-out", CLEAN.assign(age=CLEAN.age.where(CLEAN.n == 1)), SPANS),
    **{
        name: (
            "outcome-covariate",
            CLEAN.assign(q=values),
            replace(SPANS, covariates=("age", "score", "q")),
        )
        for name, values in {
            "length": (CLEAN.gap / 30.4).round(1),
            "follow-up": CLEAN.groupby("id").stop.transform("max"),
            "count": CLEAN.groupby("id").event.transform("sum"),
            "ever": CLEAN.groupby("id").event.transform("max").map({0: "never", 1: "ever"}),
            "death": (1 - CLEAN.event) * (CLEAN.id % 2),
        }.items()
    },
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_flagged_first_and_its_fix_gives_the_true_result(slip):
    code, frame, mapping = SLIPS[slip]
    try:
        found = core.diagnose(gaps(frame, mapping), core.Options(events=1)).findings
        assert found[0].suspicion
        doubt = finding(found, f"suspect-{code}")
    except core.InputError as error:
        # Where the slip makes rows impossible too, the refusal opens with it.
        assert error.message.startswith("Every number in “start” spells a date")
        doubt = error
    right = apply_fix(doubt.fixes[0], mapping)
    assert not suspicions(gaps(frame, right))
    assert numbers(analyze(frame, right)) == pytest.approx(numbers(analyze(CLEAN, SPANS)))


def test_a_flag_named_censor_is_never_inverted_and_the_answer_is_remembered():
    frame, mapping = flag(CLEAN.event, "CENSOR"), replace(SPANS, event="CENSOR")
    (doubt,) = suspicions(data := gaps(frame, mapping))
    assert histories(data) == histories(gaps(CLEAN, SPANS))
    answered = gaps(frame, apply_fix(doubt.fixes[-1], mapping))
    assert finding(answered.notes, doubt.code).level == "note"


def test_any_code_but_zero_is_censored():
    frame = flag((1 - CLEAN.event) * (1 + CLEAN.id % 3), "CNSR")
    data = gaps(frame, SPANS, event=None, censored="CNSR")
    assert histories(data) == histories(gaps(CLEAN, SPANS))
    assert (data.labels.flag, data.labels.event, data.labels.censored) == ("CNSR", "0", "1 / 2 / 3")


@pytest.mark.parametrize("code", [999, -99, 9999, -9, 888, 99.9 * 10 + 0.9, -1])
def test_a_missing_code_is_flagged_and_read_as_missing_in_its_column_only(code):
    hit, code = CLEAN.id.isin([103, 140]), round(code, 1)
    frame = CLEAN.assign(age=CLEAN.age.mask(hit, code), id=CLEAN.id.replace(150, 999))
    (doubt,) = suspicions(gaps(frame, SPANS))
    assert "“age”" in doubt.message
    blank = histories(gaps(frame.assign(age=frame.age.mask(hit)), SPANS))
    assert histories(gaps(frame, apply_fix(doubt.fixes[0], SPANS))) == blank
    if code == 999:
        assert histories(core.build_gaps(table(frame, missing=("999",)), SPANS)) == blank


def test_ordinary_values_that_look_like_codes():
    ages = np.r_[np.arange(40.0, 92), 98, 99, 99]
    assert far_codes(ages) == []
    assert far_codes(np.r_[ages, 999]) == [999]
    assert far_codes(np.r_[np.tile([1.0, 2], 30), 9, 9, 9]) == [9]
    assert far_codes(np.tile([-1.0, 0, 1, 2], 9)) == []


def test_an_open_end_is_closed_and_an_unknown_date_is_missing():
    frame = dated(FRAME).astype({"stop": str})
    close = frame.stop.max()
    open_ended = (frame.event == 0) & (frame.id % 4 == 0)
    (doubt,) = suspicions(gaps(frame.assign(stop=frame.stop.mask(open_ended, "9999-12-31")), SPANS))
    closed = gaps(
        frame.assign(stop=frame.stop.mask(open_ended, "9999-12-31")),
        apply_fix(doubt.fixes[0], SPANS),
    )
    assert histories(closed) == histories(
        gaps(frame.assign(stop=frame.stop.mask(open_ended, close)), SPANS)
    )
    frame.loc[frame.index[-1], "stop"] = "1900-01-01"
    with pytest.raises(core.InputError, match=r"^“stop” has “1900-01-01”") as caught:
        gaps(frame, SPANS)
    assert "missing-values" in codes(gaps(frame, apply_fix(caught.value.fixes[0], SPANS)).notes)


def test_packed_date_times_are_read():
    assert histories(gaps(packed("%Y%m%d1030"), SPANS)) == histories(gaps(CLEAN, SPANS))


@pytest.mark.parametrize("rest", ["%d/%m/%Y", "%Y-%m-%d"])
def test_dates_that_excel_swapped(rest):
    frame = dated(FRAME)
    stop = frame.stop.dt.strftime(rest).mask(
        frame.stop.dt.day <= 12, frame.stop.dt.strftime("%Y-%d-%m")
    )
    with pytest.raises(core.InputError, match="swap") as caught:
        gaps(frame.assign(stop=stop), SPANS)
    right = apply_fix(caught.value.fixes[0], SPANS)
    assert histories(gaps(frame.assign(stop=stop), right)) == histories(gaps(CLEAN, SPANS))


def test_no_swap_is_offered_for_moving_the_rows_that_lose_everybody():
    events = log(FRAME).dropna().assign(flag="Y")
    visits = events.drop_duplicates("id").assign(admitted=lambda f: f.entered, flag="")
    with pytest.raises(core.InputError, match=r"^No subject is left"):
        gaps(pd.concat([visits, events]), LOG, event="flag", event_values=("Y",))


def test_a_cohort_without_its_event_free_subjects():
    assert codes(suspicions(gaps(log(FRAME).dropna(), LOG))) == {"suspect-no-event-free"}


@pytest.mark.parametrize("among", ["events", "treated"])
def test_leaving_out_one_kind_of_subject(among):
    frame = plain(cohort(1, 300, rate=0.8))
    kind = frame.groupby("id").event.transform("max") if among == "events" else frame.z
    data = gaps(frame.assign(score=frame.score.mask((kind == 1) & (frame.id % 4 == 0))), SPANS)
    assert among in finding(suspicions(data), "suspect-left-out").message
    assert not suspicions(gaps(frame.assign(score=frame.score.mask(frame.id % 4 == 0)), SPANS))


def test_an_empty_last_row_changes_nothing():
    ends = CLEAN[(CLEAN.event == 1) | (CLEAN.n == 1) | (CLEAN.id % 2 == 0)]
    last = ends.groupby("id").tail(1).query("event == 1")
    padded = pd.concat([ends, last.assign(start=last.stop, event=0, age=np.nan)])
    fields = ("log_hr", "se", "horizon", "n")
    assert (numbers(analyze(padded, SPANS), fields) == numbers(analyze(ends, SPANS), fields)).all()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.file)
def test_no_example_is_suspected(example):
    assert not suspicions(read_cohort(example.project()))


def sound_cohort(seed):
    """Skewed costs, counts, true zeros, values near 99 and some missing, in any layout."""
    random = np.random.default_rng(seed)
    frame = cohort(seed, n := int(random.choice([30, 60, 150, 400])), random.uniform(0.5, 5))
    extra = {
        "cost": (random.lognormal(random.uniform(4, 8), 1.4, n) * (random.random(n) < 0.8)).round(),
        "visits": random.negative_binomial(0.6, 0.6 / (0.6 + random.uniform(1, 15)), n),
        "charlson": random.poisson(random.uniform(0.5, 4), n),
        "oxygen": np.minimum(100, random.normal(96, 2.5, n).round()),
        "old": np.minimum(99, random.normal(80, 10, n).round()),
        "change": random.normal(0, random.uniform(1, 40), n).round(),
        "temperature": random.normal(98.6, 0.8, n).round(1),
        "bmi": np.where(random.random(n) < 0.08, np.nan, random.normal(27, 4, n).round(1)),
        "diabetes": random.integers(2, size=n),
    }
    mapping, content = [
        (SPANS, plain(frame)),
        (SPANS, dated(frame)),
        (GAPS, plain(frame).assign(t=frame.gap)),
        (CUMULATIVE, plain(frame).assign(t=frame.stop)),
        (LOG, log(frame)),
    ][seed % 5]
    content = content.assign(**{name: values[content.id - 101] for name, values in extra.items()})
    return gaps(content, mapping, covariates=(*mapping.covariates, *extra))


def alarm(seed):
    return ", ".join(codes(suspicions(sound_cohort(seed))))


def test_false_alarms_are_rare():
    """`validate` tries 500."""
    assert len(list(filter(None, map(alarm, range(100))))) <= 1


def test_a_covariate_that_only_the_dead_have():
    frame = deaths()
    dead = frame.groupby("id").death.transform("max") == 1
    frame["cause"] = (frame.id % 3).where(dead)
    data = gaps(frame, DEATHS, covariates=("cause",), missing_indicator=True)
    assert "only for those who died" in finding(data.notes, "suspect-outcome-covariate").message
