"""The report as a co-author and a journal meet it."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date

import docx
import pypdf
import pytest
from PIL import Image

import core
from core.cli.run import run
from core.records.figure import FigureStyle
from core.report import fonts
from core.report.content import Plot, Remarks, Table
from core.report.export import describe, write_figure
from core.report.figures.drawing import render
from tests.analyses import sampled
from tests.support import DEATHS, FLAGS, SWITCHING, analyze, deaths, gaps, refusal, switching

NAMED = replace(
    DEATHS,
    event_name="readmission",
    unit="months",
    labels=(("z", "1", "Chemotherapy"), ("z", "0", "none"), ("x", "Risk score")),
)


@pytest.fixture(scope="module")
def result():
    return analyze(deaths(), NAMED, until=12, recommended=True)


def named(document, name):
    return next(block for block in document.blocks if getattr(block, "name", "") == name)


def test_the_subjects_tables_hold_what_the_file_does(result):
    document, frame = describe(result), deaths()
    treated = (
        frame[frame.z == 1]
        .groupby("id")
        .agg({"x": "first", "stop": "max", "death": "max", "event": "sum", "site": "first"})
    )
    baseline, rows = named(document, "baseline"), named(document, "follow-up").rows
    assert baseline.label == "Table 1"
    assert baseline.header[1].endswith(f"{len(treated)})")
    assert baseline.rows[0][0] == "Risk score"
    mean, sd = map(float, re.findall(r"[-\d.]+", baseline.rows[0][1]))
    assert (mean, sd) == pytest.approx((treated.x.mean(), treated.x.std()), abs=0.006)
    assert baseline.rows[1][1].startswith(f"{(treated.site == 'north').sum()} (")
    found, years = {row[0]: row[1] for row in rows}, treated.stop.sum() / 12
    assert found["Follow-up, person-years"].value == pytest.approx(years)
    rate = found["Readmissions per 100 person-years"].value
    assert rate == pytest.approx(100 * treated.event.sum() / years)
    assert found["Follow-up ended by death"].startswith(f"{treated.death.sum()} (")


def test_everything_is_numbered_and_every_citation_has_its_reference(result):
    document = describe(result)
    for kind in (Table, Plot):
        labels = [b.label.split()[1] for b in document.blocks if isinstance(b, kind) and b.label]
        main = sum(label.isdigit() for label in labels)
        wanted = [*map(str, range(1, main + 1)), *(f"A{k + 1}" for k in range(len(labels) - main))]
        assert labels == wanted
    texts = list(document.texts())
    cited = [n for text in texts for n in re.findall(r" (\[\d\])", text)]
    assert cited == [text[:3] for text in texts if text.startswith("[")] != []
    assert str(date.today().year) in document.subtitle
    assert "constant" not in "".join(named(document, "risks").header)


def test_the_short_pdf_is_short_and_all_vectors(result, tmp_path):
    core.write_report(result, tmp_path / "r.pdf", appendix=False)
    pages = pypdf.PdfReader(tmp_path / "r.pdf").pages
    text = " ".join(page.extract_text() for page in pages)
    assert len(pages) <= 6
    assert not any(page.images for page in pages)
    assert "Standardised mean difference" in text
    assert "Appendix" not in text


def test_death_that_differs_is_in_the_headline():
    design = core.Design(scenario="cohort", death_rate=0.25, death_hr=2)
    data = sampled(core.Study(design=design, subjects=1500, conditional_hrs=(1,)))
    lead = describe(core.analyze(data)).blocks[1]
    assert lead.lead
    assert "death differs" in lead.text


def test_a_suspicion_comes_first_in_every_output(tmp_path, capsys):
    frame = switching()
    frame = frame.assign(x=frame.x.mask(frame.id % 40 == 0, 999))
    first = describe(analyze(frame)).blocks[1]
    assert isinstance(first, Remarks)
    assert first.findings[0].code == "suspect-missing-code"
    frame.to_csv(tmp_path / "d.csv", index=False)
    assert run(["analyze", str(tmp_path / "d.csv"), *FLAGS]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("warning [suspect-")
    assert printed.err.startswith("warning [suspect-")
    assert "An event is event = 1" in printed.out


@pytest.mark.parametrize("kind", ["pdf", "docx", "xlsx", "html"])
def test_a_very_long_level_and_right_to_left_text_are_exported(kind, tmp_path):
    frame = deaths().replace({"north": "long " * 900, "south": "مستشفى الجنوب"})
    result = analyze(frame, replace(DEATHS, by=("site",), event_name="אשפוז"), events=1)
    assert core.write_report(result, tmp_path / f"r.{kind}") == ()
    if kind == "docx":
        runs = [run for p in docx.Document(tmp_path / "r.docx").paragraphs for run in p.runs]
        assert {run.text for run in runs if run.font.rtl} == {"אשפוז"}


def test_a_character_without_a_font_is_warned_of_and_shown_by_its_code(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_candidates", list)
    result = core.analyze(gaps(deaths(), DEATHS, labels=(("x", "年"),)), core.Options(events=1))
    (warning,) = core.write_report(result, tmp_path / "r.pdf", appendix=False)
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "r.pdf").pages)
    assert warning.code == "no-font"
    assert text.count("[U+5E74]") >= 3
    coded = core.analyze(
        gaps(deaths(), DEATHS, labels=(("x", "[U+5E74]"),)), core.Options(events=1)
    )
    assert render(named(describe(result), "balance")) == render(named(describe(coded), "balance"))


def test_text_after_a_name_in_another_font_is_unharmed(tmp_path):
    def numbers(letter):
        labels = (("z", "1", f"{letter} " + "long name " * 6), ("z", "0", letter), ("x", letter))
        result = analyze(deaths(), replace(NAMED, labels=labels, by=("site",)))
        assert core.write_report(result, tmp_path / "r.pdf") == ()
        text = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "r.pdf").pages)
        return Counter(re.findall(r"\d+\.\d+|readmissions", text))

    # matplotlib ships a font with this script capital, which the main font lacks.
    assert numbers("\U0001d49c") == numbers("Q")


def test_a_font_installed_after_the_first_launch_is_found(monkeypatch):
    manager, serif = fonts.font_manager, "DejaVu Serif"
    file = manager.findfont(serif)
    listed = [font for font in manager.fontManager.ttflist if font.name != serif]
    monkeypatch.setattr(manager.fontManager, "ttflist", listed)
    monkeypatch.setattr(manager, "findSystemFonts", lambda: [str(file), __file__])
    assert serif in {font.name for font in fonts._candidates.__wrapped__()}


def test_a_figure_for_a_journal(result, tmp_path):
    plot = named(describe(result), "mean-count")
    write_figure(plot, tmp_path / "f.tif", FigureStyle(width=85, greyscale=True, dpi=600))
    with Image.open(tmp_path / "f.tif") as picture:
        assert (picture.mode, picture.width, picture.info["dpi"][0]) == ("L", 2007, 600)
    drawn = render(plot, "svg", style=FigureStyle(title="Mine", y_range=(0, 40), font_size=7))
    assert all(text in drawn for text in (b">Mine<", b">40<", b"7px"))
    ratios = named(describe(result), "forest")
    refusal("bad-setting", write_figure, ratios, tmp_path / "f.png", FigureStyle(x_range=(0, 2)))


def test_figure_flags_need_a_folder(capsys):
    assert run(["analyze", str(SWITCHING), *FLAGS, "--greyscale"]) == 2
    assert "--figures" in capsys.readouterr().err
