"""Data and shortcuts that the tests share."""

import json
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import core
from core.reading.source import Source

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
SWITCHING = REFERENCE / "switching.csv"
SHARED = ROOT.parent / "shared" / "data"
R = json.loads((REFERENCE / "answers.json").read_bytes())
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the shared data are absent")

MAPPING = core.Mapping(
    id="id", order="episode", gap="gap", event="event", treatment="z", covariates=("x", "site")
)
FLAGS = ["--id", "id", "--order", "episode", "--gap", "gap", "--event", "event"]
FLAGS += ["--treatment", "z", "--covariates", "x,site"]
DEATHS = core.Mapping(
    id="id",
    start="start",
    stop="stop",
    event="event",
    death="death",
    treatment="z",
    covariates=("x", "site"),
)
STAYS = core.Mapping(
    id="id",
    entry="entered",
    stop="day",
    resume="back",
    end="left",
    death_time="died",
    treatment="z",
)
R_DEATHS = json.loads((REFERENCE / "burden.json").read_bytes())
AWKWARD = ["<b>x</b>", "=1+1", "$a_b$", 'a"b', "Größe", "年齢", "_x & {nb}"]


@cache
def _r_has_survival():
    check = ["Rscript", "-e", "library(survival)"]
    return shutil.which("Rscript") and not subprocess.run(check, capture_output=True).returncode


def run_r(folder, *arguments):
    """What a script prints. The test skips without R and its survival package."""
    if not _r_has_survival():
        pytest.skip("R with survival is not installed")
    return subprocess.check_output(["Rscript", *arguments], cwd=folder, text=True)


def switching():
    return pd.read_csv(SWITCHING)


def deaths():
    return pd.read_csv(REFERENCE / "deaths.csv")


def fixed_treatment():
    frame = switching()
    return frame.assign(z=frame.groupby("id").z.transform("first"))


def awkward():
    """Every awkward text as a column's name and as a level, with the mapping for them."""
    frame, random = switching(), np.random.default_rng(1)
    for name in AWKWARD:
        frame[name] = random.normal(size=len(frame)).round(2)
    frame["site"] = random.choice(AWKWARD, len(frame))
    frame["z"] = frame.z.map({1: AWKWARD[0], 0: AWKWARD[1]})
    frame["id"] = "=secret" + frame.id.astype(str)
    return frame, replace(MAPPING, treated=AWKWARD[0], covariates=(*MAPPING.covariates, *AWKWARD))


def table(content, name="data.csv", **reading):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    if isinstance(content, str):
        content = content.encode()
    return core.read_table(Source(name, content), core.ImportOptions(**reading))


def gaps(content, mapping=MAPPING, **changes):
    return core.build_gaps(table(content), replace(mapping, **changes))


def analyze(content, mapping=MAPPING, **options):
    return core.analyze(gaps(content, mapping), core.Options(**options))


def numbers(result, fields=("log_hr", "se_naive", "se_robust")):
    rows = [*result.estimates, result.pooled]
    return np.array([[getattr(row, name) for name in fields] for row in rows], dtype=float)


def expected_numbers(answers):
    rows = [*answers["estimates"], answers["pooled"]]
    return np.array([[row[name] for name in ("log_hr", "se_naive", "se_robust")] for row in rows])


def finding(findings, code):
    matches = [each for each in findings if each.code == code]
    assert matches, f"no {code} among {[each.code for each in findings]}"
    return matches[0]


def codes(findings):
    return {each.code for each in findings}


def refusal(code, call, *arguments, **keywords):
    with pytest.raises(core.InputError) as caught:
        call(*arguments, **keywords)
    assert caught.value.code == code, caught.value
    return caught.value


def suspicions(data):
    return [note for note in data.notes if note.suspicion]


def histories(data):
    """Each subject's gaps as (time, event, treated), by ID."""
    found = {}
    for gap in data.gaps:
        for subject, *values in zip(gap.subject, gap.time, gap.event, gap.treated, strict=True):
            found.setdefault(data.identify(subject), []).append(tuple(map(float, values)))
    return found


def broken(promised, found, where="", tolerance=1e-9):
    """Each place where `found` lacks or changes what was promised."""
    if isinstance(promised, dict) and isinstance(found, dict):
        for key, value in promised.items():
            yield from broken(value, found.get(key, "(absent)"), f"{where}/{key}", tolerance)
    elif isinstance(promised, list) and isinstance(found, list) and len(promised) == len(found):
        for index, pair in enumerate(zip(promised, found, strict=True)):
            yield from broken(*pair, f"{where}/{index}", tolerance)
    elif found != (
        pytest.approx(promised, 1e-7, tolerance) if type(promised) is float else promised
    ):
        yield f"{where}: {promised!r:.80} is now {found!r:.80}"


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def pick_each(random, choices):
    return {name: pick(random, *values) for name, values in choices.items()}


def cells(read, name):
    return read.column(name).cells(0, len(read))
