"""Each layout's rows, put in order and checked."""

import pytest

from core import Mapping
from tests.small import GAPS, spans
from tests.support import (
    codes,
    finding,
    gaps,
    histories,
    refusal,
    switching,
)

LOG = Mapping(id="id", treatment="z", entry="entry", stop="date", end="end")
WIDE = Mapping(id="id", gap="W{j}", event="D{j}", treatment="Z{j}")


def test_rows_without_an_event_join_the_next():
    data = spans("s,6,9,1,1 s,0,6,0,1")
    assert histories(data)["s"] == [(9, 1, 1)]
    assert codes(data.notes) == {"rows-joined"}
    data = spans("s,0,6,0,1 s,6,9,1,0")
    assert histories(data)["s"] == [(9, 1, 1)]
    assert finding(data.notes, "treatment-changes-in-gap").level == "warning"


@pytest.mark.parametrize(
    ("code", "rows", "line"),
    [
        ("overlap", "s,0,6,1,1 s,5,9,1,1", 4),
        ("repeated-rows", "s,0,6,1,1 s,0,6,1,1", 4),
        ("hole", "s,0,6,1,1 s,7,9,1,1", 4),
        ("negative-time", "s,6,2,1,1", 3),
        ("negative-time", "s,-1,2,1,1", 3),
    ],
)
def test_impossible_rows_name_subject_and_line_and_can_be_left_out(code, rows, line):
    error = refusal(code, spans, rows)
    assert f"“s” (line {line})" in error.message
    assert error.setting == ("pauses" if code == "hole" else "drop_invalid")
    data = spans(rows, drop_invalid=True)
    assert list(histories(data)) == ["ok"]
    assert finding(data.notes, code).subjects == ("s",)
    assert (data.flow.subjects, data.flow.exclusions[0].removed) == (2, 1)


def test_gap_time_rows_that_cannot_be():
    refusal("after-censoring", gaps, "id,w,e,z\n1,3,0,1\n1,4,1,0\n", GAPS)
    refusal("negative-time", gaps, "id,w,e,z\n1,-3,0,1\n2,4,1,0\n", GAPS)
    refusal("repeated-rows", gaps, "id,j,w,e,z\n1,1,3,1,1\n1,1,4,1,0\n", GAPS, order="j")
    assert "line 3" in refusal("missing-id", gaps, "id,w,e,z\n1,3,0,1\n,4,1,0\n", GAPS).message


def test_an_order_column_only_sorts_and_a_skip_is_flagged():
    frame = switching()
    assert histories(gaps(frame.assign(episode=frame.episode * 10 + 5))) == histories(gaps(frame))
    assert "order-skips" in codes(gaps(frame.drop(frame.index[frame.episode == 2][:9])).notes)


def test_zero_length_gaps_noise_and_a_lone_censored_row():
    data = spans("s,0,4,1,1 s,4,8,0,1 s,4,4,1,1 t,0.1,0.3,1,0 u,0,0.2,1,1 v,0,7,0,1")
    found = histories(data)
    assert found["s"] == [(4, 1, 1), (0, 1, 1), (4, 0, 1)]
    assert finding(data.notes, "zero-length-gap").subjects == ("s",)
    assert found["t"][0][0] == found["u"][0][0]
    assert found["v"] == [(7, 0, 1)]


def test_a_missing_first_row_or_a_mistyped_level_is_flagged():
    rows = " ".join(f"{name},0,4,1,1" for name in "abcd")
    assert finding(spans(f"{rows} s,4,9,1,1").notes, "late-start").subjects == ("s",)
    frame = switching()
    frame.loc[:1, "site"] = ["west.", "ＷＥＳＴ"]
    data = gaps(frame)
    assert data.covariates[1].levels == ("north", "south", "west", "west.")
    assert finding(data.notes, "similar-levels").level == "warning"


def test_ids_stay_text():
    data = gaps("id,w,e,z\n007,3,1,1\n7,4,1,0\nab,1,1,0\nAB,2,1,0\n", GAPS)
    assert set(histories(data)) == {"007", "7", "ab", "AB"}
    assert "similar-ids" in codes(data.notes)


def test_event_log_derives_the_last_gap():
    head = "id,entry,date,end,z\n"
    data = gaps(head + "a,10,25,40,1\na,10,15,40,1\nb,0,,30,0\nc,0,8,8,0\n", LOG)
    assert histories(data) == {
        "a": [(5, 1, 1), (10, 1, 1), (15, 0, 1)],
        "b": [(30, 0, 0)],
        "c": [(8, 1, 0)],
    }
    refusal("outside-follow-up", gaps, head + "a,10,45,40,1\nb,0,,30,0\n", LOG, outside="invalid")
    refusal("inconsistent-dates", gaps, head + "a,10,15,40,1\na,10,20,41,0\n", LOG)
    data = gaps(head + "a,0,5,9,1\na,0,,9,0\n", LOG)
    assert histories(data)["a"] == [(5, 1, 1), (4, 0, 0)]
    assert {"undated-row", "suspect-values-timing"} <= codes(data.notes)


def test_wide_files():
    head = "id,W1,D1,Z1,W2,D2,Z2,W3,D3,Z3\n"
    data = gaps(head + "a,1,1,0,2,0,1,,,\nb,3,0,1,,0,1,0,0,1\nc,4,1,1,,,,5,1,1\n", WIDE)
    assert histories(data) == {"a": [(1, 1, 0), (2, 0, 1)], "b": [(3, 0, 1)], "c": [(4, 1, 1)]}
    assert finding(data.notes, "missing-values").subjects == ("c",)
    refusal("after-censoring", gaps, head + "a,1,0,0,2,1,1,,,\n", WIDE)
    refusal("repeated-rows", gaps, head + "a,1,1,0,,,,,,\na,1,1,1,,,,,,\n", WIDE)
    refusal("incomplete-series", gaps, "id,W1,D1,Z1,W2,D2\na,1,1,0,2,1\n", WIDE)


def test_wide_columns_can_have_any_names():
    mapping = Mapping(id="id", gap="t{j}", treatment="arm", series=(("t{j}", ("first", "later")),))
    data = gaps("id,later,first,arm\na,2,1,1\nb,,3,0\n", mapping)
    assert histories(data) == {"a": [(1, 1, 1), (2, 1, 1)], "b": [(3, 1, 0)]}
