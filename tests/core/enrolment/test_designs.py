"""Who enters a design, when, and with what: against a plain loop, and from every kind of file."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

import core
from core.enrolment.build import build
from core.enrolment.designs import comparators
from core.enrolment.preparing import Preparation
from core.records.setting import apply_fix
from core.report.export import describe
from core.report.figures.subjects import timeline_plot
from core.weights.leaving import cut_steps, updated_terms
from tests import registries
from tests.designs import MAPPING, NEW_USERS, as_entered, by_the_loop, cohort, figures, simulated
from tests.support import codes, finding, gaps, refusal, run_r, table

PLAIN = core.Options(until=200, events=2)


def tied(seed):
    """Few prescriptions, so that many start during follow-up."""
    registry, random = registries.draw(seed, 70), np.random.default_rng(seed)
    registry = replace(registry, rx=registry.rx[(registry.rx.day > 2) | (registry.rx.id % 5 == 0)])
    two = seed % 2 == 1
    changes = {
        "design": "new-users" if two else "any-start",
        "untreated": "B" if two else None,
        "resume": "back" if random.random() < 0.5 else None,
        "washout": [None, 2][random.integers(2)],
        "start_within": [None, 8][random.integers(2)],
        "keep": ("recent<3",) * int(random.integers(2)),
    }
    return registry, replace(registries.MAPPING, **changes)


@pytest.mark.parametrize("seed", range(24))
def test_the_entries_equal_a_loop_over_the_days(seed):
    registry, mapping = tied(seed)
    expected = by_the_loop(registry, mapping, lambda values: not mapping.keep or values[4] < 3)
    assert_equal(as_entered((registry.dated() if seed % 3 else registry).build(mapping)), expected)


@pytest.mark.parametrize("seed", range(4))
def test_each_step_has_the_values_of_its_start_or_the_last_that_were_known(seed):
    registry, mapping = tied(seed)
    data = registry.dated().build(mapping, impute=None, covariates=("marker", "recent"))
    edges = np.linspace(0, 15, 25)
    steps = cut_steps(data, 0, edges)
    terms = updated_terms(data, steps, edges, core.Options())[0]
    entries, last = steps.spread(steps.members).astype(int), {}
    for row, (entry, edge) in enumerate(
        zip(
            entries,
            edges.repeat(np.r_[steps.sizes, [0] * (25 - len(steps.sizes))].astype(int)),
            strict=True,
        )
    ):
        who = int(data.identify(entry))
        day = np.floor(registry.people.entered[who] + data.design.zero[entry] + edge)
        labs, events = (list(f[f.id == who].itertuples()) for f in (registry.labs, registry.events))
        marker, *_, recent, _ = registries.covariates_on(labs, events, day)
        last[entry] = last[entry] if np.isnan(marker) else marker
        assert (terms[0].values[row], terms[1].values[row]) == (last[entry], recent)


def test_new_users_as_started_is_the_released_analysis_on_a_derived_entry():
    registry = simulated("new-users", 300)
    first = registry.rx.sort_values("day").groupby("id").first()
    people = registry.people.join(first, on="id", how="inner")
    events = registry.events[registry.events.day != registry.events.id.map(first.day)]
    # Two events on one day make a gap of no length, whose own event must not be a covariate.
    events = pd.concat([events, events[::7]]).query("id in @first.index")
    labs = registry.labs[registry.labs.index % 3 > 0]
    variables = (("marker", "last", "labs", "result", "150"), ("recent", "count", "events", "90"))
    shared = {"variables": variables, "covariates": ("age", "marker", "recent")}
    ours = replace(registry, events=events, labs=labs).build(
        NEW_USERS, follow="as-started", **shared
    )
    plain = {"design": None, "prescriptions": None, "supply": None, "entry": "start"}
    people = people.rename(columns={"day": "start"})
    theirs = replace(registry, people=people, events=events, labs=labs).build(
        NEW_USERS, **plain, **shared
    )
    ours, theirs = (core.analyze(data, core.Options(events=3)) for data in (ours, theirs))
    assert ours.facts.plan == theirs.facts.plan
    assert_allclose(figures(ours), figures(theirs), atol=1e-9)


def as_rows(registry, period=None):
    """Start/stop rows that are cut wherever anything changes, and perhaps every so many days."""
    rows = []
    for person in registry.people.itertuples():
        events, labs, rx = (
            f[f.id == person.id] for f in (registry.events, registry.labs, registry.rx)
        )
        cuts = [events.day, labs.day, rx.day, rx.day + 60, [person.entered, person.left]]
        cuts += [range(person.entered, person.left, period)] if period else []
        cuts = np.unique(np.clip(np.concatenate(cuts), person.entered, person.left))
        for start, stop in pairwise(cuts):
            covering = rx.drug[(rx.day <= start) & (start < rx.day + 60)]
            marker = labs.result[labs.day <= start].iloc[-1]
            own = start, stop, int((events.day == stop).any()), next(iter(covering), "none"), marker
            rows.append((person.id, *own, person.age, person.site, int(person.died == stop)))
    return pd.DataFrame(
        rows, columns=["id", "start", "stop", "event", "drug", "marker", "age", "site", "dead"]
    )


ROWS = core.Mapping(
    id="id",
    start="start",
    stop="stop",
    event="event",
    death="dead",
    treatment="drug",
    treated="A",
    covariates=("age", "site", "marker"),
)


@pytest.mark.parametrize("design", ["any-start", "new-users"])
@pytest.mark.parametrize("follow", ["staying", "as-started"])
def test_prescriptions_a_start_date_and_rows_give_one_answer(design, follow):
    registry, two = simulated(design, 150), design == "new-users"
    registry = replace(
        registry,
        events=registry.events[
            registry.events.day != registry.events.id.map(registry.people.entered)
        ],
    )
    mapping = replace(NEW_USERS if two else MAPPING, follow=follow)
    options = replace(PLAIN, until=400)
    expected = figures(core.analyze(registry.build(mapping), options))
    course = registry.rx.groupby("id").agg(
        began=("day", "min"), ended=("day", "max"), which=("drug", "first")
    )
    by_start = replace(
        registry, people=registry.people.join(course.assign(ended=course.ended + 60), on="id")
    )
    changes = {
        "prescriptions": None,
        "supply": None,
        "treated_from": "began",
        "treated_until": "ended",
    }
    changes |= {"treatment": "which"} if two else {"treatment": "", "treated": None}
    forms = [by_start.build(mapping, **changes)]
    for period in (None, 45):
        changes = {"design": design, "follow": follow, "untreated": "B" if two else "none"}
        forms.append(gaps(as_rows(registry, period), ROWS, **changes))
    for data in forms:
        assert_allclose(figures(core.analyze(data, options)), expected, atol=1e-9)


@pytest.mark.parametrize("design", ["any-start", "new-users"])
def test_row_order_and_the_unit_of_time_do_not_matter(design):
    registry, mapping = (
        simulated(design, 400).dated(),
        NEW_USERS if design == "new-users" else MAPPING,
    )
    options = core.Options(recommended=True, until=360)
    expected = figures(core.analyze(registry.build(mapping), options))
    shuffled = registry.each(lambda frame: frame.sample(frac=1, random_state=1))
    weeks = shuffled.build(mapping, unit="weeks")
    assert_allclose(
        figures(core.analyze(weeks, replace(options, until=360 / 7))), expected, atol=1e-7
    )


def test_swapped_drugs_give_the_inverse():
    swapped = cohort("new-users", treated="B", untreated="A")
    ours, theirs = (figures(core.analyze(data, PLAIN)) for data in (cohort("new-users"), swapped))
    assert_allclose(ours, theirs * np.tile([-1, 1], 4), atol=1e-7)


def test_a_clock_time_on_the_day_of_starting_or_leaving_comes_before_the_prescription():
    registry = simulated("any-start", 150)
    on_those_days = pd.concat(
        [registry.rx[["id", "day"]], registry.rx[["id", "day"]].assign(day=lambda f: f.day + 60)]
    )
    inside = on_those_days.day < on_those_days.id.map(registry.people.left)
    events = pd.concat([registry.events, on_those_days[inside][::3]]).drop_duplicates()
    plain = replace(
        registry, events=events[events.day < events.id.map(registry.people.left)]
    ).dated()
    timed = replace(
        plain, events=plain.events.assign(day=plain.events.day + pd.Timedelta(hours=14))
    )
    results = [
        core.analyze(each.build(MAPPING), core.Options(until=t))
        for each, t in ((plain, 200), (timed, 200.9))
    ]
    assert_equal(*([arm.events for arm in each.burden.arms] for each in results))


def test_comparators_are_drawn_without_repeats_and_with_equal_chances(monkeypatch):
    random = np.random.default_rng(0)
    low = random.integers(90, size=300)
    spans = comparators.Spans(low, np.minimum(low + random.geometric(0.05, 300), 100))
    pools = spans.pools(100)
    wanted, times = np.minimum(pools, 5), np.zeros((300, 100))
    for seed in range(200):
        monkeypatch.setattr(comparators, "SEED", seed)
        span, day = comparators.draw(spans, wanted)
        assert len(set(zip(span, day, strict=True))) == len(span)
        assert_equal(np.bincount(day, minlength=100), wanted)
        times[span, day] += 1
    eligible = (spans.low[:, None] <= range(100)) & (range(100) < spans.high[:, None])
    chance = np.broadcast_to(wanted / pools, times.shape)[eligible]
    z = (times[eligible] - 200 * chance) / np.sqrt(200 * chance * (1 - chance) + 1e-9)
    assert not times[~eligible].any()
    assert z.std() == pytest.approx(1, abs=0.1)


def test_a_large_registry_has_five_comparators_a_starter_who_weigh_as_much_together(monkeypatch):
    monkeypatch.setattr(comparators, "MOST_ROWS", 100)
    data = cohort(subjects=400)
    arms = pd.DataFrame(
        {"day": data.design.zero, "arm": data.arm_at_entry, "share": data.design.share}
    )
    days = arms.groupby(["arm", "day"]).share
    assert_allclose(days.sum()[0], days.sum()[1])
    assert_equal(days.size()[0].to_numpy(), 5 * days.size()[1].to_numpy())


def test_an_age_can_run_up_to_time_zero():
    registry = simulated("new-users")
    born = registry.people.assign(back=registry.people.entered - 20_000)
    variables = (("days_old", "days", "back", "(time zero)"),)
    data = (
        replace(registry, people=born)
        .dated()
        .build(NEW_USERS, variables=variables, covariates=("days_old",))
    )
    assert_allclose(data.gaps[0].x[0], 20_000 + data.design.zero[data.gaps[0].subject], atol=1e-4)


def test_earlier_users_are_warned_of_and_the_washout_removes_them():
    registry = simulated("any-start", 900)
    assert "earlier-users" not in codes(registry.build(MAPPING).notes)
    # Records that begin half a year on.
    people = registry.people.assign(entered=registry.people.entered + 180).query("entered < left")
    late = replace(registry, people=people).each(lambda frame: frame[frame.id.isin(people.id)])
    assert "earlier-users" not in codes(late.build(MAPPING).notes)
    late = replace(late, rx=late.rx[late.rx.day >= late.rx.id.map(people.entered)])
    mended = late.build(
        apply_fix(finding(late.build(MAPPING).notes, "earlier-users").fixes[0], MAPPING)
    )
    assert "earlier-users" not in codes(mended.notes)
    assert mended.design.zero.min() >= 180


@pytest.mark.parametrize("design", ["any-start", "new-users"])
def test_treatment_that_changes_offers_the_fitting_design(design):
    registry = simulated(design)
    plain = replace(NEW_USERS if design == "new-users" else MAPPING, design=None)
    try:
        fixes = finding(registry.build(plain).notes, "few-at-entry").fixes
    except core.InputError as error:
        fixes = error.fixes
    assert registry.build(apply_fix(fixes[0], plain)).design.kind == design
    if design == "any-start":
        rows, mapping = as_rows(registry), replace(ROWS, untreated="none")
        offered = finding(gaps(rows, mapping).notes, "treatment-changes-in-gap").fixes[0]
        assert gaps(rows, apply_fix(offered, mapping)).design.kind == design


@pytest.mark.parametrize(
    ("changes", "code", "setting"),
    [
        ({"design": None, "washout": 30}, "bad-setting", "washout"),
        ({"design": None, "follow": "as-started"}, "bad-setting", "follow"),
        ({"washout": 30, "start_within": 10}, "bad-setting", "start_within"),
        ({"design": "new-users"}, "unsupported", "untreated"),
        ({"untreated": "B"}, "unsupported", "design"),
        ({"washout": 5000}, "one-arm", "washout"),
    ],
)
def test_what_a_design_cannot_take_is_refused(changes, code, setting):
    assert refusal(code, simulated().build, MAPPING, **changes).setting == setting


@pytest.mark.parametrize("follow", ["staying", "as-started"])
@pytest.mark.parametrize("until", [None, 180, 365])
def test_a_heart_transplant_has_no_clear_effect_once_time_zero_is_right(follow, until, tmp_path):
    script = (
        "library(survival); write.csv(cbind(id = 1:103, jasa), 'a.csv'); write.csv(heart, 'b.csv')"
    )
    run_r(tmp_path, "-e", script)
    jasa, heart = (pd.read_csv(tmp_path / name) for name in ("a.csv", "b.csv"))
    shared = core.Mapping(id="id", treatment="transplant", covariates=("age", "surgery"))
    ever = replace(shared, start="accept.dt", stop="fu.date", event="fustat")
    doubt = finding(gaps(jasa.drop(columns="wait.time"), ever).notes, "suspect-immortal-time")
    rows = replace(shared, start="start", stop="stop", event="event", design="any-start")
    for frame, mapping in ((jasa, apply_fix(doubt.fixes[0], ever)), (heart, rows)):
        found = core.analyze(gaps(frame, mapping, follow=follow), core.Options(until=until)).pooled
        assert 0.3 < found.ci_low < 1 < found.ci_high < 3.5


def test_comparators_who_lack_a_covariate_are_counted_and_doubted():
    registry = simulated("any-start", 300)
    people = registry.people
    lacks = ~people.id.isin(registry.rx.id) & (people.id % 3 > 0)
    holed = replace(registry, people=people.assign(age=people.age.mask(lacks)))
    data = holed.build(MAPPING)
    (line,) = (each for each in data.flow.exclusions if "age" in each.reason)
    assert line.removed == data.flow.missing[0].people == lacks.sum()
    assert f"({lacks.sum()} subjects" in finding(data.notes, "missing-values").message
    assert "suspect-left-out" in codes(data.notes)
    # A starter who lacks it was a comparator before, and counts once.
    holed = replace(registry, people=people.assign(age=people.age.mask(people.id < 50)))
    assert holed.build(MAPPING, impute=2).flow.missing[0].people == 50


@pytest.mark.parametrize("lapse", [20, 30])
def test_times_in_years_give_what_days_do(lapse):
    registry, times = simulated("new-users", 300), ["entered", "left", "died", "day"]
    years = registry.each(lambda f: f.assign(**{n: f[n] / 365.25 for n in times if n in f}))
    days = core.analyze(registry.build(NEW_USERS, lapse=lapse), core.Options(until=300))
    data = years.build(NEW_USERS, lapse=lapse, unit="years")
    found = core.analyze(data, core.Options(until=300 / 365.25))
    assert_allclose(figures(found), figures(days), atol=1e-7)
    assert "rx-overlaps" not in codes(data.notes)


@pytest.mark.parametrize(("name", "column"), [("people", "entered"), ("rx", "day")])
def test_a_washout_and_a_latest_start_count_whole_days_beside_a_plain_date(name, column):
    plain, limits = simulated("new-users", 400).dated(), {"washout": 10, "start_within": 30}
    frame = getattr(plain, name)
    frame = frame.assign(**{column: frame[column] + pd.Timedelta(hours=10)})
    timed = replace(plain, **{name: frame})
    assert_equal(*(each.build(NEW_USERS, **limits).ids for each in (plain, timed)))


def test_a_cohort_whose_events_all_precede_time_zero_is_reported_without_an_estimate():
    registry = simulated("new-users")
    start = registry.events.id.map(registry.rx.groupby("id").day.min())
    history = replace(registry, events=registry.events[registry.events.day < start])
    document = describe(core.analyze(history.build(NEW_USERS)))
    assert "not estimable" in document.blocks[2].text
    (table,) = (block for block in document.blocks if getattr(block, "name", "") == "follow-up")
    assert ["Events per 100 units of follow-up", "0", "0"] in [row[:3] for row in table.rows]


def test_the_flow_gives_a_rule_all_whom_it_leaves_out():
    registry = simulated("any-start", 400)
    data = registry.build(MAPPING, keep=("marker>0.5",))
    free = registry.build(MAPPING)
    (line,) = data.record.all("rule")
    lost = set(map(int, free.ids)) - set(map(int, data.ids))
    never_met = set(registry.labs.groupby("id").result.max().loc[lambda top: top <= 0.5].index)
    assert len(lost & never_met) <= line.total.subjects <= len(lost)
    assert line.taken[1].subjects == len(lost & set(registry.rx.id))


def test_new_users_among_whom_all_begin_untreated_are_offered_any_start():
    frame = pd.DataFrame({"id": np.repeat(range(30), 2), "start": [0, 5] * 30, "stop": [5, 9] * 30})
    frame = frame.assign(z=1 * ((frame.start > 0) & (frame.id < 9)), event=1)
    mapping = core.Mapping(id="id", start="start", stop="stop", event="event", treatment="z")
    error = refusal("one-arm", gaps, frame, replace(mapping, design="new-users"))
    assert gaps(frame, apply_fix(error.fixes[0], mapping)).arm_at_entry.sum() == 9


def test_a_refused_design_leaves_the_joined_columns_to_choose_from():
    registry = simulated()
    work = Preparation(table(registry.events))
    mapping = replace(NEW_USERS, prescriptions=None, supply=None, treatment=None)
    mapping = replace(mapping, treated=None, untreated=None, treated_from="entered")
    assert (
        refusal("unsupported", build, work, mapping, table(registry.people)).setting == "treatment"
    )
    assert "site" in work.table.names


def test_a_later_time_zero_is_no_hole_in_the_picture():
    assert "hole" not in timeline_plot(cohort()).note
