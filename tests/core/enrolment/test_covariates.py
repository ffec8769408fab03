"""Covariates, and what a missing value costs."""

from dataclasses import replace

import numpy as np
import pytest

from tests.small import GAPS, spans
from tests.support import (
    MAPPING,
    analyze,
    codes,
    finding,
    gaps,
    histories,
    numbers,
    refusal,
    switching,
)


@pytest.mark.parametrize("column", ["gap", "event", "z", "x", "site"])
def test_a_missing_value_ends_that_subjects_history_and_shifts_nothing(column):
    frame = switching()
    cut = frame[frame.episode == 3].id.iloc[[0, 5]].tolist()
    holed = frame.astype({column: object})
    holed.loc[(frame.id == cut[0]) & (frame.episode == 2), column] = "NA"
    holed.loc[(frame.id == cut[1]) & (frame.episode == 1), column] = ""
    result = analyze(holed.sample(frac=1, random_state=1))
    clean = frame[~(((frame.id == cut[0]) & (frame.episode >= 2)) | (frame.id == cut[1]))]
    assert (numbers(result) == numbers(analyze(clean))).all()
    warning = finding(result.findings, "missing-values")
    assert (warning.level, set(warning.subjects)) == ("warning", set(map(str, cut)))
    (left,) = result.diagnostics.flow.exclusions
    assert (column in left.reason, left.removed, left.shortened) == (True, 1, 1)


def test_a_row_with_an_unknown_time_never_shifts_the_others():
    assert histories(spans("s,0,4,1,1 s,4,,1,1 s,9,12,1,1"))["s"] == [(4, 1, 1)]
    assert histories(spans("s,0,4,1,1 s,,9,1,1 s,9,12,1,1"))["s"] == [(4, 1, 1)]
    assert "s" not in histories(spans("s,,,1,1 s,4,9,1,1"))
    assert "1" not in histories(
        gaps("id,j,w,e,z\n1,,3,1,1\n1,2,4,1,1\n2,1,4,1,0\n", GAPS, order="j")
    )


def test_missing_indicator_is_the_same_as_coding_it_by_hand():
    frame = switching()
    lost = np.random.default_rng(0).random((2, len(frame))) < 0.15
    holed = frame.assign(x=frame.x.mask(lost[0]), site=frame.site.mask(lost[1]))
    by_hand = holed.assign(x=holed.x.fillna(9), lost=1 * lost[0], site=holed.site.fillna("unknown"))
    ours = analyze(holed, replace(MAPPING, missing_indicator=True), censoring="none")
    theirs = analyze(by_hand, replace(MAPPING, covariates=("x", "lost", "site")), censoring="none")
    assert numbers(ours) == pytest.approx(numbers(theirs))


@pytest.mark.parametrize("cell", ["<5", "12 days"])
@pytest.mark.parametrize("column", ["x", "few"])
def test_a_stray_cell_never_turns_a_covariate_into_categories(cell, column):
    frame = switching().assign(few=lambda f: 5 + f.id % 4).astype({column: object})
    frame.loc[7, column] = cell
    assert (
        f"“{cell}” on line 9" in refusal("not-a-number", gaps, frame, covariates=(column,)).message
    )


def test_bands_and_declared_codes_are_categories():
    frame = switching()
    frame["band"], frame["code"] = (
        np.array(["0", "0", "0", "1-2", "3+"])[frame.id % 5],
        frame.id % 3,
    )
    data = gaps(frame, covariates=("band", "code"), categorical=("code",))
    assert [c.levels for c in data.covariates] == [("0", "1-2", "3+"), ("0", "1", "2")]
    assert "bands-as-categories" in codes(data.notes)


@pytest.mark.parametrize(
    ("code", "name"),
    [
        *(("covariate-has-role", name) for name in ("id", "z", "gap", "event", "episode")),
        *(("id-like-covariate", name) for name in ("name", "serial", "chart_id")),
        ("date-covariate", "seen"),
        ("no-such-column", "xx"),
    ],
)
def test_what_cannot_be_a_covariate(code, name):
    frame = switching()
    frame = frame.assign(
        name="P" + frame.id.astype(str),
        serial=frame.id + 1000,
        chart_id=frame.id * 37,
        seen="2020-01-31",
    )
    assert refusal(code, gaps, frame, covariates=(name,)).setting == "covariates"


def test_too_many_terms_are_refused():
    frame = switching()
    many = {f"c{k}": "L" + ((frame.id + k) % 140).astype(str) for k in range(4)}
    refusal("too-large", analyze, frame.assign(**many), replace(MAPPING, covariates=tuple(many)))
