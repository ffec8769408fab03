"""Whether a row's values hold before or after its time."""

from dataclasses import replace

import pandas as pd
import pytest

import core
from core.records.setting import apply_fix
from tests.support import DEATHS, deaths, finding, gaps, histories, refusal, suspicions

LOG = core.Mapping(id="id", stop="day", end="end", event="event", treatment="s", covariates=("x",))
TRUTH = histories(gaps(deaths(), DEATHS, treatment="s"))


def dated_rows(baseline=0, closed=False):
    """A row at entry, and one at each event with the treatment that was chosen then."""
    frame = deaths().assign(end=lambda f: f.groupby("id").stop.transform("max"))
    ending = frame.assign(day=frame.stop, s=frame.groupby("id").s.shift(-1).fillna(frame.s))
    first = frame[frame.start == 0].assign(day=baseline, event=None if baseline is None else 0)
    rows = ending if closed else ending[ending.event == 1]
    both = [*first.to_dict("records"), *rows.to_dict("records")]
    return pd.DataFrame(both)[["id", "day", "end", "event", "s", "x"]].sample(
        frac=1, random_state=0
    )


FORMS = {
    "a log": (dated_rows(), LOG),
    "filled down": (
        dated_rows().assign(x=lambda f: f.x.where(f.day == 0)),
        replace(LOG, fill_down=True),
    ),
    "measured before entry": (dated_rows(-30), LOG),
    "times since entry": (dated_rows(closed=True), replace(LOG, end=None)),
    "an undated baseline": (dated_rows(None, True), replace(LOG, end=None, fill_down=True)),
}


@pytest.mark.parametrize("form", FORMS)
def test_it_is_a_doubt_whose_button_gives_the_truth(form):
    frame, mapping = FORMS[form]
    asked = gaps(frame, mapping)
    assert histories(asked) != TRUTH
    after = gaps(
        frame, apply_fix(finding(suspicions(asked), "suspect-values-timing").fixes[0], mapping)
    )
    assert (histories(after), suspicions(after)) == (TRUTH, [])
    before = gaps(frame, mapping, values_hold="before")
    assert (histories(before), suspicions(before)) == (histories(asked), [])


def test_no_doubt_where_it_cannot_matter_or_is_plain():
    steady = dated_rows().assign(s=lambda f: f.id % 2)
    assert not suspicions(gaps(steady, LOG))
    assert not suspicions(gaps(deaths(), replace(LOG, stop="stop", end=None)))
    plain = gaps(dated_rows(None), LOG, fill_down=True)
    assert (histories(plain), suspicions(plain)) == (TRUTH, [])


def small(rows, **changes):
    text = "id,day,end,event,s,x\nB,0,50,0,0,9\n" + rows.replace(" ", "\n")
    return gaps(text, LOG, **{"values_hold": "after"} | changes)


def test_an_event_is_never_in_the_values_of_the_gap_that_it_ends():
    # An event on the day of entry, then one with a visit after it on the same day.
    data = small("A,0,50,1,1,2 A,0,50,0,0,1 A,20,50,0,1,4 A,20,50,1,0,3")
    assert histories(data)["A"] == [(0, 1, 0), (20, 1, 1), (30, 0, 1)]
    assert [gap.x[0, gap.subject == 0][0] for gap in data.gaps] == [1, 2, 4]


def test_rules_take_the_latest_values_at_entry():
    data = small("A,-90,50,0,1,1 A,-5,50,0,1,7 A,20,50,1,0,3", keep=("x>5",))
    assert (list(data.ids), data.gaps[0].x[0].tolist()) == (["A", "B"], [7, 9])


def test_values_after_a_row_need_one_at_entry():
    rows = "A,10,50,1,1,1 A,20,50,1,0,1"
    assert "line 3" in refusal("no-entry-row", small, rows).message
    doubt = finding(small(rows, values_hold=None).notes, "suspect-values-timing")
    assert (len(doubt.fixes), "row at entry" in doubt.remedy) == (1, True)
    assert (
        refusal("bad-setting", gaps, deaths(), DEATHS, values_hold="after").setting == "values_hold"
    )


def test_subgroups_take_the_values_at_entry_where_nothing_else_changes():
    rows = "id,day,end,z,stage\nA,,9,1,early\nA,5,9,1,late\nB,,9,0,late\nC,,9,0,early\n"
    log = core.Mapping(id="id", stop="day", end="end", treatment="z", by=("stage",))
    assert finding(suspicions(gaps(rows, log)), "suspect-values-timing")
    (levels,) = gaps(rows, log, values_hold="after").at_entry.values()
    assert levels.tolist() == [0, 1, 0]


def test_a_rule_on_a_changing_column_needs_a_row_at_entry():
    rows = "id,day,end,z,ward\nA,3,9,1,n\nA,5,9,1,s\nB,,9,0,n\n"
    log = core.Mapping(id="id", stop="day", end="end", treatment="z", keep=("ward=n",))
    assert finding(suspicions(gaps(rows, log)), "suspect-values-timing")
    refusal("no-entry-row", gaps, rows, replace(log, values_hold="after"))
