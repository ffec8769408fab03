"""The table of the emulated trial and its windows, held against the settings that made them."""

import math
from dataclasses import replace

import pypdf
import pytest

import core
from core.project.examples import EXAMPLES
from core.project.loading import read_cohort
from core.records.variables import changing
from core.report.sections.trial import _windows, trial_section
from core.report.words import Words
from tests import designs
from tests.support import analyze, switching


@pytest.mark.parametrize("seed", range(8))
def test_every_part_says_what_was_set(seed):
    mapping, _, options, result = designs.drawn(seed)
    words, staying = Words(result.diagnostics.labels), mapping.follow == "staying"
    parts, series = dict(trial_section(result)[0].rows), mapping.design == "any-start"
    for part, text, holds in (
        ("Eligibility", "at least 10 days since entry", mapping.washout),
        ("Eligibility", "at most 60 days since entry", mapping.start_within),
        ("Eligibility", "marker", mapping.keep),
        ("Eligibility", "no missing covariate", not mapping.impute),
        ("Strategies", "stay on it", staying),
        ("Strategies", "do not start it", series),
        ("Time zero and follow-up", "death", mapping.death_time),
        ("Time zero and follow-up", "leaving the arm", staying),
        ("Time zero and follow-up", words.time(result.burden.until), staying or series),
        ("Outcome", words.time(result.burden.until), True),
        ("Outcome", "death", mapping.death_time),
        ("Contrast", "per protocol", staying),
        ("Contrast", "those who started", series or options.weights == "att"),
        ("Contrast", "could well have had either", options.weights == "overlap" and not series),
        ("Analysis", "who leaves their arm", staying),
    ):
        assert (text in parts[part]) == bool(holds), (part, text)
    (marker,) = (each for each in _windows(result, words) if "marker" in each.title)
    assert changing(mapping.variables)[1]["marker"] == -marker.reaches == 365
    assert marker.length == "365 days"


def test_there_is_none_without_a_design():
    assert trial_section(analyze(switching())) == []


def test_the_registrys_windows_and_a_report_of_seven_pages_with_all_that_can_be_added(tmp_path):
    project = EXAMPLES[-1].project()
    ever = ("ever_af", "any", "events", "ever", "diagnosis=I48*")
    mapping = replace(
        project.mapping,
        variables=(*project.mapping.variables, ever),
        covariates=(*project.mapping.covariates, "ever_af"),
        start_within=30,
        by=("sex",),
    )
    options = core.Options(recommended=True, sensitivity=True, until=365)
    result = core.analyze(read_cohort(replace(project, mapping=mapping)), options)
    assert {w.title: w.reaches for w in _windows(result, Words(result.diagnostics.labels))} == {
        "No earlier prescription": -math.inf,
        "Since entry": -30,
        "ever af": -math.inf,
        "log NT-proBNP, metformin, admissions and earlier readmissions": -365,
        "earlier readmissions": -90,
        "age and sex": 0,
        "Readmissions and death": 1,
    }
    core.write_report(result, tmp_path / "r.pdf", appendix=False)
    assert len(pypdf.PdfReader(tmp_path / "r.pdf").pages) <= 7


def test_arms_that_nobody_is_in_at_entry_take_their_labels():
    labels = (("drug", "A", "Inhaler"), ("drug", "B", "Tablets"))
    data = designs.simulated("new-users", 150).build(designs.NEW_USERS, washout=10, labels=labels)
    assert Words(data.labels).contrast == "Inhaler against Tablets"
