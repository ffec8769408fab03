"""The cases in ../shared/cases: one cohort in forms that are easily misread."""

import json

import pytest

from core.cli.run import run
from tests.support import SHARED

FOLDER = SHARED.parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_bytes()) if FOLDER.is_dir() else []


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']}-{case['expect']}")
def test_case(case, capsys, monkeypatch):
    monkeypatch.chdir(FOLDER)

    def answer(*arguments):
        status = run(["analyze", *arguments, "--json", "-"])
        printed = capsys.readouterr()
        assert status in (0, 2), printed.err
        return json.loads(printed.out) if printed.out else None, printed.err

    def figures(found):
        rows = [*found["estimates"], found["pooled"]]
        return [row[key] for row in rows for key in ("n", "n_events", "horizon", "log_hr", "se")]

    found, said = answer(case["file"], *case["args"])
    flagged = found is None or found["findings"][0]["code"].startswith("suspect-")
    if "like" in case and not (flagged and "flagged" in case["expect"]):
        assert found, said
        assert figures(found) == pytest.approx(figures(answer(*case["like"])[0]), abs=1e-9)
    assert flagged == (case["expect"] in ("flagged", "same-or-flagged")), said


TIME = json.loads((FOLDER / "time" / "cases.json").read_bytes()) if FOLDER.is_dir() else []
REPORTED = [c for c in TIME if c["group"] == "report" or c["file"] == "died-in-hospital.csv"]


@pytest.mark.parametrize("case", REPORTED, ids=lambda case: case["file"])
def test_what_is_reported(case, tmp_path, monkeypatch):
    monkeypatch.chdir(FOLDER / "time")

    def answer(*arguments):
        outputs = ["--json", str(tmp_path / "r.json"), "--report", str(tmp_path / "r.html")]
        assert run(["analyze", *arguments, *outputs]) == 0
        return json.loads((tmp_path / "r.json").read_bytes())

    def totals(found):
        return [[arm[n] for n in ("subjects", "events", "deaths")] for arm in found["follow_up"]]

    found, page = answer(case["file"], *case["args"]), (tmp_path / "r.html").read_text("utf-8")
    assert all(text in page for text in case.get("says", ()))
    assert not any(text in page for text in case.get("never", ()))
    if case["expect"] == "same-totals":
        assert totals(found) == totals(answer(*case["like"]))
    elif case["expect"] == "same-or-flagged":
        doubt = found["findings"][0]
        assert doubt["code"].startswith("suspect-")
        mended, like = (
            answer(case["file"], *case["args"], *doubt["fixes"][0]["flags"].split()),
            answer(*case["like"]),
        )
        assert [mended[n] for n in ("estimates", "burden")] == [
            like[n] for n in ("estimates", "burden")
        ]
