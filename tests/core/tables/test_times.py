"""Columns of dates."""

from dataclasses import replace

import pytest

from tests.small import BASE, SPANS
from tests.support import (
    gaps,
    histories,
    refusal,
)


@pytest.mark.parametrize(
    ("start", "stop"),
    [
        ("2024-02-01", "2024-02-13"),
        ("20240125", "20240206"),
        ("01/02/2024", "13/02/2024"),
        ("2/1/24", "2/13/24"),
        ("01.02.2024", "13.02.2024"),
        ("01FEB2024", "13-Feb-24"),
        ('"Feb 1, 2024"', "13 February 2024"),
        ("2024-02-01T13:00:00+01:00", "2/13/2024 12:00 PM"),
    ],
)
def test_dates(start, stop):
    data = gaps(f"id,a,b,e,z\n1,{start},{stop},1,1\n2,{start},{stop},1,0\n", SPANS)
    assert (histories(data)["1"], data.labels.unit) == ([(12, 1, 1)], "days")


def test_dates_that_do_not_settle_their_order():
    text = "id,a,b,e,z\n1,01/02/2024,01/03/2024,1,1\n2,01/01/2024,02/02/2024,1,0\n"
    assert refusal("ambiguous-date", gaps, text, SPANS).setting == "date_order"
    lengths = [
        histories(gaps(text, SPANS, date_order=o))["1"][0][0] for o in ("day-first", "month-first")
    ]
    assert lengths == [29, 1]
    refusal("mixed-dates", gaps, text + "3,13/01/2024,01/14/2024,1,0\n", SPANS)
    assert (
        "line 4"
        in refusal("not-a-date", gaps, text + "3,13/01/2024,30/02/2024,1,0\n", SPANS).message
    )


def test_dates_alone_are_not_cumulative_times():
    text = "id,b,e,z\n1,2024-02-01,1,1\n2,2024-03-01,1,0\n"
    refusal("dates-need-start", gaps, text, replace(BASE, stop="b"))
