"""Simulation checks of burden, the recommended analysis, its extensions and the study tools."""

import math
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import core
from core.reading.source import Source
from core.simulation.registry_trials import ANALYSES
from core.simulation.runner import sample_file
from tests.benchmarks.tables import cells, header, line, recurra

REPLICATES = 1000
CORRECTIONS = ("none", "ipcw")
COHORT = "--scenario cohort --prevalence 0.454 --subjects 2000 --until 2"
DEATH = "--death-rate 0.247"
SMALL = (
    "--scenario varying-treatment --correlation 0.8 --censoring-rate 0.3 --normal 5 --binary 4 "
    "--categorical 1 --treatment-or 2.5 --outcome-hr 2 --prevalence 0.25 --subjects 200"
)
MAPPING = core.Mapping(
    id="id", start="start", stop="stop", event="event", treatment="z", covariates=("x", "b")
)


def burden():
    header("Cohort", "Estimate", "Target", "Bias", "Coverage")
    harmful = f"{DEATH} --death-hr {math.exp(0.7)} --conditional-hr 1"
    for name, arguments, least in (
        ("Fixed treatment", f"{DEATH} --conditional-hr 0.6", 0.93),
        ("Harmful drug", harmful, 0.93),
        ("Switching", f"{DEATH} --switching --conditional-hr 0.6", 0.91),
        ("Harmful drug, switching", f"{harmful} --switching", 0.91),
    ):
        (cell,) = cells(f"{COHORT} {arguments}")
        for ratio in ("count_ratio", "rate_alive_ratio"):
            if found := cell["ratios"].get(ratio):
                met = abs(found["bias"]) <= 0.03 and found["coverage"] >= least
                values = found["target_log_hr"], found["bias"], f"{found['coverage']:.1%}"
                line(name, f"`{ratio}`", *values, met=met)
        if arguments == harmful:
            share = cell["death_differs"]
            line(name, "`death-differs` raised", "", "", f"{share:.1%}", met=share >= 0.95)


def _dropped_out(seed, kind):
    rows = cohort(seed, 2000, log_hr=-0.5, leaving=kind)
    told = "lost=1" if kind == "mixed" else None
    found = (
        analyse(rows, core.Options(until=2, events=1, censoring=c), dropout=told).burden
        for c in CORRECTIONS
    )
    return [
        (each.arms[0].count, each.count_ratio.ci_low < math.exp(-0.5) < each.count_ratio.ci_high)
        for each in found
    ]


def drop_out():
    header(
        "Leaving", "Censoring", "Exact count", "Mean estimate", "Bias of its log", "Ratio covered"
    )
    exact = 0.6 * 2 * math.exp(0.4**2 / 2) * (0.6 + 0.4 * math.exp(0.3))
    for kind in ("proportional", "mixed"):
        found = replicated(partial(_dropped_out, kind=kind)).mean(axis=0)
        for name, (mean, covered) in zip(CORRECTIONS, found, strict=True):
            bias = math.log(mean / exact)
            met = (abs(bias) <= 0.03) == (name == "ipcw")
            line(kind, f"`{name}`", exact, float(mean), bias, f"{covered:.1%}", met=met)


def _left(seed, kind):
    """After an event, the treated leave more often than the untreated, and the sicker most."""
    rows, random = cohort(seed, 2000), np.random.default_rng([seed, 1])
    later, draws = rows.start > 0, random.random((2, len(rows)))
    leaves = later & (draws[0] < 1 / (1 + np.exp(2.5 - 1.5 * rows.z - 0.5 * rows.x)))
    if kind == "Third treatment":
        rows = rows.assign(z=rows.z.mask(leaves, 2))
    else:
        changed = (later & (draws[1] < 0.1)).groupby(rows.id).cumsum() % 2 == 1
        rows = rows.assign(z=rows.z.mask(changed, 1 - rows.z), x=rows.x.mask(leaves))
    found = analyse(rows, core.Options(until=2, events=1), treated="1", untreated="0")
    ratio = found.burden.count_ratio
    return math.log(ratio.estimate), ratio.ci_low < 1 < ratio.ci_high


def leaving():
    header("Leaving for", "Bias of the log count ratio", "Coverage")
    for kind in ("Third treatment", "Missing covariate, with switching"):
        bias, covered = replicated(partial(_left, kind=kind)).mean(axis=0)
        line(kind, float(bias), f"{covered:.1%}", met=abs(bias) <= 0.03 and covered >= 0.91)


