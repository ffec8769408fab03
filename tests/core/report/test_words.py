"""The words in which a report names things."""

import pytest

from core.records.facts import Labels
from core.report.words import Words


@pytest.mark.parametrize(
    ("column", "values", "contrast"),
    [
        ("gender", "MF", "Gender M against gender F"),
        ("region", "SN", "Region S against region N"),
        ("smoker", "TF", "Smoker against no smoker"),
        ("OnDrug", "10", "On drug against not on drug"),
        ("any_use", "10", "Any use against no use"),
        ("drug (by date)", "AB", "Drug A against drug B"),
        ("had_surgery_flag", "YN", "Surgery against no surgery"),
        ("is_exposed", "10", "Exposed against not exposed"),
        ("ICD", "10", "ICD against no ICD"),
    ],
)
def test_the_arms_read_as_words(column, values, contrast):
    assert Words(Labels(column, *values)).contrast == contrast


def test_a_label_is_taken_as_it_is():
    labels = Labels("z", names={"z": "Had surgery status"})
    assert Words(labels).contrast.startswith("Had surgery status against")


def test_names_are_spaced_out_and_abbreviations_are_left():
    words = Words(Labels(names={"age": "Age at entry", "a_code": "a_code"}, columns=("nt_probnp",)))
    names = "ejection_fraction squared", "BloodPressure", "t.start", "HbA1c", "CrCl", "x_1"
    spaced = "ejection fraction squared", "Blood pressure", "t start", *names[3:]
    assert tuple(map(words.name, names)) == spaced
    text = "“age” and nt_probnp, at any age, from “my_file.csv”, “NovoLog”, dose_2_5 and a_code."
    assert words.plain(text) == text.replace("“age”", "“Age at entry”").replace("nt_p", "nt p")


@pytest.mark.parametrize(
    ("treatment", "values", "contrast"),
    [
        ("z", "10", "Treatment against no treatment"),
        ("nurse_visits", ("yes", "no"), "Nurse visits against no nurse visits"),
        ("arm", "21", "Arm = 2 against arm = 1"),
        ("placebo", "01", "Placebo = 0 against placebo = 1"),
        ("arm", ("mRNA", "Drug B"), "mRNA against Drug B"),
    ],
)
def test_arms_without_labels(treatment, values, contrast):
    assert Words(Labels(treatment, *values)).contrast == contrast


def test_plurals():
    names = ["relapse", "injury", "crisis", "abscess", "falls", "再入院"]
    plurals = ["relapses", "injuries", "crises", "abscesses", "falls", "再入院 events"]
    assert [Words(Labels(event_name=name)).events for name in names] == plurals
