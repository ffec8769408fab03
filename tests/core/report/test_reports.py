"""Every format carries the same content, and the analyst's text stays text in each."""

import base64
import html
import re
import shutil
import subprocess
import zipfile
from dataclasses import replace

import docx
import openpyxl
import pypdf
import pytest
from PIL import Image

import core
from core.records.result import Pin
from core.report.content import Plot, Table
from core.report.export import describe, write_figures
from core.report.figures.drawing import render
from core.report.fonts import fallbacks
from core.report.sections.methods import methods_section
from core.report.writers.html import table_for_clipboard
from tests.support import AWKWARD, analyze, awkward, fixed_treatment, refusal, switching


@pytest.fixture(scope="module")
def result():
    frame, mapping = awkward()
    frame.loc[3, "x"] = None
    return analyze(frame, mapping, events=2)


@pytest.fixture(scope="module")
def written(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    for kind in ("html", "docx", "pdf", "xlsx", "json"):
        core.write_report(result, folder / f"r.{kind}", pins=[Pin("_=$first$", result)])
    return folder


def text_of(path):
    match path.suffix:
        case ".html":
            return html.unescape(re.sub("<[^>]*>", " ", path.read_text(encoding="utf-8")))
        case ".docx":
            word = docx.Document(path)
            cells = [cell for table in word.tables for row in table.rows for cell in row.cells]
            return " ".join(part.text for part in [*word.paragraphs, *cells])
        case ".pdf":
            return " ".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
    rows = (row for sheet in openpyxl.load_workbook(path) for row in sheet.values)
    return " ".join(str(value) for row in rows for value in row)


@pytest.mark.parametrize("kind", ["html", "docx", "pdf", "xlsx"])
def test_content_text_and_privacy(kind, result, written):
    text = " ".join(text_of(written / f"r.{kind}").split())
    titles = [b.title for b in describe(result).blocks if isinstance(b, Table | Plot)]
    wanted = [
        *titles,
        "Baseline, before and after",
        "Specifications compared",
        "A missing value in “x”",
    ]
    wanted += [
        f"{result.pooled.ci_low:.2f} to {result.pooled.ci_high:.2f}",
        result.diagnostics.provenance.sha256,
    ]
    drawable = [name for name in AWKWARD if kind != "pdf" or name != "年齢"]
    assert [each for each in wanted + drawable if each not in text] == []
    assert "secret" not in text


@pytest.mark.skipif(not (shutil.which("pdftotext") and fallbacks("年")), reason="needs a CJK font")
def test_the_pdf_finds_a_font_for_other_scripts(written):
    # pypdf cannot decode this font's embedded character map.
    assert "年齢".encode() in subprocess.check_output(["pdftotext", written / "r.pdf", "-"])


def test_identifiers_only_when_asked(result, written, tmp_path):
    assert b"secret" not in (written / "r.json").read_bytes()
    core.write_report(result, tmp_path / "r.html", identifiers=True)
    assert result.diagnostics.weights[0].largest[0].subject in text_of(tmp_path / "r.html")


def test_html_is_self_contained_and_its_figures_hold_the_text(written):
    page = (written / "r.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    figures = "".join(
        base64.b64decode(each).decode() for each in re.findall(r'base64,([^"]*)"', page)
    )
    assert "<b>" not in figures
    assert [name for name in [*AWKWARD, "_=$first$"] if name not in html.unescape(figures)] == []


def test_the_workbook_has_real_numbers_and_no_formula(result, written):
    with zipfile.ZipFile(written / "r.xlsx") as archive:
        assert not any(
            b"<f>" in archive.read(name) for name in archive.namelist() if name.endswith(".xml")
        )
    pooled = next(
        row
        for row in openpyxl.load_workbook(written / "r.xlsx")["3 Results"].values
        if row[0] == "All, pooled"
    )
    assert pooled[4] == pytest.approx(result.pooled.hr, abs=1e-14)


def test_clipboard_text_cannot_become_a_formula():
    as_html, as_text = table_for_clipboard(Table("", ["a"], [["=1+1"], ["<b>"], ['"q']]))
    assert as_text == 'a\n\'=1+1\n<b>\n"""q"\n'
    assert "&lt;b&gt;" in as_html
    assert re.search(r"mso-number-format[^>]*>=1\+1<", as_html)


def test_figures_in_three_formats(result, tmp_path):
    document = describe(result)
    plots = document.plots
    assert len({plot.name for plot in plots}) == len(plots)
    plots = [plot for plot in plots if plot.name == "forest"]
    write_figures(replace(document, blocks=plots), tmp_path, ["png", "svg", "pdf"])
    with Image.open(tmp_path / "forest.png") as picture:
        assert round(picture.info["dpi"][0]) == 300
    assert "All, pooled" in pypdf.PdfReader(tmp_path / "forest.pdf").pages[0].extract_text()
    assert (tmp_path / "forest.svg").read_bytes() == render(plots[0], "svg", width=170 / 25.4)


@pytest.mark.parametrize(
    ("frame", "options", "said", "unsaid"),
    [
        (
            switching,
            {},
            [
                "stabilised",
                "Efron",
                "remaining uncensored",
                "Lin-Wei",
                "nobody dies",
                "changed between",
            ],
            ["bootstrap", "capped"],
        ),
        (
            fixed_treatment,
            {
                "weights": "overlap",
                "ties": "breslow",
                "censoring": "none",
                "truncate": (1, 99),
                "variance": "bootstrap",
                "replicates": 20,
                "common_baseline": True,
                "splines": ("x",),
            },
            [
                "overlap weights",
                "Breslow",
                "percentiles 1 and 99",
                "20 bootstrap",
                "common baseline",
                "splines of x",
                "did not change",
            ],
            ["Efron", "uncensored", "Lin-Wei"],
        ),
    ],
)
def test_methods_follow_the_options_used(frame, options, said, unsaid):
    text = " ".join(block.text for block in methods_section(analyze(frame(), **options)))
    assert [words for words in said + unsaid if words in text] == said


@pytest.mark.parametrize("kind", ["html", "pdf"])
def test_a_result_with_nothing_estimable_still_reports(kind, tmp_path):
    core.write_report(analyze(switching().assign(x=lambda f: f.z)), tmp_path / f"r.{kind}")
    assert "not estimable" in text_of(tmp_path / f"r.{kind}")


def test_simulation_reports(tmp_path):
    result = core.simulate(replace(core.preset(5), replicates=3, marginal_hrs=(3.0,), curves=True))
    for kind in ("html", "pdf", "csv"):
        core.write_report(result, tmp_path / f"s.{kind}")
    text = text_of(tmp_path / "s.html")
    assert all(
        words in text
        for words in ("reconstruction", "/ 0.5904", "Causal graph", "Gap 1: estimates")
    )
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 1 + 2 * 2


def test_an_unknown_format_is_refused(result, tmp_path):
    refusal("unknown-format", core.write_report, result, tmp_path / "r.csv")