WORLDS = {
    "Two drugs, no effect": "--design new-users --conditional-hr 1",
    "Two drugs, 0.7 and a lower marker": "--design new-users --conditional-hr 0.7 --marker-shift "
    "-0.5",
    "Any start, no effect": "--design any-start --conditional-hr 1",
    "Any start, 0.7": "--design any-start --conditional-hr 0.7",
}


def designs():
    """The criteria hold for 1,500 subjects, and 300 are reported."""
    names = "Ever treated", "As started", "Cut, unweighted", "Staying"
    header("World", "Subjects", "Target", *names, "Pooled HR rejects", "Death HR rejects", "Failed")
    for n in (1500, 300):
        for name, arguments in WORLDS.items():
            (cell,) = cells(
                f"--scenario registry --recommended --gaps 3 --subjects {n} {arguments}"
            )
            ratios = [cell["ratios"][f"{start}count_ratio"] for start in ANALYSES]
            ours, null = ratios[-1], "no effect" in name
            rejected = cell["power"], cell["ratios"]["death_hr"]["power"]
            met = abs(ours["bias"]) <= 0.05 and 0.92 <= ours["coverage"] <= 0.98
            line(
                name,
                f"{n:,}",
                f"{ours['target_log_hr']:z.3f}",
                *(f"{each['mean_log_hr']:z.3f} ({each['coverage']:.1%})" for each in ratios),
                *(f"{share:.1%}" * null for share in rejected),
                ours["failed"],
                met=n == 300 or (met and not (null and max(rejected) > 0.075)),
            )


def span(values, form):
    low, high = (format(value, form) for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def recommended():
    names = "Coverage, default", "Coverage, recommended", "Width, default", "Width, recommended"
    header("Design", "Subjects", "Treated", *names, "RMSE ratio", "Failed")
    designs = [
        (f"Table {table}", n, f"--table {table} --subjects {n}" + " --censoring ipcw" * (table > 4))
        for n in (500, 10_000)
        for table in range(2, 7)
    ]
    for name, n, arguments in (*designs, ("Ten covariates", 200, SMALL)):
        least = {200: 0.9, 500: 0.92, 10_000: 0.93}[n]
        least -= 2 * math.sqrt(least * (1 - least) / REPLICATES) * (n > 200)
        both = list(zip(cells(arguments), cells(f"{arguments} --recommended"), strict=True))
        for share in dict.fromkeys(usual["prevalence"] for usual, _ in both):
            pairs = [pair for pair in both if pair[0]["prevalence"] == share]
            rmse, width = ([b[k] / a[k] for a, b in pairs] for k in ("rmse", "width"))
            failed = max(ours["failed"] for _, ours in pairs) / REPLICATES
            met = min(ours["coverage"] for _, ours in pairs) >= least and failed < 0.02
            met &= name not in ("Table 2", "Table 3") or max(*rmse, *width) <= 1.1
            shown = (
                span([pair[side][key] for pair in pairs], form)
                for key, form in (("coverage", ".1%"), ("width", ".2f"))
                for side in (0, 1)
            )
            line(
                name, f"{n:,}", f"{share:.0%}", *shown, span(rmse, ".2f"), f"{failed:.1%}", met=met
            )
    header("Switching, no effect", "Pooled test rejects")
    for name, flag in (("Default", ""), ("Recommended", "--recommended")):
        (cell,) = cells(f"{COHORT} --switching --conditional-hr 1 --gaps 3 {flag}")
        line(name, f"{cell['power']:.1%}", met=not flag or cell["power"] <= 0.07)


def replicated(work, replicates=REPLICATES):
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(work, range(replicates), chunksize=10)))


def cohort(seed, n, arms=2, log_hr=0.0, leaving=""):
    """Rows of the test cohort, drawn here and not by the product's own generator."""
    random = np.random.default_rng(seed)
    x, b, site = random.normal(size=n), random.random(n) < 0.4, random.integers(3, size=n)
    odds = np.exp(np.outer(-0.4 + 0.5 * x + 0.5 * b, [0, 1, -0.6][:arms]))
    z = (random.random((n, 1)) > (odds / odds.sum(axis=1, keepdims=True)).cumsum(axis=1)).sum(
        axis=1
    )
    rate = 0.6 * random.gamma(1, 1, n) * np.exp(log_hr * (z == 1) + 0.4 * x + 0.3 * b)
    end = planned = random.uniform(1, 4, n)
    if leaving == "proportional":
        end = 4 - 3 * ((4 - end) / 3) ** np.exp(-x)
    elif leaving == "mixed":
        end = np.minimum(end, random.exponential(1 / 0.3 / np.exp(x)))
    counts = random.poisson(rate * end)
    who = np.repeat(np.arange(n), counts)
    rows = pd.DataFrame(
        {
            "id": np.r_[who, np.arange(n)],
            "stop": np.r_[random.random(len(who)) * end[who], end],
            "event": np.r_[np.ones(len(who), int), np.zeros(n, int)],
        }
    ).sort_values(["id", "stop"])
    rows["start"] = rows.groupby("id").stop.shift(fill_value=0)
    people = pd.DataFrame({"x": x, "b": b * 1, "site": site, "z": z, "count": counts})
    return rows.join(people.assign(lost=1 * (end < planned)), on="id")


