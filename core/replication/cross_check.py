"""Refitting the models with other libraries."""

import warnings
from dataclasses import replace
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from core.base.arrays import Floats
from core.base.progress import report
from core.base.wording import ARMS
from core.cohort.data import Cohort
from core.effects.burden import fit_burden
from core.effects.outcomes import OutcomeModels, weighted_models
from core.estimation.logistic import with_intercept
from core.estimation.scaling import standardise
from core.records.options import Options
from core.records.result import Check
from core.replication.leaving import leaving_rows, leaving_terms
from core.replication.parts import EVERYBODY, Part, parts_of
from core.replication.rows import study_rows, weighted_rows
from core.weights.combined import Weighting
from core.weights.terms import matrix, treatment_terms

if TYPE_CHECKING:
    import pandas as pd

RATES = {
    "rate_ratio": ("event", "Rate of events, log ratio"),
    "composite_ratio": ("event_or_death", "Rate of events or death, log ratio"),
    "death_hr": ("death", "Death, log hazard ratio"),
}


def cross_check(data: Cohort, options: Options | None = None) -> tuple[Check, ...]:
    """Refit the outcome models with lifelines and the treatment models with statsmodels.

    lifelines knows Efron's ties only, so under Breslow both sides are fitted with Efron's.
    Standard errors are not compared: its robust one ignores ties. Of several imputations, the
    first is checked.
    """
    options = replace(options or Options(), ties="efron")
    checks = []
    with warnings.catch_warnings():
        # The libraries advise on their own standard errors, which are not used.
        warnings.simplefilter("ignore")
        for part in takewhile(
            lambda p: p.keys.get("imputation", "1") == "1", parts_of(data, options)
        ):
            weighted, whole = part.weighted, part.keys.get("subgroup", EVERYBODY) == EVERYBODY
            found = _check_outcomes(weighted_models(weighted, part.pair), whole)
            if whole:
                found += _check_counts(part) + _check_leaving(part)
            if whole and part.pair is weighted.pairs[-1]:
                found += _check_propensities(weighted.data, options, weighted.weighting)
            names = [part.keys["contrast"]] if data.arms else []
            names += [] if whole else [part.keys["subgroup"]]
            checks += [replace(check, what=", ".join([*names, check.what])) for check in found]
    return tuple(checks)


def _check(what: str, library: str, ours: float, theirs: float | None) -> Check:
    return Check(what, library, ours, theirs, None if theirs is None else abs(theirs - ours))


def _check_counts(part: Part) -> list[Check]:
    import pandas as pd

    fitted, rows = fit_burden(part.weighted, part.pair), study_rows(part)
    if fitted is None or rows is None:
        return []
    frame, checks = pd.DataFrame(rows), []
    for name, (flag, words) in RATES.items():
        if name in fitted.contrasts:
            report(f"Refitting with lifelines: {words.lower()}")
            theirs = _one(_lifelines(frame.assign(event=frame[flag]), ["treated"], False))
            checks.append(_check(words, "lifelines", fitted.contrasts[name][0], theirs))
    for arm, (_, own) in zip(fitted.burden.arms, frame.groupby("treated"), strict=False):
        what = f"Mean count, {ARMS[arm.treated]}"
        checks.append(_check(what, "pandas", arm.count, _mean_count(own)))
    if fitted.burden.dispersion is not None:
        ours = fitted.contrasts["negative_binomial_ratio"][0]
        theirs = _negative_binomial(frame, fitted.burden.dispersion)
        checks.append(_check("Negative binomial, log ratio", "statsmodels", ours, theirs))
    return checks


def _check_leaving(part: Part) -> list[Check]:
    import pandas as pd

    study, rows, checks = part.weighted.study, leaving_rows(part), []
    columns = {name: f"term_{k}" for k, name in enumerate(leaving_terms(part), 1)}
    for arm, slopes in enumerate(study.leaving if study and rows else ()):
        if slopes:
            report(f"Refitting with lifelines: leaving the {ARMS[bool(arm)]} arm")
            frame = pd.DataFrame(rows).query(f"treated == {arm}")
            frame = frame.assign(event=frame.left, weight=1.0)
            ours = np.array(list(slopes.values()))
            theirs = _lifelines(frame, [columns[name] for name in slopes], False)
            worst = 0 if theirs is None else int(np.abs(theirs - ours).argmax())
            what = f"Leaving the {ARMS[bool(arm)]} arm, the log hazard ratio that differs most"
            checks.append(_check(what, "lifelines", float(ours[worst]), _one(theirs, worst)))
    return checks


