"""One data set, saved in many forms, always gives the same estimates."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose

import core
from tests.support import MAPPING, SHARED, R, expected_numbers, needs_shared, numbers, switching

FORMS = {
    "layout": ["gaps", "intervals", "dates", "cumulative", "log", "wide"],
    "file": ["csv", "xlsx", "dta", "sav", "xpt"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "cp1252"],
    "separator": [",", ";", "\t", "|"],
    "line_end": ["\n", "\r\n", "\r"],
    "decimal": [".", ","],
    "dates": ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y"],
    "flags": [("0", "1"), ("no", "YES"), ("FALSE", "TRUE"), ("n", "Y")],
    "blank": ["", "NA", "N/A", ".", "NULL", "#N/A"],
    **{
        name: [False, True]
        for name in ("sep_line", "title", "empties", "untidy", "thousands", "twin")
    },
}
PLAIN = {name: choices[0] for name, choices in FORMS.items()}


def lay_out(frame, mapping, form):
    """`frame` has id, episode, gap, event, z and the covariates."""
    frame = frame.assign(
        id=frame.id.map("{:05}".format), gap=frame.gap * (1000 if form["thousands"] else 1)
    )
    frame["event"] = frame.event.map(dict(enumerate(form["flags"])))
    layout = form["layout"]
    if layout == "gaps":
        return frame, mapping
    if layout == "wide":
        wide = frame.pivot(index="id", columns="episode")
        wide.columns = [f"{name}_{j}" for name, j in wide.columns]
        roles = {role: f"{getattr(mapping, role)}_{{j}}" for role in ("gap", "event", "treatment")}
        covariates = tuple(f"{name}_{{j}}" for name in mapping.covariates)
        return wide.reset_index(), replace(mapping, order=None, covariates=covariates, **roles)
    if layout == "dates":
        frame["gap"] //= 1000 if form["thousands"] else 1
    stop = frame.groupby("id").gap.cumsum()
    frame = frame.assign(start=stop - frame.gap, stop=stop).drop(columns="gap")
    mapping = replace(
        mapping, gap=None, stop="stop", start=None if layout == "cumulative" else "start"
    )
    if layout == "dates":
        for name in ("start", "stop"):
            days = pd.to_timedelta(frame[name] + frame.id.astype(int), "D")
            frame[name] = (pd.Timestamp("2001-01-01") + days).dt.strftime(form["dates"])
    if layout == "log":
        frame = frame.assign(start=0, end=frame.groupby("id").stop.transform("max"))
        frame["stop"] = frame.stop.where(frame.event == form["flags"][1])
        mapping = replace(mapping, start=None, entry="start", end="end", event=None, order=None)
    return frame, mapping


def as_text(frame, form, random):
    def cell(value):
        if pd.isna(value):
            return form["blank"]
        if isinstance(value, str):
            return f" {value.swapcase()} " if form["untidy"] and random.random() < 0.3 else value
        text = f"{value:,.10g}" if form["thousands"] else f"{value:.10g}"
        return text.translate(str.maketrans(".,", ",.")) if form["decimal"] == "," else text

    header = [f" {name.upper()} " if form["untidy"] else name for name in frame.columns]
    rows = [header, *([cell(value) for value in row] for row in frame.itertuples(index=False))]
    if form["twin"]:
        rows = [
            [*row, "Größe" if not i else "a", "Größe" if not i else "b"]
            for i, row in enumerate(rows)
        ]
    if form["empties"]:
        rows = [[row[0], "", *row[1:], ""] for row in rows]
        rows[5:5] = [[], [""] * len(rows[0])]
    text = io.StringIO()
    text.write(f"sep={form['separator']}{form['line_end']}" * form["sep_line"])
    writer = csv.writer(text, delimiter=form["separator"], lineterminator=form["line_end"])
    writer.writerows([["Étude 7, final export"], []] * form["title"] + rows)
    return text.getvalue().encode(form["encoding"])


def result_of(frame, mapping, form, folder, events, seed=0):
    random = np.random.default_rng(seed)
    frame, mapping = lay_out(frame, mapping, form)
    frame, path = frame.sample(frac=1, random_state=seed), folder / f"data.{form['file']}"
    if form["file"] == "csv":
        path.write_bytes(as_text(frame, form, random))
    elif form["file"] == "xlsx":
        frame.to_excel(path, index=False, startrow=2 * form["title"], engine="xlsxwriter")
    else:
        frame = frame.infer_objects().apply(lambda c: c.fillna("") if c.dtype == object else c)
        getattr(pyreadstat, f"write_{form['file'].replace('xpt', 'xport')}")(frame, str(path))
    try:
        data = core.build_gaps(core.read_table(path), mapping)
    except core.InputError as error:
        # The only question that any of these files may raise, and its answer settles it.
        assert error.code == "ambiguous-number"
        data = core.build_gaps(
            core.read_table(path, core.ImportOptions(decimal=form["decimal"])), mapping
        )
    return numbers(core.analyze(data, core.Options(events=events, censoring="none")))


@pytest.mark.parametrize("seed", range(120))
def test_random_combinations(seed, tmp_path):
    random = np.random.default_rng(seed)
    form = {name: choices[random.integers(len(choices))] for name, choices in FORMS.items()}
    form["file"] = form["file"] if seed % 4 == 0 else "csv"
    found = result_of(switching(), MAPPING, form, tmp_path, 3, seed)
    assert_allclose(found, expected_numbers(R["analyses"]["efron"]), atol=1e-7, err_msg=str(form))


EACH_FORM = [{name: choice} for name, choices in FORMS.items() for choice in choices[1:]]


@needs_shared
@pytest.mark.parametrize("change", EACH_FORM, ids=str)
def test_readmission_in_each_form(change, tmp_path):
    frame = pd.read_csv(SHARED / "readmission.csv").rename(columns={"time": "gap", "chemo": "z"})
    frame = frame.assign(episode=frame.groupby("id").cumcount() + 1)
    covariates = ("sex", "dukes", "charlson")
    frame = frame[["id", "episode", "gap", "event", "z", *covariates]]
    context = {
        "dates": {"layout": "dates"},
        "blank": {"layout": "log"},
        "decimal": {"thousands": True},
    }
    form = {**PLAIN, **context.get(next(iter(change)), {}), **change}
    found = result_of(
        frame, replace(MAPPING, covariates=covariates, treated="Treated"), form, tmp_path, 4
    )
    expected = json.loads((SHARED / "readmission.expected.json").read_bytes())
    assert_allclose(found, expected_numbers(expected), atol=1e-6)
