"""Columns made from the file's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import core
from tests.cohorts import LOG, SPANS, cohort, days, log
from tests.support import gaps, numbers, refusal


def test_variables_equal_columns_made_by_hand():
    frame = log(cohort(2, 150)).assign(site=lambda f: np.array(list("abcd"))[f.id % 4])
    frame["born"] = [
        on - pd.DateOffset(years=age) for on, age in zip(frame.entered, frame.age, strict=True)
    ]
    earlier = frame.drop_duplicates("id").query("id % 3 == 0")
    whole = pd.concat(
        [
            frame.dropna(),
            frame[frame.admitted.isna() & (frame.id % 3 > 0)],
            earlier.assign(admitted=earlier.entered - days(earlier.id)),
        ]
    )
    steps = (
        ("years", "years", "born", "entered"),
        ("band", "bands", "years", "55", "70"),
        ("site", "levels", "site", "a", "small", "b", "small"),
        ("site", "reference", "site", "d"),
        ("lscore", "log", "score", "1"),
        ("before", "earlier-events", "200"),
        ("arm", "bands", "z", "1"),
    )
    names = ("band", "site", "lscore", "before")
    made = gaps(
        whole,
        LOG,
        variables=steps,
        covariates=names,
        treatment="arm",
        treated="1 or more",
        keep=("years>=45",),
    )
    by_hand = frame.query("age >= 45").assign(
        band=lambda f: pd.cut(f.age, [0, 55, 70, 200], right=False).astype(str),
        site=lambda f: f.site.replace({"a": "small", "b": "small"}),
        lscore=lambda f: np.log1p(f.score),
        before=lambda f: 1 * ((f.id % 3 == 0) & (f.id <= 200)),
    )
    assert [c.levels for c in made.covariates[:2]] == [
        ("under 55", "55 to under 70", "70 or more"),
        ("d", "small", "c"),
    ]
    assert_allclose(
        numbers(core.analyze(made)),
        numbers(core.analyze(gaps(by_hand, LOG, covariates=names))),
        atol=1e-9,
    )


@pytest.mark.parametrize(
    ("code", "step"),
    [
        ("no-log", ("v", "log", "score")),
        ("bad-setting", ("v", "bands", "age", "old")),
        ("bad-setting", ("v", "cube", "age")),
        ("bad-setting", ("v", "earlier-events")),
        ("not-a-date", ("v", "years", "age", "score")),
        ("no-such-value", ("v", "levels", "z", "7", "x")),
    ],
)
def test_a_variable_that_cannot_be_made(code, step):
    assert refusal(code, gaps, cohort(), SPANS, variables=(step,)).setting == "variables"