def _one(coefficients: Floats | None, term: int = 0) -> float | None:
    return None if coefficients is None else float(coefficients[term])


def _mean_count(rows: "pd.DataFrame") -> float:
    happened = rows[["event", "death"]].mul(rows.weight, axis=0).groupby(rows.time).sum()
    entered, left = (
        rows.weight.groupby(rows[edge])
        .sum()[::-1]
        .cumsum()[::-1]
        .reindex(happened.index, method="bfill")
        .fillna(0)
        for edge in ("start", "stop")
    )
    steps = happened.div(left - entered, axis=0).fillna(0)
    return float(steps.event @ (1 - steps.death).cumprod().shift(fill_value=1))


def _negative_binomial(rows: "pd.DataFrame", dispersion: float) -> float:
    """At our dispersion, which statsmodels cannot estimate under weights."""
    from statsmodels.genmod.families import NegativeBinomial, Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    last = dict.fromkeys(("time", "treated", "treatment_weight"), "last")
    people = (
        rows.groupby("entry" if "entry" in rows else "subject")
        .agg({"event": "sum", **last})
        .query("time > 0")
    )
    model = GLM(
        people.event.to_numpy(),
        with_intercept(people.treated.to_numpy()[None]).T,
        NegativeBinomial(alpha=dispersion) if dispersion else Poisson(),
        exposure=people.time.to_numpy(),
        var_weights=people.treatment_weight.to_numpy(),
    )
    return float(model.fit(tol=1e-13).params[1])


def _check_outcomes(models: OutcomeModels, each_gap: bool) -> list[Check]:
    import pandas as pd

    frames = [pd.DataFrame(weighted_rows(models, index)) for index in range(len(models.weights))]
    checks = []
    for index in [*range(len(frames) * each_gap), None]:
        fit = models.pooled if index is None else models.gap(index)
        if fit is not None:
            name = "Pooled" if index is None else f"Gap {index + 1}"
            report(f"Refitting with lifelines: {name.lower()}")
            frame = pd.concat(frames, ignore_index=True) if index is None else frames[index]
            stratified = index is None and not models.options.common_baseline
            terms = ["treated", *["treated_before"] * models.carries_over(index)]
            theirs = _one(_lifelines(frame, terms, stratified))
            checks.append(_check(f"{name}, log hazard ratio", "lifelines", fit.log_hr, theirs))
    return checks


def _lifelines(frame: "pd.DataFrame", terms: list[str], stratified: bool) -> Floats | None:
    from lifelines import CoxPHFitter, CoxTimeVaryingFitter
    from lifelines.exceptions import ConvergenceError

    kept = ["stop", "event", "weight", *terms]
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
    return np.array(fitted.params_[terms], dtype=float)


def _check_propensities(data: Cohort, options: Options, weighting: Weighting) -> list[Check]:
    from statsmodels.discrete.discrete_model import MNLogit
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    checks = []
    for index, weights in enumerate(weighting.gaps):
        model, gap = weights.model, data.gaps[index]
        if model is not None and len(model.rows):
            report(f"Refitting with statsmodels: gap {index + 1}")
            x = matrix(treatment_terms(data, index, options), len(gap))[:, model.rows]
            design = with_intercept(standardise(x).x).T
            ours = model.propensity
            if model.chances is None:
                share = data.design.share[gap.subject] if data.design else None
                glm = GLM(1.0 * gap.treated[model.rows], design, Binomial(), var_weights=share)
                theirs = glm.fit(tol=1e-12).mu
            else:
                fit = MNLogit(data.arm_in(0), design).fit(disp=False, tol=1e-12, maxiter=100)
                ours, theirs = model.chances.ravel(), fit.predict().T.ravel()
            worst = int(np.abs(theirs - ours).argmax())
            name = f"Gap {index + 1}, the propensity score that differs most"
            checks.append(_check(name, "statsmodels", float(ours[worst]), float(theirs[worst])))
    return checks
