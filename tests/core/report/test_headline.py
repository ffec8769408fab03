"""The headline, and that a report speaks plainly."""

import re
from dataclasses import replace

import pytest

import core
from core.base.findings import Finding
from core.report.content import Paragraph, Remarks
from core.report.export import describe
from core.report.sections.headline import headline
from tests.analyses import simulated
from tests.support import DEATHS, analyze, deaths, switching


def said(result):
    return " ".join(block.text for block in headline(result))


def test_it_names_the_design_and_accounts_for_every_event():
    frame = deaths()
    labels = (("z", "1", "Chemotherapy"), ("z", "0", "none"))
    result = analyze(frame, replace(DEATHS, event_name="stay", labels=labels), events=2, horizon=6)
    pooled, events = result.pooled, frame[frame.event == 1]
    later = events.groupby("id").cumcount() >= 2
    long = (events.stop - events.start > 6) & ~later
    assert said(result).startswith(
        "Chemotherapy against none, by the treatment at entry. Hazard ratio for the next stay: "
        f"{pooled.hr:.2f} ({pooled.ci_low:.2f} to {pooled.ci_high:.2f})."
    )
    assert said(result).endswith(
        f"rests on {(~later & ~long).sum()} of {len(events)} stays. Of the others, {later.sum()} "
        f"came after a subject's 2nd and {long.sum()} came after a longer wait than the time limit."
    )
    assert "by the treatment at entry and after each event." in said(analyze(switching()))


@pytest.mark.parametrize(
    ("hr", "ratio", "code", "wanted"),
    [
        (0.81, 0.59, "", "draw it toward 1.* The count ratio is the one to report"),
        (0.5, 0.8, "", r"equally many events\. .* The count ratio is the one to report"),
        (1.1, 0.7, "death-differs", "falls when subjects die. Since death differs, neither"),
        (0.81, 0.59, "ends-on-event", "a warning bears on it"),
        (1.06, 1.38, "poor-overlap", "a warning bears on it"),
        (0.7, 0.65, "", None),
    ],
)
def test_it_says_why_the_ratios_differ_and_which_to_report(hr, ratio, code, wanted):
    result = analyze(deaths(), DEATHS, events=2)
    (one,) = result.contrasts
    one = replace(
        one,
        comparisons=(replace(one.main, pooled=replace(one.pooled, hr=hr)),),
        burden=replace(one.burden, count_ratio=replace(one.burden.count_ratio, estimate=ratio)),
        findings=(Finding(code, "warning", ""),),
    )
    text = said(replace(result, contrasts=(one,)))
    assert re.search(wanted, text) if wanted else "differ" not in text


def test_an_error_stands_above_a_headline_that_is_not_set_off():
    frame = switching()
    frame.loc[(frame.episode == 3) & (frame.z == 1), "event"] = 0
    _, first, second, *_ = describe(analyze(frame, events=3)).blocks
    assert (type(first), first.findings[0].level) == (Remarks, "error")
    assert first.words(first.findings[0]).startswith("Gap 3 (the time to the 3rd event) is not")
    assert (type(second), second.lead) == (Paragraph, False)


def test_a_report_has_no_raw_name_no_jargon_and_no_advice():
    frame = deaths().rename(columns={"x": "risk_score", "z": "OnDrug", "site": "care_site"})
    frame = frame.assign(risk_score=frame.risk_score.mask(frame.id % 30 == 0))
    names = {"treatment": "OnDrug", "covariates": ("risk_score",), "keep": ("risk_score>-2",)}
    named = analyze(frame, replace(DEATHS, by=("care_site",), **names), sensitivity=True, events=2)
    for result in (named, core.analyze(simulated(150, confounding=3, switching=True))):
        document = describe(result)
        text = " ".join(replace(document, blocks=document.blocks[:-3]).texts())
        assert not re.findall(r"\w+_\w+|OnDrug|[Hh]orizon|[Ff]railty|LWYY|the paper|\byour?", text)
        assert not [f.remedy for f in result.findings if f.remedy and f.remedy in text]
