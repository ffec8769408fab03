"""Clock times order two things on one day only if both have one."""

import numpy as np
import pandas as pd
import pytest

import core
from tests.support import STAYS, gaps, histories, refusal

SPANS = core.Mapping(id="id", start="a", stop="b", event="e", death_time="died", treatment="z")


def totals(data):
    line = data.timeline
    return line.counts.tolist(), line.deaths.tolist()


def crowded(seed):
    """Stays, deaths and ends that often share a day. Each subject's events are on distinct days."""
    random, rows = np.random.default_rng(seed), []
    for number in range(40):
        entry = random.integers(3)
        end = entry + random.integers(1, 7)
        died = end if random.random() < 0.4 else None
        days = sorted(set(random.integers(entry, end + 1, 3).tolist()))
        rows += [(number, number % 2, entry, d, d + random.integers(2), end, died) for d in days]
    frame = pd.DataFrame(
        rows, columns=["id", "z", "entered", "day", "back", "left", "died"]
    ).astype(float)
    for name in frame.columns[2:]:
        frame[name] = pd.Timestamp("2024-01-01") + frame[name] * pd.Timedelta(days=1)
    return frame


@pytest.mark.parametrize("close", [None, "2024-01-06"])
@pytest.mark.parametrize("timed", ["entered", "day", "back", "left", "died"])
@pytest.mark.parametrize("seed", range(3))
def test_an_hour_in_one_column_changes_no_count(seed, timed, close):
    frame = crowded(seed)
    hours = frame.assign(**{timed: frame[timed] + pd.Timedelta(hours=9.5)})
    assert totals(gaps(hours, STAYS, study_end=close)) == totals(
        gaps(frame, STAYS, study_end=close)
    )


def test_two_clock_times_keep_their_order():
    rows = "id,z,entered,day,back,left,died\nB,0,2024-01-01,,,2024-01-09,\n"
    rows += "A,1,2024-01-01,2024-01-05 12:00,2024-01-05 18:00,2024-01-09,2024-01-05{}\n"
    assert histories(gaps(rows.format(""), STAYS))["A"] == [(4.5, 1, 1)]
    refusal("after-death", gaps, rows.format(" 06:00"), STAYS)


def test_a_day_of_death_counted_from_entry():
    rows = "id,z,entered,day,back,left,died\nB,0,2024-01-01,,,9,\n"
    rows += "A,1,2024-01-01,2024-01-05 12:00,2024-01-05 18:00,4,4\n"
    assert totals(gaps(rows, STAYS)) == ([1, 0], [True, False])


def test_start_and_stop_rows():
    rows = "id,z,a,b,e,died\nB,0,2024-01-01,2024-01-09,0,\n"
    rows += "A,1,2024-01-01,2024-01-03 12:00,1,2024-01-05\n"
    rows += "A,1,2024-01-03,2024-01-05 06:00,1,2024-01-05\n"
    data = gaps(rows, SPANS)
    assert histories(data)["A"] == [(2.5, 1, 1), (1.75, 1, 1)]
    assert data.timeline.died.tolist() == [True, False]
