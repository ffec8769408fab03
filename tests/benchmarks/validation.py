"""The full simulation checks behind docs/validation.md, printed as its tables.

python installer/run.py validate [NAME ...]. Exits 1 if a criterion is missed.
"""

import math
import sys

from tests.benchmarks.false_alarms import false_alarms
from tests.benchmarks.simulated import (
    arms,
    burden,
    designs,
    drop_out,
    imputation,
    leaving,
    like,
    planner,
    recommended,
)
from tests.benchmarks.tables import cells, design, header, line, missed
from tests.benchmarks.warned import warned


def paper():
    header("Table", "Treated", "HR", "Mean", "Published", "z", "ASE", "RSE", "ESE")
    for table in range(2, 7):
        for cell in cells(f"--table {table}"):
            printed = cell["published"]
            error = math.hypot(cell["mean_log_hr_mcse"], printed["ese"] / math.sqrt(1000))
            z = (cell["mean_log_hr"] - printed["mean_log_hr"]) / error
            off = {name: cell[name] / printed[name] - 1 for name in ("ase", "rse", "ese")}
            misprint = (table, *design(cell)) == (3, "50%", "1")
            met = (abs(z) <= 4 or misprint) and not cell["failed"]
            met &= all(
                abs(off[name]) <= most
                for name, most in (("ase", 0.02), ("rse", 0.1), ("ese", 0.25))
            )
            means = cell["mean_log_hr"], printed["mean_log_hr"]
            line(
                table,
                *design(cell),
                *means,
                f"{z:+z.1f}",
                *(f"{v:+z.1%}" for v in off.values()),
                met=met,
            )


def ipcw():
    header("τ", "Treated", "HR", "Target", "Bias", "Its MC error", "Coverage")
    for tau in (1, 0.25):
        for cell in cells(f"--scenario varying-treatment --tau {tau} --horizon {tau / 2}"):
            met = abs(cell["bias"]) <= 0.03 and cell["coverage"] >= 0.92
            values = (cell[name] for name in ("target_log_hr", "bias", "bias_mcse"))
            line(f"{tau:g}", *design(cell), *values, f"{cell['coverage']:.1%}", met=met)


def selection():
    header("Censoring", "Target", "Bias", "Its MC error", "Coverage")
    shared = "--scenario varying-covariates --correlation 0.95 --outcome-hr 3 --censoring-rate 1.5"
    shared += " --censoring-hr 1.5 --horizon 0.5 --prevalence 0.5 --marginal-hr 3"
    for mode in ("none", "ipcw"):
        (cell,) = cells(f"{shared} --censoring {mode}")
        met = cell["coverage"] < 0.8 if mode == "none" else abs(cell["bias"]) <= 0.03
        values = (cell[name] for name in ("target_log_hr", "bias", "bias_mcse"))
        line(f"`{mode}`", *values, f"{cell['coverage']:.1%}", met=met)


def stacked():
    header("Treated", "HR", "ESE", "Robust SE / ESE", "Estimated-weights SE / ESE")
    for cell in cells("--table 2 --variance estimated-weights"):
        robust, ours = cell["rse"] / cell["ese"], cell["se"] / cell["ese"]
        line(*design(cell), cell["ese"], f"{robust:.3f}", f"{ours:.3f}", met=abs(ours - 1) <= 0.07)


def curves():
    header(
        "Design",
        "Replicates",
        "Gap",
        "Risk difference",
        "Restricted mean",
        "Constant HR",
        "Equal HRs",
    )
    censored = "--scenario varying-treatment --correlation 0.8 --censoring-rate 0.3 --horizon 1"
    designs = {
        "A": "--scenario varying-covariates --marginal-hr 1",
        "B": f"{censored} --marginal-hr 1",
        "C": f"{censored} --outcome-hr 1 --marginal-hr 2",
    }
    for name, arguments in designs.items():
        # Among this many rates one can stray by chance, so such a run is shown and then extended.
        for replicates in (1000, 10_000):
            gaps = cells(f"{arguments} --prevalence 0.5 --curves --replicates {replicates}")[0][
                "gaps"
            ]
            covered = [(gap["risk_coverage"], gap["restricted_mean_coverage"]) for gap in gaps]
            rejected = [
                (gap["proportionality_rejection"], gap["equality_rejection"]) for gap in gaps
            ]
            level = max(map(max, rejected)) <= 0.05 + 2 * math.sqrt(0.05 * 0.95 / replicates)
            met = min(map(min, covered)) >= 0.93 and (level or replicates == 1000)
            for gap, *pairs in zip(gaps, covered, rejected, strict=True):
                shares = (f"{share:.1%}" for pair in pairs for share in pair)
                line(name, f"{replicates:,}", gap["event"], *shares, met=met)
            if level:
                break


if __name__ == "__main__":
    checks = paper, ipcw, selection, stacked, curves, false_alarms, warned
    checks += burden, drop_out, leaving, designs
    for check in (*checks, recommended, arms, imputation, like, planner):
        if check.__name__ in sys.argv[1:] or not sys.argv[1:]:
            check()
    sys.exit(bool(missed))
