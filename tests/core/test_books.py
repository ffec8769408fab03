"""What the files hold equals what was analysed plus what each step took."""

from dataclasses import replace

import pytest

import core
from core.cli.run import run
from core.follow_up.ledger import Ledger
from core.records.record import Tally, UnbalancedError, total
from core.report.export import describe
from core.report.sections.methods import methods_section
from core.weights import study_time
from tests.analyses import ARMS
from tests.support import DEATHS, REFERENCE, analyze, deaths, gaps, table

# Each subject and stay is here for one step.
PATIENTS = """id,z,age,entry,end,died
in,1,60,0,100,100
other,0,60,0,300,
young,1,40,0,100,100
ageless,0,,0,100,
late death,0,60,0,100,150
closed,1,60,0,300,300
third,2,60,0,100,
"""
STAYS = """id,on,off,grade
in,-5,-4,3
in,10,15,3
in,12,13,3
in,18,19,3
in,50,51,1
in,70,71,3
young,10,11,3
young,20,21,3
stranger,10,11,3
late death,120,121,3
closed,250,251,3
third,10,11,3
other,40,41,3
"""
MAPPING = core.Mapping(
    id="id",
    treatment="z",
    treated="1",
    untreated="0",
    entry="entry",
    stop="on",
    resume="off",
    end="end",
    death_time="died",
    keep=("age>=50",),
    count_if=("grade>=2",),
    merge_within=5,
    study_end="200",
)


def test_every_step_by_hand():
    record = core.build_gaps(table(STAYS), MAPPING, table(PATIENTS, "patients.csv")).record
    # The untreated, the treated, and any other.
    assert record.held == (Tally(3, 2, 1), Tally(3, 9, 3), Tally(2, 2, 0))
    assert {
        step.code: [(arm, *vars(own).values()) for arm, own in enumerate(step.taken) if own]
        for step in record.taking("cohort")
    } == {
        "ids-unmatched": [(2, 1, 1, 0)],
        "rule": [(1, 1, 2, 1)],
        "rule-unknown": [(0, 1, 0, 0)],
        "events-before-entry": [(1, 0, 1, 0)],
        "events-after-end": [(0, 0, 1, 0)],
        "transfers": [(1, 0, 1, 0)],
        "events-not-counted": [(1, 0, 1, 0)],
        "death-after-end": [(0, 0, 0, 1)],
        "events-after-close": [(1, 0, 1, 0)],
        "death-after-close": [(1, 0, 0, 1)],
        "events-merged": [(1, 0, 1, 0)],
        "other-treatment": [(2, 1, 1, 0)],
    }
    assert record.cohort == (Tally(2, 1, 0), Tally(2, 2, 1), Tally())


def test_a_step_that_takes_in_silence_is_a_fault(monkeypatch, capsys):
    monkeypatch.setattr(Ledger, "take_events", lambda *_: None)
    with pytest.raises(UnbalancedError, match="cohort"):
        gaps(deaths(), DEATHS, merge_within=1)
    flags = "--id id --start start --stop stop --event event --treatment z --merge-within 1"
    assert run(["analyze", str(REFERENCE / "deaths.csv"), *flags.split(), "--json", "-"]) == 1
    assert not capsys.readouterr().out


def test_so_is_a_death_that_the_counts_lose(monkeypatch):
    whole = study_time.one_arm
    monkeypatch.setattr(
        study_time,
        "one_arm",
        lambda f, chosen: whole(replace(f, died=f.died & (f.end > 2)), chosen),
    )
    with pytest.raises(UnbalancedError, match="counts"):
        analyze(deaths(), DEATHS)


def test_the_estimates_accounts_equal_the_files():
    frame = deaths().assign(j=lambda f: f.groupby("id").cumcount() + 1)
    record = analyze(
        frame, replace(DEATHS, treatment="s"), events=2, horizon=5, until=9
    ).facts.record
    taken = {step.code: step.total for step in record.steps if step.account}
    stays = (frame.s == frame.z).groupby(frame.id).cummin()
    long, late = frame.stop - frame.start > 5, frame.stop > 9
    assert taken == {
        "gaps-left-out": Tally(0, frame.event[frame.j > 2].sum()),
        "beyond-horizon": Tally(0, frame.event[(frame.j <= 2) & long].sum()),
        "after-until": Tally(0, frame.event[late].sum(), frame.death[late].sum()),
        "after-leaving": Tally(
            0, frame.event[~late & ~stays].sum(), frame.death[~late & ~stays].sum()
        ),
    }


def named(result, name):
    return [block for block in describe(result).blocks if getattr(block, "name", "") == name]


def test_three_arms_are_all_in_the_count_the_flow_and_table_1():
    frame = deaths()
    frame = frame.assign(site=frame.site.mask(frame.id % 10 == 0))
    result = analyze(frame, replace(ARMS, by=("site",), covariates=("x",)))
    people = frame.groupby("id").agg({"arm": "first", "site": "first", "event": "sum"})
    sizes = people.arm.value_counts()
    assert "We studied 300 subjects." in methods_section(result)[0].text
    assert [f"{sizes[arm]})" for arm in ("A", "B", "usual")] == [
        title.split("\xa0")[-1] for title in named(result, "baseline")[0].header[1:4]
    ]
    assert named(result, "books")[0].header == ["", "Arm A", "Arm B", "Usual", "All"]
    for contrast, arm in zip(result.contrasts, "AB", strict=True):
        pair, (found,) = people[people.arm.isin([arm, "usual"])], contrast.subgroups
        assert found.unknown == pair.site.isna().sum()
        assert [(level.subjects, level.events) for level in found.levels] == list(
            pair.groupby("site").event.agg(["size", "sum"]).itertuples(index=False, name=None)
        )


def test_the_headline_counts_the_events_of_gaps_that_lack_a_value():
    frame = deaths()
    result = analyze(frame.assign(x=frame.x.mask(frame.start > 5)), DEATHS)
    assert f" of {frame.event.sum()} events." in " ".join(describe(result).texts())


def test_those_whom_a_rule_leaves_out_need_not_be_valid_to_be_counted():
    frame = deaths().astype({"event": str, "z": str})
    out = frame.id > 250
    frame.loc[out & (frame.id % 2 == 0), ["event", "z"]] = "?"
    frame["z"] = frame.z.replace({"1": "drug", "0": "none"})
    recoded = {"variables": (("given", "levels", "z", "drug", "yes", "none", "no"),)}
    record = gaps(frame, DEATHS, keep=("id<=250",), treatment="given", **recoded).record
    left = (
        frame[out]
        .groupby("z")
        .agg({"id": "nunique", "event": lambda e: (e == "1").sum(), "death": "sum"})
    )
    assert record.first("rule").taken == tuple(Tally(*left.loc[z]) for z in ("none", "drug", "?"))


def test_a_result_from_before_the_record_says_so_and_keeps_its_flow():
    old = core.load_project(REFERENCE.parent / "release" / "0.2.0.recurra")
    assert "kept no record" in methods_section(old.result)[0].text
    assert total(old.result.facts.record.cohort).subjects == old.result.estimates[0].n
    several = old.pins[0].result
    assert "We studied 400 subjects." in " ".join(describe(several).texts())
