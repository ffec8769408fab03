"""Ways to check the numbers with other software: rows for R, and refits with other libraries."""

import csv
import io
import json
import warnings
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from core.data.gaps import GapData
from core.estimation.logistic import with_intercept
from core.estimation.terms import standardise
from core.files import atomic_write, write_bytes
from core.options import Options
from core.outcomes import OutcomeModels, refit
from core.planning import make_plan
from core.progress import report
from core.weights.combined import Weighting
from core.weights.design import matrix, treatment_terms
from core.wording import spreadsheet_text

ROWS_AT_ONCE = 5000


@dataclass(frozen=True)
class Check:
    """`difference` is the largest absolute one; None if the library could not fit the model."""

    what: str
    library: str
    ours: float
    theirs: float | None
    difference: float | None


def _rows(models: OutcomeModels, index: int) -> dict[str, Any]:
    row, start, stop, event, weight = models.weights[index].expand(*models.follow_up[index])
    treated, before = models.terms(index, True).take(row, axis=1).astype(int)
    columns = {
        "subject": models.data.gaps[index].subject[row] + 1,
        "gap": np.full(len(row), index + 1),
        "start": start,
        "stop": stop,
        "event": event.astype(int),
        "treated": treated,
        "treated_before": before,
        "weight": weight,
    }
    order = np.argsort(columns["subject"], kind="stable")
    order = order[weight[order] > 0]
    return {name: values[order] for name, values in columns.items()}


def export_rows(
    data: GapData, options: Options, path: str | PathLike[str], identifiers: bool = False
) -> Path:
    """Write the analysis rows with their weights as CSV, and beside them the R that refits them.

    Returns the path of the R script. Subjects are numbered; `identifiers` adds their IDs.
    """
    path = Path(path)
    _, models = refit(data, options, make_plan(data, options))
    with atomic_write(path) as stream:
        for index in range(len(models.weights)):
            columns = _rows(models, index)
            for first in range(0, len(columns["gap"]), ROWS_AT_ONCE):
                report(f"Writing the rows of gap {index + 1}", first / len(columns["gap"]))
                part = [
                    values[first : first + ROWS_AT_ONCE].tolist() for values in columns.values()
                ]
                if identifiers:
                    part.append([spreadsheet_text(data.identify(n - 1)) for n in part[0]])
                text = io.StringIO()
                writer = csv.writer(text, lineterminator="\n")
                if not stream.tell():
                    writer.writerow([*columns, *["id"] * identifiers])
                writer.writerows(zip(*part, strict=True))
                stream.write(text.getvalue().encode())
    write_bytes(script_path(path), _r_script(models, path.name).encode())
    return script_path(path)


def script_path(rows: Path) -> Path:
    return rows.with_name(rows.stem + ".R")


def _r_script(models: OutcomeModels, file: str) -> str:
    def call(name: str, index: int | None, rows: str) -> str:
        terms = "treated" + " + treated_before" * models.carries_over(index)
        if index is None and not models.options.common_baseline:
            terms += " + strata(gap)"
        return (
            f"fits${name} <- coxph(Surv(start, stop, event) ~ {terms}, data = {rows},\n"
            "  weights = weight, cluster = subject, timefix = FALSE, "
            f'ties = "{models.options.ties}")'
        )

    calls = [
        call(f"gap{index + 1}", index, f"subset(rows, gap == {index + 1})")
        for index in range(len(models.weights))
        if models.gap(index)
    ]
    lines = [
        "# Refits Recurra's outcome models. Run it in the folder that holds the rows.",
        "# Each gap starts at -1, so that a gap of length 0 is at risk at time 0.",
        "library(survival)",
        f"rows <- read.csv({json.dumps(file, ensure_ascii=False)})",
        "fits <- list()",
        *calls,
        *([call("pooled", None, "rows")] if models.pooled else []),
        "print(t(sapply(fits, function(fit) c(log_hr = coef(fit)[[1]],",
        "  se_naive = sqrt(fit$naive.var[1, 1]), se_robust = sqrt(fit$var[1, 1])))), digits = 10)",
    ]
    return "\n".join(lines) + "\n"


def cross_check(data: GapData, options: Options | None = None) -> tuple[Check, ...]:
    """Refit the outcome models with lifelines and the treatment models with statsmodels.

    lifelines knows Efron's ties only, so under Breslow both sides are fitted with Efron's.
    Standard errors are not compared: its robust one ignores ties.
    """
    options = replace(options or Options(), ties="efron")
    weighting, models = refit(data, options, make_plan(data, options))
    with warnings.catch_warnings():
        # The libraries advise on their own standard errors, which are not used.
        warnings.simplefilter("ignore")
        return (*_check_outcomes(models), *_check_propensities(data, options, weighting))


def _check_outcomes(models: OutcomeModels) -> list[Check]:
    import pandas as pd

    frames = [pd.DataFrame(_rows(models, index)) for index in range(len(models.weights))]
    checks = []
    for index in [*range(len(frames)), None]:
        fit = models.pooled if index is None else models.gap(index)
        if fit is not None:
            name = "Pooled" if index is None else f"Gap {index + 1}"
            report(f"Refitting with lifelines: {name.lower()}")
            frame = pd.concat(frames, ignore_index=True) if index is None else frames[index]
            stratified = index is None and not models.options.common_baseline
            theirs = _lifelines(frame, models.carries_over(index), stratified)
            gap = None if theirs is None else abs(theirs - fit.log_hr)
            checks.append(Check(f"{name}, log hazard ratio", "lifelines", fit.log_hr, theirs, gap))
    return checks


def _lifelines(frame: Any, carry_over: bool, stratified: bool) -> float | None:
    from lifelines import CoxPHFitter, CoxTimeVaryingFitter
    from lifelines.exceptions import ConvergenceError

    kept = ["stop", "event", "weight", "treated", *["treated_before"] * carry_over]
    kept += ["gap"] * stratified
    shared = {
        "event_col": "event",
        "weights_col": "weight",
        "strata": ["gap"] if stratified else None,
        "fit_options": {"precision": 1e-10, "r_precision": 1e-14, "max_steps": 200},
    }
    try:
        if (frame["start"] < 0).all():
            fitted = CoxPHFitter().fit(frame[kept], "stop", **shared)
        else:
            moved = frame[[*kept, "start"]].copy()
            # Ranks, because lifelines takes no negative time and only their order matters.
            times = np.unique(moved[["start", "stop"]])
            moved[["start", "stop"]] = np.searchsorted(times, moved[["start", "stop"]])
            fitted = CoxTimeVaryingFitter().fit(moved, start_col="start", stop_col="stop", **shared)
    except ConvergenceError:
        return None
    return float(fitted.params_["treated"])


def _check_propensities(data: GapData, options: Options, weighting: Weighting) -> list[Check]:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    checks = []
    for index, weights in enumerate(weighting.gaps):
        model, gap = weights.model, data.gaps[index]
        if model is not None and len(model.rows):
            report(f"Refitting with statsmodels: gap {index + 1}")
            x = matrix(treatment_terms(data, index, options), len(gap))[:, model.rows]
            design = with_intercept(standardise(x).x).T
            theirs = GLM(1.0 * gap.treated[model.rows], design, Binomial()).fit(tol=1e-12).mu
            worst = int(np.abs(theirs - model.propensity).argmax())
            pair = float(model.propensity[worst]), float(theirs[worst])
            name = f"Gap {index + 1}, the propensity score that differs most"
            checks.append(Check(name, "statsmodels", *pair, abs(pair[0] - pair[1])))
    return checks
