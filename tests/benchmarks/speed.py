"""Times Recurra beside its peers, on the same data, after checking that the answers agree.

python installer/run.py benchmark [NAME ...]. It needs Rscript with survival, and a display.
"""

import json
import os
import re
import shutil
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import core
from core.base.workers import keep_freed_memory, one_blas_thread
from core.cli.analyze import given_project
from core.cli.arguments import make_parser
from core.effects.outcomes import weighted_models
from core.simulation.generate import calibrate, draw, observe
from core.simulation.replicates import make_recipe
from core.simulation.runner import sample_file
from core.weights.comparison import compare
from tests.benchmarks.cohorts import burden, check, joining, resampling, word
from tests.benchmarks.designs import any_start, new_users, write_tables
from tests.benchmarks.registries import registry
from tests.benchmarks.timing import HERE, RECURRA, output, peak_memory, show, timed, versus

PEER = ["Rscript", str(HERE / "peer.R")]
PROBE = [sys.executable, "-m", "tests.benchmarks.window_probe"]
RELEASED = "61bd244"
TABLE_4 = replace(core.preset(4), prevalences=(0.25,), marginal_hrs=(3.0,))
LARGE = core.Design(
    scenario="varying-treatment",
    gaps=3,
    normal=6,
    binary=2,
    categorical=2,
    correlation=0.8,
    tau=12,
    censoring_rate=0.1,
    censoring_hr=1.3,
)


def data_file(folder, study):
    """The file of a study's first replicate, and the arguments that analyse it."""
    path = folder / f"{study.design.gaps}-{study.subjects}.csv"
    if not path.exists():
        path.write_bytes(sample_file(study)[0].content)
    with path.open() as stream:
        covariates = stream.readline().strip().split(",", 5)[-1]
    roles = "--id id --order episode --gap gap --event event --treatment treated --covariates"
    return path, [*RECURRA, "analyze", str(path), *roles.split(), covariates]


def r_answers(path):
    return np.array(output(*PEER, path).split(), dtype=float).reshape(-1, 2)


def replicate(folder):
    recipe = make_recipe(TABLE_4, calibrate(TABLE_4.design, 0.25, 3.0))

    def once(number):
        random = recipe.mechanism.random(TABLE_4.seed, number)
        data = observe(TABLE_4.design, draw(recipe.mechanism, TABLE_4.subjects, random))
        weighted = compare(data, recipe.options, recipe.plan)
        models = weighted_models(weighted, weighted.pairs[0])
        return [(fit.log_hr, fit.se_robust[0]) for fit in map(models.gap, (0, 1))]

    assert_allclose(once(0), r_answers(data_file(folder, TABLE_4)[0])[:2], atol=1e-5)
    numbers = iter(range(1000))
    keep_freed_memory()
    with one_blas_thread():
        ours, _ = timed(lambda: once(next(numbers)), 1000)
    versus("One replicate of Table 4, n = 10,000", ours, "R", float(output(*PEER)), 47)


def cox(folder):
    from lifelines import CoxPHFitter

    frame = pd.read_csv(data_file(folder, TABLE_4)[0]).query("episode == 1")
    frame = frame.assign(w=np.exp(0.3 * frame.x))[["gap", "event", "treated", "w"]]
    gap, event, treated, w = frame.to_numpy().T.copy()
    with one_blas_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours, fit = timed(lambda: core.fit_cox(gap, event, treated, weights=w), 500)
        theirs, peer = timed(
            lambda: CoxPHFitter().fit(frame, "gap", "event", weights_col="w", robust=True), 3
        )
    found = fit.coefficients[0], fit.robust[0, 0] ** 0.5
    assert_allclose(found, [peer.params_.iloc[0], peer.standard_errors_.iloc[0]], atol=1e-5)
    versus("One weighted Cox fit with robust SE, n = 10,000", ours, "lifelines", theirs, 300)


def workers(_):
    command = [*RECURRA, "simulate", "--table", "4", "--json", "-", "--workers"]
    (two, shared), (one, alone) = (timed(lambda n=n: output(*command, n)) for n in "21")
    assert shared == alone
    show(
        "Table 4 on two workers",
        f"{two:.1f} s; one worker {one:.1f} s: {one / two:.2f}×",
        "1.7×",
        one / two >= 1.7,
    )


