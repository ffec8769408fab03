"""The cases in ../shared/cases: one cohort in forms that are easily misread."""

import json
import re

import pytest

from core.cli.run import run
from tests.support import SHARED

FOLDER = SHARED.parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_bytes()) if FOLDER.is_dir() else []
TIME = json.loads((FOLDER / "time" / "cases.json").read_bytes()) if FOLDER.is_dir() else []


@pytest.fixture
def answer(capsys):
    """The JSON of a command, or None if it is refused, and what it said on standard error."""

    def call(*arguments):
        status = run(["analyze", *arguments, "--json", "-"])
        printed = capsys.readouterr()
        assert status in (0, 2), printed.err
        return json.loads(printed.out) if printed.out else None, printed.err

    return call


def figures(found):
    rows = [*found["estimates"], found["pooled"]]
    return [row[key] for row in rows for key in ("n", "n_events", "horizon", "log_hr", "se")]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']}-{case['expect']}")
def test_case(case, answer, monkeypatch):
    monkeypatch.chdir(FOLDER)

    found, said = answer(case["file"], *case["args"])
    flagged = found is None or found["findings"][0]["code"].startswith("suspect-")
    if "like" in case and not (flagged and "flagged" in case["expect"]):
        assert found, said
        assert figures(found) == pytest.approx(figures(answer(*case["like"])[0]), abs=1e-9)
    assert flagged == (case["expect"] in ("flagged", "same-or-flagged")), said


def compared(found, expect):
    gaps = figures(found)
    totals = [arm[n] for arm in found["follow_up"] for n in ("subjects", "events", "deaths")]
    if expect != "same":
        return {"same-gaps": gaps, "same-totals": totals}[expect]
    effects = (found["burden"][name] or {} for name in ("count_ratio", "death_hr"))
    return [*gaps, *totals, *(value for effect in effects for value in effect.values())]


@pytest.mark.parametrize("case", TIME, ids=lambda c: f"{c['group']}-{c['file']}-{c['args'][1]}")
def test_time_case(case, tmp_path, monkeypatch, answer):
    monkeypatch.chdir(FOLDER / "time")
    expect, page = case["expect"], tmp_path / "r.html"

    arguments = [case["file"], *case["args"], *["--report", str(page)] * (expect == "says")]
    found, said = answer(*arguments)
    warned = [f for f in found["findings"] if f["level"] == "warning"] if found else []
    doubts = [f for f in warned if f["code"].startswith("suspect-")]
    if expect == "flagged":
        assert doubts or not found
        return
    if expect == "same-or-flagged":
        # Its first remedy must give the right answer.
        flags = doubts[0]["fixes"][0]["flags"] if found else re.search(r"\[(--[^]|]*)", said)[1]
        (found, said), expect, doubts = answer(*arguments, *flags.split()), "same", []
    assert found, said
    if expect == "warns":
        assert case["code"] in [f["code"] for f in warned]
    elif expect == "says":
        text = page.read_text("utf-8")
        assert all(each in text for each in case["says"])
        assert not any(each in text for each in case.get("never", ()))
    elif expect == "unflagged":
        assert not doubts
    else:
        like = compared(answer(*case["like"])[0], expect)
        assert compared(found, expect) == pytest.approx(like, abs=1e-9)
