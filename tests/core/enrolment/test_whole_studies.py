"""A study's own tables, in every layout."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import core
from core.records.setting import apply_fix
from tests.cohorts import BASE, LOG, SPANS, TRUTH, cohort, log, plain, two_tables, wide
from tests.support import REFERENCE, gaps, histories, numbers, run_r, table

STAYS = replace(LOG, resume="discharged")


def every_layout(frame):
    """Each a table, its mapping, and perhaps a table of subjects."""
    rows, stays = log(frame), log(frame, stays=True)
    in_days = rows.assign(admitted=(rows.admitted - rows.entered).dt.days)
    numeric = in_days.assign(left=(rows.left - rows.entered).dt.days)
    shift = frame.stay.groupby(frame.id).cumsum() - frame.stay
    events, patients = two_tables(frame)
    once = {name: frame[name].where(frame.n == 1) for name in ("z", "age", "score")}
    return {
        "log": (rows, LOG),
        "study days": (in_days, LOG),
        "from day 1": (in_days.assign(admitted=in_days.admitted + 1), replace(LOG, day_one=True)),
        "no entry": (numeric, replace(LOG, entry=None)),
        "wide dates": (wide(rows, "admitted"), replace(LOG, stop="admitted{j}")),
        "wide times": (wide(numeric, "admitted"), replace(LOG, stop="admitted{j}", entry=None)),
        "stays": (stays, STAYS),
        "wide stays": (
            wide(stays, "admitted", "discharged"),
            replace(LOG, stop="admitted{j}", resume="discharged{j}"),
        ),
        "pauses": (
            plain(frame).assign(start=frame.start + shift, stop=frame.stop + shift),
            replace(SPANS, pauses=True),
        ),
        "typed once": (plain(frame).assign(**once), replace(SPANS, fill_down=True)),
        "REDCap": (pd.concat([patients, events]), replace(LOG, fill_down=True)),
        "two tables": (events, LOG, patients),
        "two with stays": (two_tables(frame, True)[0], STAYS, two_tables(frame, True)[1]),
        "joined covariates": (
            plain(frame).drop(columns=["age", "z"]),
            SPANS,
            patients[["id", "age", "z"]],
        ),
    }


@pytest.mark.parametrize("seed", range(6))
def test_one_cohort_in_every_layout_gives_the_same_estimates(seed):
    frame, keep = cohort(seed, 80), ("age>=48", "score!=3") * (seed % 2)
    chosen = frame.query("age >= 48 and score != 3") if keep else frame
    expected = core.analyze(gaps(plain(chosen), SPANS))
    for name, (content, mapping, *other) in every_layout(frame).items():
        subjects = table(other[0].sample(frac=1, random_state=seed)) if other else None
        shuffled = table(content.sample(frac=1, random_state=seed))
        data = core.build_gaps(shuffled, replace(mapping, keep=keep), subjects)
        assert_allclose(numbers(core.analyze(data)), numbers(expected), atol=1e-10, err_msg=name)
        assert not [note.code for note in data.notes if note.grave], name
        assert data.flow.subjects - sum(e.removed for e in data.flow.exclusions) == data.subjects


@pytest.mark.parametrize(
    ("layout", "wrong"),
    [
        ("pauses", SPANS),
        ("wide dates", replace(BASE, stop="admitted{j}")),
        ("stays", replace(BASE, start="admitted", stop="discharged")),
        ("joined covariates", replace(BASE, start="stop", stop="start", event="event")),
    ],
)
def test_a_refusal_offers_what_would_fit_and_never_dropping(layout, wrong):
    content, _, *other = every_layout(cohort())[layout]
    tables = table(content), *map(table, other)
    with pytest.raises(core.InputError) as caught:
        core.build_gaps(tables[0], wrong, *tables[1:])
    assert "leave these subjects out" not in caught.value.message
    right = apply_fix(caught.value.fixes[0], wrong)
    assert histories(core.build_gaps(tables[0], right, *tables[1:])) == TRUTH


@pytest.mark.parametrize(
    ("name", "mapping"),
    [
        (
            "cgd0",
            core.Mapping(
                id="id",
                stop="etime{j}",
                end="futime",
                treatment="treat",
                covariates=("age", "inherit"),
            ),
        ),
        (
            "rhDNase",
            core.Mapping(
                id="id",
                entry="entry.dt",
                stop="ivstart",
                resume="ivstop",
                end="end.dt",
                treatment="trt",
                covariates=("fev",),
            ),
        ),
    ],
)
def test_public_data_as_published_equal_r(name, mapping, tmp_path):
    script = REFERENCE / "published_layouts.R"
    printed = run_r(tmp_path, script, name)
    data = core.build_gaps(core.read_table(tmp_path / f"{name}.csv"), mapping)
    result = core.analyze(data, core.Options(events=2, censoring="none"))
    theirs = np.array(printed.split(), dtype=float).reshape(3, -1)
    assert_allclose(numbers(result, ("n", "n_events", "log_hr", "se_robust")), theirs, atol=1e-6)
    assert not [note.code for note in data.notes if note.suspicion]