def to_json(folder):
    path, command = data_file(folder, replace(TABLE_4, subjects=100_000))
    ours, text = timed(lambda: output(*command, "--censoring", "none", "--json", "-"), 3)
    theirs, answers = timed(lambda: r_answers(path))
    found = json.loads(text)
    assert_allclose(
        [(e["log_hr"], e["se"]) for e in (*found["estimates"], found["pooled"])], answers, atol=1e-5
    )
    versus("CSV to JSON, 100,000 subjects, whole process", ours, "R", theirs, 5)


def large_file(folder, subjects):
    return data_file(folder, core.Study(design=LARGE, subjects=subjects, marginal_hrs=(0.7,)))


def reading(folder):
    for subjects in (100_000, 1_000_000):
        path = large_file(folder, subjects)[0]
        assert_allclose(core.read_table(path).column("gap").numbers, pd.read_csv(path).gap)
        readers = core.read_table, pd.read_csv
        pairs = [[timed(partial(read, path))[0] for read in readers] for _ in range(5)]
        ours, theirs = np.median(pairs, axis=0)
        measured = f"{ours:.2f} s; `pandas.read_csv` {theirs:.2f} s: {ours / theirs:.2f}×"
        show(f"Reading a clean CSV, {subjects:,} subjects", measured, "2×", ours <= 2 * theirs)


def released(folder):
    """The command of the last release, from the repository's history."""
    archive = folder / "released.tar"
    output("git", "-C", HERE.parents[1], "archive", "-o", archive, RELEASED)
    shutil.unpack_archive(archive, folder / "released")
    return [sys.executable, folder / "released" / "main.py"]


def scale(folder):
    path, command = large_file(folder, 1_000_000)
    # Follow-up that stops at the third event gives no total counts, so that gap is left open.
    opened, report = folder / "open.csv", folder / "report.html"
    opened.write_bytes(re.sub(rb"(?m)^(\d+,3,[^,]+),1,", rb"\1,0,", path.read_bytes()))
    arguments = [
        "analyze",
        opened,
        *command[len(RECURRA) + 2 :],
        "--events",
        "3",
        "--report",
        report,
    ]
    (theirs, _), (ours, peak) = (
        timed(partial(peak_memory, [*program, *arguments]))
        for program in (released(folder), RECURRA)
    )
    assert "Count ratio" in report.read_text("utf-8")
    show(
        "CSV to HTML with total counts, 1,000,000 subjects, 10 covariates",
        f"{ours:.1f} s and {peak / 1e9:.1f} GB; 0.1.0, without counts, {theirs:.1f} s",
        "no slower, 4 GB",
        ours <= theirs and peak < 4e9,
    )


def window(folder):
    _stalls("one table of 1,000,000 subjects", large_file(folder, 1_000_000)[0])


def window_registry(folder):
    command, path = write_tables(folder, "new-users", 500_000)[2], folder / "registry.recurra"
    core.save_project(given_project(make_parser().parse_args(command[len(RECURRA) :])), path)
    _stalls("the new users of a registry of 500,000", path)


def _stalls(work, path):
    found = json.loads(output(*PROBE, "stalls", path, path.with_name("window.html")))
    stalls = ", ".join(
        f"{stage} {1000 * seconds:.0f}" for stage, seconds in found["stalls"].items()
    )
    show(
        f"The window, with {work}",
        f"longest stall in ms: {stalls}; work stops {found['cancel']:.2f} s after Cancel",
        "200 ms, 1 s",
        max(found["stalls"].values()) <= 0.2 and found["cancel"] <= 1,
    )


def launch(_):
    pairs = [
        [timed(lambda k=k: output(*PROBE, k))[0] for k in ("launch", "bare")] for _ in range(15)
    ]
    ours, bare = np.median(pairs, axis=0)
    measured = f"{1000 * ours:.0f} ms; a bare window {1000 * bare:.0f} ms: {ours / bare:.2f}×"
    show("Launch to a visible window", measured, "2×", ours / bare <= 2)


BENCHMARKS = (
    reading,
    joining,
    registry,
    any_start,
    new_users,
    burden,
    scale,
    word,
    resampling,
    check,
    replicate,
    cox,
    workers,
    to_json,
)
BENCHMARKS += (window, window_registry, launch)

if __name__ == "__main__":
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RECURRA_HOME"] = scratch
        for benchmark in BENCHMARKS:
            if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
                benchmark(Path(scratch))
