"""Stays, transfers and merged events in an event log."""

import core
from tests.support import finding, gaps, histories, refusal

SMALL = core.Mapping(id="id", treatment="z", entry="entry", stop="on", end="end")


def small(rows, **changes):
    text = f"id,z,entry,end,on,off,grade\nother,0,0,90,,,\n{rows.replace(' ', chr(10))}\n"
    return gaps(text, SMALL, **changes)


def test_episodes_by_hand():
    # Before entry, spanning it, a stay with a transfer and one on its last day, then after the end.
    times = [(2, 4), (8, 13), (20, 30), (22, 25), (30, 33), (50, 52), (120, 125)]
    data = small(" ".join(f"a,1,10,100,{on},{off},1" for on, off in times), resume="off")
    assert histories(data)["a"] == [(7, 1, 1), (17, 1, 1), (48, 0, 1)]
    timeline = data.timeline
    assert list(zip(timeline.start, timeline.stop, strict=True))[:3] == [
        (3, 10),
        (23, 40),
        (42, 90),
    ]
    for code, words in {
        "events-before-entry": "2 events",
        "transfers": "2 events",
        "events-after-end": "1 event ",
    }.items():
        assert finding(data.notes, code).message.startswith(words)


def test_follow_up_that_ends_in_hospital():
    data = small("a,1,0,50,45,60,1 b,1,10,50,5,70,1 c,1,0,50,45,,1", resume="off")
    assert histories(data) == {"a": [(45, 1, 1)], "c": [(45, 1, 1)], "other": [(90, 0, 0)]}
    assert data.timeline.end.tolist() == [50, 50, 90]
    assert [e.removed for e in data.flow.exclusions] == [1, 0]
    refusal("negative-time", small, "a,1,0,50,45,40,1", resume="off")


def test_merging_and_choosing_events():
    rows = " ".join(
        f"a,1,0,100,{on},,{grade}" for on, grade in [(10, 3), (10, 1), (15, 3), (21, 2), (60, 4)]
    )
    assert [gap[0] for gap in histories(small(rows))["a"]] == [10, 0, 5, 6, 39, 40]
    assert [gap[0] for gap in histories(small(rows, merge_within=0))["a"]] == [10, 5, 6, 39, 40]
    assert [gap[0] for gap in histories(small(rows, merge_within=6))["a"]] == [10, 39, 40]
    data = small(rows, count_if=("grade>=3",))
    assert [gap[0] for gap in histories(data)["a"]] == [10, 5, 45, 40]
    assert finding(data.notes, "events-not-counted").message.startswith("2 events")
    text = "id,w,e,z,code\na,10,1,1,I50.1\na,5,1,1,J18\na,7,1,1,i50.9\nb,9,0,0,\n"
    mapping = core.Mapping(id="id", gap="w", event="e", treatment="z", count_if=("code=I50*",))
    assert histories(gaps(text, mapping))["a"] == [(10, 1, 1), (12, 1, 1)]


def test_dropping_invalid_rows_of_one_log_is_as_released_and_offers_better():
    data = small("a,1,10,100,5,,1 b,1,0,9,,,1", drop_invalid=True)
    assert "a" not in histories(data)
    (better,) = finding(data.notes, "outside-follow-up").fixes
    assert better.changes == (("outside", "skip"),)


def test_values_at_an_event_describe_the_next_gap_when_there_is_a_baseline_row():
    text = "id,z,entry,end,on\na,0,0,50,\na,1,,,10\na,,,,30\nb,1,0,9,\n"
    assert histories(gaps(text, SMALL, fill_down=True))["a"] == [(10, 1, 0), (20, 1, 1), (20, 0, 1)]
