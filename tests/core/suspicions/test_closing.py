"""The study's close as the only end: a close that is misread, and subjects who left before it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import core
from core.records.setting import apply_fix
from tests.benchmarks.false_alarms import LOG, SPANS, as_log, as_spans, registry, written
from tests.cohorts import days
from tests.support import codes, histories, refusal, suspicions

PATIENTS, EVENTS = registry(0, 300)
CLOSE = pd.Timestamp("2020-12-31")
ROOM = (CLOSE - PATIENTS.entered).dt.days
PATIENTS = PATIENTS.assign(
    end=PATIENTS.end.clip(upper=ROOM), dead=PATIENTS.dead * (PATIENTS.end <= ROOM)
)
EVENTS = EVENTS[
    (EVENTS.day > 0) & (EVENTS.day < PATIENTS.set_index("id").end[EVENTS.id].to_numpy())
]
FRAME = as_log(PATIENTS, EVENTS)
BARE = FRAME.drop(columns="left")
CLOSED = replace(LOG, end=None, study_end="2020-12-31")
SERIAL = BARE.assign(
    **{n: (BARE[n] - pd.Timestamp("1899-12-30")).dt.days for n in BARE.select_dtypes("datetime")}
)


def build(frame, mapping=CLOSED, **changes):
    return core.build_gaps(written(frame), replace(mapping, **changes))


def only_doubt(code, *arguments, **changes):
    (found,) = suspicions(build(*arguments, **changes))
    assert found.code == code
    return found


def test_a_close_written_as_the_dates_are():
    usual = build(BARE)
    assert not suspicions(usual)
    assert histories(build(SERIAL, packed_dates="excel", study_end="44196")) == histories(usual)
    assert histories(build(BARE, packed_dates="yymmdd", study_end="201231")) == histories(usual)
    error = refusal("serial-dates", build, SERIAL)
    assert histories(build(SERIAL, apply_fix(error.fixes[0], CLOSED))) == histories(usual)


@pytest.mark.parametrize(("frame", "close"), [(BARE, "2020"), (BARE, "44196"), (SERIAL, "44196")])
def test_a_year_or_a_serial_is_no_time_since_entry(frame, close):
    mapping = replace(CLOSED, study_end=close)
    mended = apply_fix(only_doubt("suspect-close", frame, mapping).fixes[0], mapping)
    assert histories(build(frame, mended)) == histories(build(BARE))


@pytest.mark.parametrize("close", ["3000", "2022-12-31"])
def test_a_close_far_beyond_the_file(close):
    assert "far beyond" in only_doubt("suspect-close", FRAME, study_end=close).message
    assert not suspicions(build(FRAME, LOG, study_end=close))


def open_ended(who):
    """The log with 9999-12-31 for the end of the living, or of everybody."""
    ends = FRAME.left.dt.strftime("%Y-%m-%d")
    return FRAME.assign(left=ends.where(FRAME.died_on.notna() & (who == "living"), "9999-12-31"))


@pytest.mark.parametrize("who", ["living", "everybody"])
@pytest.mark.parametrize("index", [None, "any"])
def test_a_placeholder_end_is_excused_only_by_a_close_within_reach(who, index):
    frame, mapping = open_ended(who), replace(LOG, index=index)
    for close in ("3000", "2031-12-01", "9999-12-31"):
        doubt = only_doubt("suspect-close", frame, mapping, study_end=close)
        assert "whose end is a placeholder" in doubt.message
    closed = build(frame, mapping, study_end="2020-12-31")
    assert not suspicions(closed)
    assert histories(closed) == histories(build(BARE, index=index))
    offer = apply_fix(only_doubt("suspect-placeholder-date", frame, mapping).fixes[0], mapping)
    assert "2020-12-01" < offer.study_end <= "2020-12-31"


@pytest.mark.parametrize("ends", [None, "left"])
def test_a_time_since_entry_that_outlasts_the_records_of_late_entrants(ends):
    frame = open_ended("living") if ends else BARE
    mapping = replace(LOG, end=ends, study_end="365")
    doubt = only_doubt("suspect-close", frame, mapping)
    last = max(FRAME.admitted.max(), FRAME.died_on.max())
    late = FRAME[FRAME.died_on.isna() & ((last - FRAME.entered).dt.days < 365)]
    assert f"for {late.id.nunique()} subjects" in doubt.message
    assert len(doubt.fixes) == 1
    assert not suspicions(build(FRAME, LOG, study_end="365"))
    assert not suspicions(build(frame[frame.entered < "2020-01-01"], mapping))


def test_the_dead_are_not_among_those_followed_too_long_however_death_is_given():
    deaths = BARE.dropna(subset="died_on").drop_duplicates("id")
    rows = [
        BARE.assign(kind=BARE.admitted.notna() * 1),
        deaths.assign(admitted=deaths.died_on, kind=2),
    ]
    frame = pd.concat(rows).drop(columns="died_on").query("kind > 0 or id not in @deaths.id")
    flags = {"event": "kind", "event_values": ("1",), "death": "kind", "death_values": ("2",)}
    flagged = only_doubt("suspect-close", frame, death_time=None, study_end="365", **flags)
    assert flagged.message == only_doubt("suspect-close", BARE, study_end="365").message


@pytest.mark.parametrize("seed", range(5))
def test_a_planned_follow_up_is_not_doubted_though_most_events_come_early(seed):
    random = np.random.default_rng(seed)
    people = PATIENTS.assign(end=1825, dead=0)
    who = np.repeat(people.id, random.poisson(3 * random.gamma(1, 1, len(people))))
    events = pd.DataFrame({"id": who, "day": np.ceil(random.exponential(150, len(who)))})
    frame = as_log(people, events.drop_duplicates()).drop(columns="left")
    assert "suspect-close" not in codes(build(frame, study_end="730").notes)


def test_the_close_on_offer_is_the_last_date_in_any_column():
    frame = open_ended("living")[~(FRAME.died_on > "2019-12-31")]
    doubt = only_doubt("suspect-placeholder-date", frame, LOG)
    assert apply_fix(doubt.fixes[0], LOG).study_end == str(frame.admitted.max().date())


def test_a_death_long_after_follow_up_does_not_prolong_the_records():
    frame, dead = open_ended("living"), FRAME.died_on.notna()
    frame["died_on"] = FRAME.died_on.mask(FRAME.id == FRAME.id[dead].min(), "2023-06-30")
    doubt = only_doubt("suspect-placeholder-date", frame, LOG)
    assert apply_fix(doubt.fixes[0], LOG).study_end <= "2020-12-31"
    assert "far beyond" in only_doubt("suspect-close", frame, LOG, study_end="2023-06-30").message


def test_buddhist_years_are_no_placeholders():
    dates = FRAME.select_dtypes("datetime").astype("datetime64[s]") + np.timedelta64(198_326, "D")
    frame = FRAME.assign(**dates).drop(columns="left")
    assert not suspicions(build(frame, study_end=str(dates.left.max().date())))
    assert "far beyond" in only_doubt("suspect-close", frame, study_end="2580-12-31").message


def test_a_placeholder_end_is_harmless_beside_a_dated_death():
    ends = FRAME.left.astype(str).mask(FRAME.died_on.notna(), "9999-12-31")
    assert not suspicions(build(FRAME.assign(left=ends), LOG, study_end="1825"))


@pytest.mark.parametrize(
    ("write", "never", "packed"),
    [
        (lambda dates: dates.dt.strftime("%Y%m%d"), "99991231", None),
        (lambda dates: (dates - pd.Timestamp("1899-12-30")).dt.days, 2958465, "excel"),
        (lambda dates: dates.dt.strftime("%d/%m/%Y"), "06/06/2079", None),
    ],
)
def test_a_placeholder_is_known_however_dates_are_written(write, never, packed):
    frame = FRAME.assign(**{name: write(FRAME[name]) for name in FRAME.select_dtypes("datetime")})
    frame["left"] = frame.left.where(FRAME.died_on.notna(), never)
    mapping = replace(LOG, packed_dates=packed)
    assert "“left”" in only_doubt("suspect-placeholder-date", frame, mapping).message
    assert histories(build(frame, mapping, study_end="2020-12-31")) == histories(build(BARE))


def test_a_placeholder_for_the_last_stop_is_judged_likewise():
    rows = as_spans(PATIENTS, EVENTS)
    start, stop = ((rows.entered + days(rows[n])).astype(str) for n in ("start", "stop"))
    frame = rows.assign(start=start, stop=stop.mask(rows.event + rows.dead == 0, "9999-12-31"))
    frame = frame.drop(columns=["dead", "entered"])
    assert "far beyond" in only_doubt("suspect-close", frame, SPANS, study_end="2031-12-01").message
    assert not suspicions(build(frame, SPANS, study_end="2020-12-31"))


def test_dates_that_were_all_moved_for_privacy_are_no_placeholders():
    dates = FRAME.select_dtypes("datetime") + pd.Timedelta(days=50_000)
    assert not suspicions(build(FRAME.assign(**dates), LOG))
    assert not suspicions(build(FRAME.assign(**dates), LOG, study_end="2190-01-01"))
    ends = dates.left.astype(str).where(FRAME.died_on.notna(), "9999-12-31")
    assert only_doubt("suspect-placeholder-date", FRAME.assign(**dates).assign(left=ends), LOG)


def test_a_last_row_that_is_neither_event_nor_death():
    lost = PATIENTS.query("z == 1 and dead == 0 and end < @ROOM")
    ends = FRAME[FRAME.id.isin(lost.id)].drop_duplicates("id").assign(admitted=lambda f: f.left)
    events = FRAME.assign(status=FRAME.admitted.notna().map({True: "admission", False: "none"}))
    events = events[events.admitted.notna() | ~events.id.isin(lost.id)]
    frame = pd.concat([events, ends.assign(status="lost")]).drop(columns="left")
    flagged = replace(CLOSED, event="status", event_values=("admission",))
    doubt = only_doubt("suspect-lost", frame, flagged)
    assert f"{len(lost)} subjects holds “lost”" in doubt.message
    assert "favours the treated" in doubt.message
    at_close = frame.assign(admitted=frame.admitted.mask(frame.status == "lost", CLOSE))
    assert not suspicions(build(at_close, flagged))


@pytest.mark.parametrize("name", ["last_contact", "q"])
def test_a_spare_date_on_which_they_left(name):
    frame = FRAME.rename(columns={"left": name})
    mended = apply_fix(only_doubt("suspect-lost", frame).fixes[0], CLOSED)
    assert histories(build(frame, mended)) == histories(build(FRAME, LOG))
    some = frame.assign(**{name: frame[name].where(frame[name] < CLOSE)})
    assert len(only_doubt("suspect-lost", some).fixes) == 1


def test_spare_dates_that_are_no_leaving():
    last = BARE.groupby("id").admitted.transform("max")
    assert not suspicions(build(BARE.assign(out=last + days(3), last_visit=BARE.entered + days(5))))
