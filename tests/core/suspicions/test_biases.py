"""Biased designs are doubted by their pattern, in any layout, with the arm that they favour."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import core
from core.records.setting import apply_fix
from core.replication.command import fix_arguments
from tests.benchmarks.false_alarms import (
    BASE,
    LOG,
    SPANS,
    STYLES,
    alarms,
    as_log,
    as_periods,
    as_spans,
    registry,
    splits,
    written,
)
from tests.cohorts import days, wide
from tests.support import codes, histories, refusal, run_r, suspicions

PATIENTS, EVERY_EVENT = registry(0, 300)
PATIENTS["dead"] |= PATIENTS.z * (PATIENTS.id % 7 == 0)
EVENTS = EVERY_EVENT[EVERY_EVENT.day > 0]
TREATED, DEAD = PATIENTS.z == 1, PATIENTS.dead == 1
LAYOUTS = ("log", "wide", "days", "spans", "dated spans", "gaps", "since entry")


def laid_out(layout, patients=PATIENTS, events=EVENTS):
    """With a time of death."""
    if layout in ("log", "wide"):
        frame = as_log(patients, events)
        if layout == "log":
            return frame, LOG
        return wide(frame, "admitted"), replace(LOG, stop="admitted{j}")
    patients = patients.assign(died_on=patients.end.where(patients.dead == 1)).drop(columns="dead")
    base = replace(BASE, death_time="died_on")
    if layout == "days":
        return patients.merge(events, how="left"), replace(base, stop="day", end="end")
    frame, base = as_spans(patients, events), replace(base, event="event")
    if layout == "gaps":
        return frame.assign(gap=frame.stop - frame.start), replace(base, gap="gap")
    if layout == "dated spans":
        frame = frame.assign(
            **{name: frame.entered + days(frame[name]) for name in ("start", "stop", "died_on")}
        )
    return frame, replace(base, stop="stop", start=None if layout == "since entry" else "start")


def build(frame, mapping, style=STYLES[0], **changes):
    return core.build_gaps(written(frame, style), replace(mapping, **changes))


def only_doubt(code, *arguments, **changes):
    found = suspicions(build(*arguments, **changes))
    assert [each.code for each in found] == [f"suspect-{code}"]
    return found[0]


def ever_treated(patients=PATIENTS):
    """Those who live to the day of their turn are treated, and `q` is that day."""
    turn = np.random.default_rng(1).integers(1, 400, len(patients))
    z = patients.z * (turn < patients.end)
    return patients.assign(z=z, q=pd.Series(turn).where(z > 0))


def on_dates(patients, name="q"):
    return patients.drop(columns="q").assign(**{name: patients.entered + days(patients.q)})


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "form",
    [on_dates, pd.DataFrame.copy, lambda f: f.fillna({"q": 0}), lambda f: f.fillna({"q": f.end})],
)
def test_immortal_time_as_a_date_or_a_time_since_entry(layout, form):
    patients = ever_treated()
    doubt = only_doubt("immortal-time", *laid_out(layout, form(patients)))
    share = patients.q.sum() / patients.end[patients.z == 1].sum()
    assert f"About {share:.0%} of" in doubt.message
    assert doubt.message.startswith("“q”") and doubt.message.endswith("favours the treated.")
    # Its button, where the column can be read as it is, finds each start.
    for remedy in doubt.fixes[:-1]:
        frame, mapping = laid_out(layout, form(patients))
        mended = build(frame, apply_fix(remedy, mapping))
        starter, began = mended.arm_at_entry == 1, patients.set_index("id").q
        assert (mended.design.zero[starter] == began[mended.ids[starter].astype(int)]).all()
    assert len(doubt.fixes) == 2 or not patients.equals(form(patients))


@pytest.mark.parametrize("style", STYLES)
def test_immortal_time_in_any_style_of_date(style):
    only_doubt("immortal-time", *laid_out("log", on_dates(ever_treated())), style)


@pytest.mark.parametrize(("packed", "zero"), [(None, "1899-12-30"), ("sas", "1960-01-01")])
def test_immortal_time_as_a_serial_date(packed, zero):
    patients = on_dates(ever_treated())
    patients["q"] = (patients.q - pd.Timestamp(zero)).dt.days
    only_doubt("immortal-time", *laid_out("log", patients), packed_dates=packed)


def test_immortal_time_names_the_arms_that_had_to_wait():
    patients = on_dates(ever_treated(registry(0, 300, arms=3)[0]))
    frame, mapping = laid_out("log", patients, EVENTS[:0])
    doubt = only_doubt("immortal-time", frame, mapping, reference="0")
    assert doubt.message.endswith("favours arm “1” and arm “2”.")
    doubt = only_doubt("immortal-time", frame, mapping, treated="0", untreated="2")
    assert doubt.message.endswith("favours arm “2”.")


def test_what_only_the_treated_have_need_not_be_a_start():
    patients = ever_treated()
    dose = pd.Series(np.resize([50, 200, 400], len(patients))).where(patients.z == 1)
    began = patients.entered.where(patients.z == 1)
    for sound in (
        patients.assign(q=dose),
        patients.drop(columns="q").assign(starting_dose=dose / 10),
        on_dates(patients, "drug_stopped"),
        on_dates(patients).assign(r=began),
        on_dates(patients.assign(q=-patients.q)),
    ):
        assert not suspicions(build(*laid_out("log", sound)))


@pytest.mark.parametrize("column", ["tx.date", "wait.time"])
def test_the_stanford_heart_data(column, tmp_path):
    run_r(tmp_path, "-e", "write.csv(cbind(id = 1:103, survival::jasa), 'jasa.csv')")
    frame = pd.read_csv(tmp_path / "jasa.csv")
    frame = frame.drop(columns=list({"tx.date", "wait.time"} - {column}))
    base = replace(BASE, treatment="transplant", event="fustat")
    for times in ({"gap": "futime"}, {"stop": "futime"}, {"start": "accept.dt", "stop": "fu.date"}):
        doubt = only_doubt("immortal-time", frame.rename(columns={column: "q"}), base, **times)
        assert doubt.message.startswith("“q”")


def seen_from(delay, events=EVENTS):
    frame = as_spans(PATIENTS.assign(delay=delay), events).query("stop > delay")
    return frame.assign(start=np.maximum(frame.start, frame.delay)).drop(columns=["delay", "dead"])


@pytest.mark.parametrize(("power", "favoured"), [(3, "treated"), (0.4, "untreated")])
def test_late_entry_favours_an_arm_by_how_risk_changes(power, favoured):
    end = PATIENTS.set_index("id").end[EVENTS.id].to_numpy()
    day = np.ceil((end - 1) * (EVENTS.day / end) ** power)
    frame = seen_from(150 * TREATED, EVENTS.assign(day=day).drop_duplicates())
    doubt = only_doubt("late-entry", frame, SPANS, unit="days")
    assert "150 days after time 0 for the treated, against 0" in doubt.message
    assert doubt.message.endswith(f"so this favours the {favoured}.")
    assert len(doubt.fixes) == 1


def test_late_entry_of_some_can_be_left_out():
    late = TREATED & (PATIENTS.id % 3 == 0)
    frame = seen_from(180 * late)
    assert "late-start" not in codes(build(frame, SPANS).notes)
    mended = build(frame, apply_fix(only_doubt("late-entry", frame, SPANS).fixes[0], SPANS))
    assert not suspicions(mended)
    assert histories(mended) == histories(build(frame[~frame.id.isin(PATIENTS.id[late])], SPANS))


def test_late_entry_on_dates_needs_a_column_for_time_zero():
    frame = seen_from(150 * TREATED)
    frame = frame.assign(**{n: frame.entered + days(frame[n]) for n in ("start", "stop")})
    assert "after “entered” for the treated" in only_doubt("late-entry", frame, SPANS).message
    assert not suspicions(build(frame.drop(columns="entered"), SPANS))
    assert not suspicions(build(seen_from(PATIENTS.id % 150), SPANS))


def with_index(who):
    return pd.concat([PATIENTS.loc[who, ["id"]].assign(day=0), EVENTS]).sort_values(["id", "day"])


@pytest.mark.parametrize("layout", ["log", "wide", "days"])
def test_the_index_event_is_doubted_and_then_not_counted(layout):
    frame, mapping = laid_out(layout, events=with_index(PATIENTS.id % 20 > 0))
    doubt = only_doubt("index-stay", frame, mapping)
    assert "95% of subjects" in doubt.message
    mended = build(frame, apply_fix(doubt.fixes[0], mapping))
    assert not suspicions(mended)
    assert histories(mended) == histories(build(*laid_out(layout)))


def test_an_index_event_on_start_and_stop_rows():
    frame = as_spans(PATIENTS, EVENTS)
    both = pd.concat([frame.groupby("id").head(1).assign(stop=0, event=1), frame])
    mended = build(both, apply_fix(only_doubt("index-stay", both, SPANS).fixes[0], SPANS))
    assert histories(mended) == histories(build(frame, SPANS))


def test_an_index_stay_in_one_arm_later_in_the_day():
    frame = as_log(PATIENTS, with_index(TREATED))
    frame = frame.assign(out=frame.admitted + days(0.6), admitted=frame.admitted + days(0.4))
    doubt = only_doubt("index-stay", frame, LOG, "%Y-%m-%d %H:%M", resume="out")
    assert "100% of the treated" in doubt.message and "favours the untreated" in doubt.message
    assert "discharge" in doubt.remedy and len(doubt.fixes) == 1


UNDATED = DEAD & TREATED & (PATIENTS.id % 3 == 0)
VITAL = {
    "words": ("q", np.where(DEAD, "Deceased", "Living")),
    "died": ("died", 1 * DEAD),
    "alive": ("alive", np.where(DEAD, "no", "yes")),
    "censored": ("death_censored", 1 * ~DEAD),
    "codes": ("q", 1 + DEAD),
    "causes": ("q", (PATIENTS.id % 2).map({0: "heart", 1: "other"}).where(DEAD)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("coding", VITAL)
def test_undated_deaths_are_found_and_then_counted(layout, coding):
    patients = PATIENTS.assign(**dict([VITAL[coding]]))
    frame, mapping = laid_out(layout, patients.assign(dead=1 * (DEAD & ~UNDATED)))
    doubt = only_doubt("undated-deaths", frame, mapping)
    assert f"{UNDATED.sum()} subjects" in doubt.message and "favours the treated" in doubt.message
    mended, whole = (
        build(frame, apply_fix(doubt.fixes[0], mapping)),
        build(*laid_out(layout, patients)),
    )
    assert not suspicions(mended) and not suspicions(whole)
    assert (mended.timeline.died == whole.timeline.died).all()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("coding", ["words", "died", "codes"])
def test_a_rule_or_subgroup_on_death(layout, coding):
    name, values = VITAL[coding]
    frame, mapping = laid_out(layout, PATIENTS.assign(**{name: values}))
    rule = f"{name}={np.asarray(values)[~DEAD][0]}"
    for kind, chosen, left in (
        ("rule", {"keep": (rule, "age>45")}, {"keep": ("age>45",)}),
        ("rule", {"keep": ("died_on=",)}, {}),
        ("subgroup", {"by": (name,)}, {}),
    ):
        doubt = only_doubt(f"{kind}-on-death", frame, mapping, **chosen)
        assert "favours the treated, of whom more died" in doubt.message
        assert apply_fix(doubt.fixes[0], replace(mapping, **chosen)) == replace(mapping, **left)


def test_a_column_about_deaths_need_not_say_who_died():
    linked = PATIENTS.assign(death_register_linked=1 * (DEAD | (PATIENTS.id % 20 > 0)))
    assert not suspicions(build(*laid_out("log", linked)))


def test_a_rule_on_a_death_that_has_no_role():
    frame = as_spans(PATIENTS, EVENTS)
    doubt = only_doubt("rule-on-death", frame, SPANS, keep=("dead=0", "age>45"))
    assert f"{DEAD[TREATED].mean():.0%} of the treated" in doubt.message
    assert fix_arguments(doubt.fixes[0]) == "--keep 'age>45' and no other --keep"


def test_a_rule_that_leaves_no_death_is_named_in_the_refusal():
    mapping = replace(SPANS, death="dead", death_values=("1",), keep=("dead=0",))
    error = refusal("no-such-value", build, as_spans(PATIENTS, EVENTS), mapping)
    assert error.message.startswith("The rule “dead = 0” chooses subjects by their outcome")
    assert apply_fix(error.fixes[0], mapping).keep == ()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_rule_or_subgroup_on_what_only_events_have(layout):
    events = EVENTS.assign(q=np.resize(["mild", "mild", "severe"], len(EVENTS)))
    frame, mapping = laid_out("log" if layout == "wide" else layout, events=events)
    q = "q"
    if layout == "wide":
        frame, mapping, q = wide(frame, "admitted", q), replace(LOG, stop="admitted{j}"), "q{j}"
    doubt = suspicions(build(frame, mapping, by=(q,)))[0]
    assert doubt.code == "suspect-subgroup-on-events"
    assert fix_arguments(doubt.fixes[0]) == "without --by"
    ruled = replace(mapping, keep=(f"{q}=severe",))
    doubt = suspicions(build(frame, ruled))[0]
    assert doubt.code == "suspect-rule-on-events"
    assert apply_fix(doubt.fixes[0], ruled) == replace(mapping, count_if=ruled.keep)


def test_a_value_typed_once_is_no_outcome():
    frame = as_spans(*registry(0, 300, rate=12))
    frame = frame.assign(q=(frame.id % 2).where(frame.start == 0))
    assert not suspicions(build(frame, SPANS, by=("q",)))


@pytest.mark.parametrize("kind", ["fixed", "widening", "calendar", "visits"])
def test_person_periods_with_one_event_have_a_sound_flag(kind):
    frame = as_periods(PATIENTS, EVENTS, splits(np.random.default_rng(0))[kind])
    assert not suspicions(build(frame, SPANS))
    dated = frame.assign(**{n: frame.entered + days(frame[n]) for n in ("start", "stop")})
    for each in {"visits": [], "calendar": [frame, dated]}.get(kind, [frame]):
        assert not suspicions(build(each[each.groupby("id").event.transform("max") == 1], SPANS))
        only_doubt("censoring-flag", each.assign(event=1 - each.event), SPANS)


def test_rows_that_were_cut_where_treatment_began_have_a_sound_flag():
    frame = as_periods(PATIENTS, EVENTS, lambda patient: [patient.z * (1 + patient.id % 97) ** 1.2])
    only_doubt("censoring-flag", frame, SPANS)
    later = frame.groupby("id").z.transform("size") > 1
    assert not suspicions(build(frame.assign(z=frame.z * ((frame.start > 0) | ~later)), SPANS))


@pytest.mark.parametrize("most", [2, 4, 99])
@pytest.mark.parametrize("fatal", [False, True])
def test_an_inverted_flag_is_doubted_though_some_end_on_an_event(most, fatal):
    frame = as_spans(PATIENTS, EVENTS).groupby("id").head(most)
    event = frame.event | frame.dead * fatal
    only_doubt("censoring-flag", frame.assign(event=1 - event), SPANS)


def test_sound_registries_raise_no_doubt():
    assert {seed: found for seed in range(36) if (found := alarms(seed))} == {}


def test_an_inverted_flag_is_doubted_though_the_gaps_are_even():
    random, rows = np.random.default_rng(1), []
    for patient in PATIENTS.itertuples():
        stops = random.gamma(12, 10, 30).cumsum().round()
        stops = [*stops[stops < patient.end], patient.end]
        rows += [(patient.id, a, b, int(b == patient.end)) for a, b in pairwise([0, *stops])]
    frame = PATIENTS[["id", "z", "age"]].merge(
        pd.DataFrame(rows, columns=["id", "start", "stop", "event"])
    )
    only_doubt("censoring-flag", frame[(frame.event == 0) | (frame.id % 4 > 0)], SPANS)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("graft", ("living", "living", "deceased")),
        ("cancer_survivor", ("yes", "no")),
        ("discharged_alive", ("yes",) * 11 + ("no",)),
    ],
)
def test_a_record_of_death_must_agree_with_the_known_deaths(name, values):
    frame, mapping = laid_out("log", PATIENTS.assign(**{name: np.resize(values, len(PATIENTS))}))
    assert not suspicions(build(frame, mapping, by=(name,)))
    assert not suspicions(build(frame, mapping, keep=(f"{name}={values[0]}",)))


def test_some_of_the_deaths_are_a_record_of_death_too():
    patients = PATIENTS.assign(cardiac_death=1 * (DEAD & (PATIENTS.id % 2 == 0)))
    only_doubt("rule-on-death", *laid_out("log", patients), keep=("cardiac_death=0",))


@pytest.mark.parametrize("never", ["none", "9999-12-31", "1900-01-01"])
def test_immortal_time_where_a_word_or_a_code_stands_for_never(never):
    patients = on_dates(ever_treated())
    patients["q"] = patients.q.dt.strftime("%Y-%m-%d").fillna(never)
    only_doubt("immortal-time", *laid_out("log", patients))


@pytest.mark.parametrize("never", ["none", -1, 9999])
def test_the_same_in_a_column_of_days(never):
    patients = ever_treated()
    patients["q"] = patients.q.astype(object).where(patients.z > 0, never)
    only_doubt("immortal-time", *laid_out("log", patients))


def test_a_name_tells_a_wait_from_a_length_of_treatment():
    def doubted(name):
        return bool(suspicions(build(*laid_out("log", ever_treated().rename(columns={"q": name})))))

    assert all(map(doubted, ["days_on_waiting_list", "wait_duration", "time_to_treatment_days"]))
    assert not any(map(doubted, ["infusion_time_min", "days_covered", "treatment_days"]))
    only_doubt("immortal-time", *laid_out("log", on_dates(ever_treated(), "surgery_completed")))
    assert not suspicions(build(*laid_out("log", on_dates(ever_treated(), "course_completed"))))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_rule_on_the_length_of_follow_up(layout):
    patients = PATIENTS.assign(q=(PATIENTS.end / 365.25).round(1), long=1 * (PATIENTS.end > 365))
    frame, mapping = laid_out(layout, patients)
    for rule in ("q>=1", "long=1"):
        doubt = only_doubt("rule-on-survival", frame, mapping, keep=(rule,))
        assert apply_fix(doubt.fixes[0], replace(mapping, keep=(rule,))) == mapping
    only_doubt("subgroup-on-survival", frame, mapping, by=("long",))


def test_a_rule_on_the_end_of_follow_up_but_not_on_entry():
    frame, mapping = laid_out("log")
    for name in ("left", "q"):
        only_doubt(
            "rule-on-survival", frame.assign(q=frame.left), mapping, keep=(f"{name}>=2021-01-01",)
        )
    assert not suspicions(build(frame, mapping, keep=("entered<2020-01-01",)))
