"""The manual's examples work as printed."""

import json
import re
import shlex

import pytest

import core
from core.cli.arguments import apply, make_parser
from core.cli.run import run
from tests.support import ROOT, deaths, gaps, histories

DOCS = ROOT / "docs"
LAYOUTS = re.findall(
    r"\*\*[^*]+:\*\* `([^`]+)`.*?```csv\n(.*?)```",
    (DOCS / "preparing-data.md").read_text(encoding="utf-8"),
    re.DOTALL,
)


@pytest.mark.parametrize("number", range(6))
def test_each_layout_describes_the_same_subjects(number):
    flags, text = LAYOUTS[number]
    words = f"analyze f {flags} --id id --treatment drug --covariates age".split()
    data = gaps(text, apply(core.Mapping(), make_parser().parse_args(words)))
    assert histories(data) == {"A": [(30, 1, 1), (45, 1, 1), (25, 0, 1)], "B": [(90, 0, 0)]}


def test_the_public_api_is_the_documented_one(monkeypatch, capsys):
    page = (DOCS / "python-api.md").read_text(encoding="utf-8")
    assert [name for name in core.__all__ if f"`{name}" not in page] == []
    assert all(callable(getattr(core, name)) for name in core.__all__)
    monkeypatch.chdir(ROOT)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    _, low, high = map(float, capsys.readouterr().out.split())
    assert low < 0.62 < high  # simulated with a conditional hazard ratio of 0.6


def test_the_readmes_command_writes_a_report(monkeypatch, tmp_path):
    page = (ROOT / "README.md").read_text(encoding="utf-8")
    words = re.search(r"run.py (analyze .*?)```", page, re.DOTALL)[1].replace("\\", "").split()
    monkeypatch.chdir(ROOT)
    assert run([*words[:-1], str(tmp_path / words[-1])]) == 0
    assert (tmp_path / "report.docx").stat().st_size > 10_000


def test_the_registrys_command_finds_its_effect(monkeypatch, capsys):
    page = (DOCS / "designs.md").read_text(encoding="utf-8")
    words = shlex.split(
        re.search(r"recurra (analyze .*?)```", page, re.DOTALL)[1].replace("\\", "")
    )
    monkeypatch.chdir(ROOT / "resources" / "examples")
    assert run([*words, "--json", "-"]) == 0
    ratio = json.loads(capsys.readouterr().out)["burden"]["count_ratio"]
    assert ratio["ci_low"] < 0.7 < ratio["ci_high"] < 1


def test_every_flag_that_the_manual_names_exists(capsys):
    run(["analyze", "--help-all"])
    run(["simulate", "--help"])
    known = set(re.findall(r"--[a-z][a-z-]*", capsys.readouterr().out))
    pages = "".join(path.read_text(encoding="utf-8") for path in DOCS.glob("*.md"))
    assert set(re.findall(r"--[a-z][a-z-]*[a-z]", pages)) - known == set()


def test_the_short_help_fits_two_screens_and_its_example_runs(capsys, monkeypatch, tmp_path):
    assert run(["analyze", "--help"]) == 0
    short = capsys.readouterr().out
    assert len(short.splitlines()) <= 48
    assert max(map(len, short.splitlines())) <= 80
    run(["analyze", "--help-all"])
    flags, known = (set(re.findall(r"--[a-z-]+", t)) for t in (short, capsys.readouterr().out))
    assert flags < known
    names = ["patient", "from", "to", "readmitted", "drug", "age", "sex"]
    frame = deaths()[["id", "start", "stop", "event", "z", "x", "site"]].set_axis(names, axis=1)
    monkeypatch.chdir(tmp_path)
    frame.to_csv("stays.csv", index=False)
    words = re.search(r"example:\s+recurra (.*?)\n\n", short, re.DOTALL)[1].replace("\\", "")
    assert run(words.split()) == 0
    assert (tmp_path / "report.docx").exists()


def test_every_link_leads_to_a_page_and_a_heading():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    broken = []
    for page in [ROOT / "README.md", *DOCS.glob("*.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, link))
    assert broken == []