def analyse(rows, options, **mapping):
    table = core.read_table(Source("cohort.csv", rows.to_csv(index=False).encode()))
    return core.analyze(core.build_gaps(table, replace(MAPPING, **mapping)), options)


def _nulls(seed):
    options = core.Options(events=3, until=2)
    (groups,) = analyse(cohort(seed, 1500, log_hr=-0.4), options, by=("site",)).subgroups
    three = analyse(cohort(seed, 1500, arms=3), options, reference="0")
    tests = groups.interaction, groups.count_interaction, three.joint_test, three.joint_count_test
    return [test.p < 0.05 for test in tests]


def arms():
    header("Test, 1,500 subjects", "Rejects under its null")
    names = (f"{t}, {e}" for t in ("Interaction", "Joint") for e in ("hazard ratio", "count ratio"))
    for name, share in zip(names, replicated(_nulls).mean(axis=0), strict=True):
        line(name, f"{share:.1%}", met=0.03 <= share <= 0.07)


def _imputed(seed):
    rows = cohort(seed, 1000)
    lost = np.random.default_rng([seed, 1]).random(1000)[rows.id]
    rows["x"] = rows.x.mask(lost < np.where((rows.z == 1) & (rows["count"] > 0), 0.45, 0.1))
    result = analyse(rows, core.Options(events=2, until=2, seed=seed), impute=20)
    hazards = result.complete_cases.pooled, result.pooled
    counts = result.complete_count_ratio, result.burden.count_ratio
    return [
        (math.log(value), each.ci_low < 1 < each.ci_high)
        for each, value in (*((e, e.hr) for e in hazards), *((e, e.estimate) for e in counts))
    ]


def imputation():
    header("Estimate, 1,000 subjects, no effect", "Analysis", "Bias", "Coverage")
    found = iter(replicated(_imputed).mean(axis=0))
    for estimate in ("Hazard ratio", "Count ratio"):
        for name in ("Complete cases", "20 imputations"):
            bias, covered = map(float, next(found))
            met = abs(bias) <= 0.03 and covered >= 0.93
            line(estimate, name, bias, f"{covered:.1%}", met=met != (name == "Complete cases"))


def like():
    header("Data: Table 4, 25% treated, 500 subjects", "Settings", "Coverage", "False effects")
    study = replace(core.preset(4), subjects=500, prevalences=(0.25,), marginal_hrs=(2.0,))
    source, mapping = sample_file(study)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.recurra"
        core.save_project(core.Project(source=source, mapping=mapping), path)
        found = recurra("simulate", "--like", path, "--replicates", str(REPLICATES))
    paper, ours = found["cells"], found["compared"]["recommended"]
    for name, (null, effect) in (("Paper's", paper), ("Recommended", ours)):
        met = found["fitted"]["trusted"] and paper[1]["coverage"] < ours[1]["coverage"]
        line("", name, f"{effect['coverage']:.1%}", f"{null['power']:.1%}", met=met)


def planner():
    header("Rate", "Years", "Frailty", "Ratio", "Planner", "Closed form")
    z = sum(map(statistics.NormalDist().inv_cdf, (0.975, 0.8)))
    for rate, years, frailty, ratio in ((0.8, 2, 1, 0.7), (0.3, 1, 0.5, 0.6), (2, 1, 0, 0.8)):
        arguments = (
            f"--scenario cohort --confounding 0 --recruitment 0 --event-rate {rate} --follow-up "
            f"{years} --until {years} --frailty {frailty} --conditional-hr {ratio} --prevalence 0.5"
        )
        found = recurra("simulate", *arguments.split(), "--plan=power", "--estimate=count-ratio")
        variance = (1 + 1 / ratio) / (rate * years) + 2 * frailty
        exact = math.ceil(2 * z**2 * variance / math.log(ratio) ** 2)
        shown = (f"{value:g}" for value in (rate, years, frailty, ratio))
        line(*shown, found["subjects"], exact, met=abs(found["subjects"] / exact - 1) <= 0.15)
