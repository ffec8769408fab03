"""The benchmarks of cohorts with death: total counts, the Word report, and resampling."""

import io
import math
import pickle
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import core
from core.base.workers import one_blas_thread
from core.effects.burden import fit_burden, summarise_burden, with_curves
from core.records.facts import Plan
from core.simulation.runner import sample_file
from core.weights.comparison import compare
from tests.benchmarks.timing import HERE, RECURRA, output, peak_memory, show, timed, versus

READMISSION = HERE.parents[2] / "shared" / "data" / "readmission.csv"
ROLES = core.Mapping(
    id="id", start="start", stop="stop", event="event", death="death", treatment="z"
)
AS_IN_R = core.Options(events=3, censoring="none", until=1460)


ALONE = (
    "import pickle, pathlib, sys, core; from tests.benchmarks.timing import timed; "
    "job = pathlib.Path(sys.argv[1]); given = pickle.loads(job.read_bytes()); "
    "job.write_bytes(pickle.dumps(timed(lambda: core.analyze(*given, workers=None), 5)))"
)


def in_r(job, path, until):
    return map(float, output("Rscript", HERE / "cohorts.R", job, path, str(until)).split())


def cohort_of(frame, path, **changes):
    frame.to_csv(path, index=False)
    covariates = tuple(name for name in frame if name not in ROLES.roles().values())
    return core.build_gaps(core.read_table(path), replace(ROLES, covariates=covariates, **changes))


def burden(folder):
    design = core.Design(scenario="cohort", death_rate=0.25)
    frame = pd.read_csv(
        io.BytesIO(sample_file(core.Study(design=design, subjects=100_000))[0].content)
    )
    frame = frame.rename(columns={"treated": "z", "died": "death"})
    frame["stop"] = frame.groupby("id").gap.cumsum()
    frame["start"] = frame.groupby("id").stop.shift(fill_value=0)
    frame["death"] *= ~frame.id.duplicated(keep="last")
    data = cohort_of(frame[[*ROLES.roles().values(), "x", "binary"]], folder / "burden.csv")
    options, wanted = (
        core.Options(until=2, ties="breslow"),
        ("count_ratio", "rate_ratio", "death_hr"),
    )

    def ours():
        weighted = compare(data, options, Plan(False, "none", (None,), 2))
        fitted = fit_burden(weighted, weighted.pairs[0], wanted)
        errors = {name: np.linalg.norm(fitted.influence(name, data.subjects)) for name in wanted}
        return with_curves(summarise_burden(fitted, errors, {}, options), fitted)

    with one_blas_thread():
        seconds, found = timed(ours, 5)
    theirs, *answers = in_r("burden", folder / "burden.csv", 2)
    assert_allclose(
        np.log([found.rate_ratio.estimate, found.death_hr.estimate]), answers, atol=1e-5
    )
    work = "Weights, mean counts with bands, LWYY and death HR, 100,000 subjects"
    versus(work, seconds, "R's `glm` and mets", theirs, 5)


def word(folder):
    if not READMISSION.exists():
        return
    roles = "--id id --start t.start --stop t.stop --event event --death death --treatment chemo"
    command = [*RECURRA, "analyze", READMISSION, *roles.split(), "--treated", "Treated"]
    command += ["--covariates", "sex,dukes,charlson"]
    ends = ["--json", "-"], ["--no-appendix", "--report", folder / "r.docx"]
    pairs = [[timed(partial(output, *command, *end))[0] for end in ends] for _ in range(7)]
    plain, report = np.median(pairs, axis=0)
    measured = f"{report:.2f} s; to JSON {plain:.2f} s: {report / plain:.1f}×"
    show(
        "readmission.csv to the short Word report, whole process",
        measured,
        "4×",
        report <= 4 * plain,
    )


def check(_):
    if not READMISSION.exists():
        return
    roles = {"start": "t.start", "stop": "t.stop", "treatment": "chemo", "treated": "Treated"}
    mapping = replace(ROLES, covariates=("sex", "dukes", "charlson"), **roles)
    data = core.build_gaps(core.read_table(READMISSION), mapping)
    seconds, result = timed(lambda: core.simulate(core.Study(replicates=500), like=data, workers=2))
    off = max(abs(row.simulated / row.data - 1) for row in result.fitted.likeness)
    work = "Checking readmission.csv: 500 replicates of two effects under two settings"
    show(
        work,
        f"{seconds:.1f} s; likeness within {off:.0%}",
        "30 s, 15%",
        seconds < 30 and off <= 0.15,
    )


