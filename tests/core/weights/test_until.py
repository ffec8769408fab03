"""The time of the comparison, where it is rounded."""

import pytest

import core
from core.report.export import describe
from core.weights.until import round_time
from tests.support import DEATHS, deaths, gaps


@pytest.mark.parametrize(
    ("time", "unit", "rounded"),
    [
        *((630, "days", 540), (365, "days", 365), (364, "days", 270), (1500, "days", 1460)),
        *((20.7, "months", 18), (37, "months", 36), (1.7, "years", 1.5), (110, "weeks", 104)),
        *((5.5, "days", 5), (0.1 + 0.2, "", 0.3), (0.0171, "years", 0.015), (999, "cycles", 800)),
    ],
)
def test_a_round_time_is_never_later(time, unit, rounded):
    assert round_time(time, unit) == rounded


def test_rounding_gives_what_the_round_time_would_and_the_methods_say_so():
    data = gaps(deaths(), DEATHS, unit="months")
    exact, rounded = (core.analyze(data, core.Options(round_until=on)) for on in (False, True))
    time = round_time(exact.burden.until, "months")
    assert time < exact.burden.until
    assert rounded.burden == core.analyze(data, core.Options(until=time)).burden
    said = " ".join(describe(rounded).texts())
    assert f"arms at {time:g} months, rounded down from {exact.burden.until:g} months, when" in said
    assert core.analyze(data, core.Options(until=7.7, round_until=True)).burden.until == 7.7
