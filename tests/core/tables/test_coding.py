"""Which values mean treated and an event."""

import pytest

from tests.small import GAPS
from tests.support import (
    codes,
    finding,
    gaps,
    histories,
    refusal,
)


@pytest.mark.parametrize(
    ("yes", "no"), [("yes", "No"), ("TRUE", "false"), ("Y", "n"), ("1.0", "0")]
)
def test_plain_flags_are_read_and_shown(yes, no):
    data = gaps(f"id,w,e,z\n1,3,{yes},{no}\n2,4,{no},{yes}\n", GAPS)
    assert histories(data) == {"1": [(3, 1, 0)], "2": [(4, 0, 1)]}
    assert data.labels.treated == data.labels.event == yes.removesuffix(".0")


def test_other_event_codes_are_asked_about_and_counted():
    text = "id,w,e,z\n1,3,0,0\n2,4,1,1\n3,5,2,1\n4,5,2,1\n"
    assert "“2” (2 rows)" in refusal("event-value-needed", gaps, text, GAPS).message
    refusal("event-value-needed", gaps, text.replace("3,0,0", "3,1,0"), GAPS)
    refusal("no-such-value", gaps, text, GAPS, event_values=("3",))
    data = gaps(text, GAPS, event_values=("1",))
    assert data.gaps[0].event.tolist() == [False, True, False, False]
    assert "“2” (2 rows) as censored" in finding(data.notes, "censored-values").message


def test_named_arms_are_asked_about():
    text = "id,w,e,z\n1,3,1,A\n2,4,1,b \n3,5,1,B\n"
    assert refusal("treated-needed", gaps, text, GAPS).setting == "treated"
    data = gaps(text, GAPS, treated="b")
    assert data.gaps[0].treated.tolist() == [False, True, True]
    assert "levels-merged" in codes(data.notes)
    text += "1,6,1,C\n1,7,1,A\n4,1,1,C\n"
    assert refusal("two-arms-needed", gaps, text, GAPS, treated="B").setting == "untreated"
    data = gaps(text, GAPS, treated="B", untreated="A")
    assert histories(data) == {"1": [(3, 1, 0)], "2": [(4, 1, 1)], "3": [(5, 1, 1)]}
    assert (data.flow.exclusions[0].removed, data.flow.exclusions[0].shortened) == (1, 1)
    refusal("one-arm", gaps, "id,w,e,z\n1,3,1,1\n2,4,1,1\n", GAPS)