def readmission():
    frame = pd.read_csv(READMISSION).rename(columns={"t.start": "start", "t.stop": "stop"})
    frame = frame.assign(z=1 * (frame.chemo == "Treated")).sort_values(["id", "start"])
    frame["charlson"] = frame.groupby("id").charlson.transform("first")
    return frame[[*ROLES.roles().values(), "sex", "dukes", "charlson"]]


def with_holes(frame):
    """Dukes' stage is removed for a third of the treated who were readmitted, and 15% of others."""
    chance = np.where(
        (frame.z == 1) & (frame.groupby("id").event.transform("max") == 1), 1 / 3, 0.15
    )
    lost = np.random.default_rng(0).random(frame.id.max() + 1)[frame.id] < chance
    return frame.assign(dukes=frame.dukes.mask(lost))


def timed_alone(folder, data, options):
    """In a process like the product's. Workers of this one would import all of its libraries."""
    (folder / "job").write_bytes(pickle.dumps((data, options)))
    output(sys.executable, "-c", ALONE, folder / "job")
    return pickle.loads((folder / "job").read_bytes())


def resampling(folder):
    if not READMISSION.exists():
        return
    path = folder / "readmission.csv"
    data, options = cohort_of(readmission(), path), replace(AS_IN_R, variance="bootstrap")
    ours, result = timed_alone(folder, data, options)
    theirs, se = in_r("bootstrap", path, 1460)
    assert_allclose(result.pooled.se, se, rtol=0.15)
    versus("500 bootstrap replicates of readmission.csv", ours, "R", theirs, 20)

    data = cohort_of(with_holes(readmission()), path, impute=20)
    ours, result = timed_alone(folder, data, AS_IN_R)
    theirs, log_hr, se, error = in_r("impute", path, 1460)
    assert abs(result.pooled.log_hr - log_hr) < 3 * math.sqrt(2) * error
    versus("20 imputations of readmission.csv", ours, "R's mice", theirs, 2)
    measured = (
        f"{result.pooled.log_hr:.3f} (SE {result.pooled.se:.3f}); mice {log_hr:.3f} (SE {se:.3f})"
    )
    show("Their pooled log HR", measured, f"within imputation error, {error:.3f}", True)


JOIN = (
    "import sys, core; events, subjects = map(core.read_table, sys.argv[1:]); "
    "roles = dict(id='id', entry='entered', stop='admitted', resume='out', end='left'); "
    "core.build_gaps(events, core.Mapping(treatment='z', covariates=('age',), **roles), subjects)"
)


def joining(folder):
    found, files = [], (folder / "stays.csv", folder / "patients.csv")
    for n in (100_000, 1_000_000):
        random, ids = np.random.default_rng(0), np.char.add("P", np.arange(n).astype(str))
        entered = np.datetime64("2018-01-01") + random.integers(700, size=n)
        followed, who = random.integers(300, 1400, size=n), random.integers(n, size=2 * n)
        admitted = entered[who] + random.integers(followed[who])
        stays = {
            "id": ids[who],
            "admitted": admitted,
            "out": admitted + random.integers(9, size=2 * n),
        }
        patients = {"id": ids, "entered": entered, "left": entered + followed}
        patients |= {"z": random.integers(2, size=n), "age": random.integers(40, 90, size=n)}
        for table, path in zip((stays, patients), files, strict=True):
            pd.DataFrame(table).to_csv(path, index=False)
        found.append(timed(partial(peak_memory, [sys.executable, "-c", JOIN, *files])))
    (seconds, peak), times = found[1], np.divide(found[1], found[0])
    measured = (
        f"{seconds:.1f} s and {peak / 1e9:.1f} GB: {times[0]:.1f}× and {times[1]:.1f}× those of a "
        "tenth"
    )
    show("Joining 1,000,000 subjects to 2,000,000 stays", measured, "13×", times.max() <= 13)
