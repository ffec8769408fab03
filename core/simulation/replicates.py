"""One cell's replicates: simulated data through the analysis's own weights and Cox fit."""

from dataclasses import dataclass, replace

import numpy as np

from core.base.arrays import Floats
from core.cohort.data import Cohort
from core.effects.curves import arm_curves, differences
from core.effects.hazard_ratios import compare_gaps, degrees_of_freedom, standard_errors
from core.effects.outcomes import Outcome, OutcomeModels, unweighted_models, weighted_models
from core.effects.variances import bootstrap
from core.estimation.inference import proportionality_p, quantile_95
from core.records.facts import Plan
from core.records.options import MOST_SEED, Options
from core.records.study import Study
from core.records.study_result import Cell
from core.simulation.cohort_scenario import scenario_process
from core.simulation.generate import Mechanism, covariates, draw, observe
from core.simulation.measures import FIELDS, measure
from core.simulation.targets import Target, find_target
from core.weights.censoring import default_horizon
from core.weights.comparison import compare
from core.weights.supported import check_supported
from core.weights.terms import check_terms

PILOT_SUBJECTS = 100_000


@dataclass(frozen=True)
class PaperRecipe:
    """All that a worker needs for a cell. The curves are compared at `time`."""

    study: Study
    mechanism: Mechanism
    options: Options
    plan: Plan
    time: float

    @property
    def views(self) -> list[int | None]:
        """The gaps, then the pooled estimate where the gaps are alike."""
        design = self.study.design
        return [*range(1, design.gaps + 1), *([None] if design.scenario == "fixed" else [])]

    def replicate(self, number: int) -> Floats:
        """One row of `FIELDS` for each view, NaN where a value could not be had."""
        return _replicate(self, number)

    @property
    def _window(self) -> float | None:
        """Without a horizon, an estimator speaks only of the time that anybody was followed for."""
        return self.options.horizon or self.study.design.tau

    def targets(self) -> list[Target]:
        weights, window = self.options.weights, self._window
        return [find_target(self.mechanism, v or 1, weights, window, self.time) for v in self.views]

    def summarise(self, replicates: Floats, targets: list[Target]) -> Cell:
        made = self.mechanism
        views = tuple(map(measure, self.views, replicates.swapaxes(0, 1), targets))
        intercepts = made.first_intercept, made.later_intercept
        return Cell(made.prevalence, made.marginal_hr, made.effect, intercepts, self._window, views)


def study_plan(study: Study) -> Plan:
    """The plan, horizons aside. Raises `InputError` for options that the design cannot take."""
    design, censoring = study.design, study.options.censoring
    if study.as_tabulated:
        censoring = "none"
    elif censoring == "auto":
        censoring = "ipcw" if design.censored else "none"
    plan = Plan(design.varying, censoring, (study.options.horizon,) * design.gaps)
    check_supported(study.options, plan)
    names = scenario_process(design, 0.5, 1).covariates if design.cohort else covariates(design)
    check_terms(Cohort((), names), study.options)
    return plan


def make_recipe(study: Study, mechanism: Mechanism) -> PaperRecipe:
    """Fix one horizon for all replicates, so that they share a target."""
    design, plan, horizon = study.design, study_plan(study), study.options.horizon
    if horizon is None and plan.censoring == "ipcw" and design.censored:
        horizon = design.tau / 2 if design.tau else None
        if design.censoring_rate:
            pilot = observe(design, draw(mechanism, PILOT_SUBJECTS, np.random.default_rng(0)))
            limits = [default_horizon(gap) for gap in pilot.gaps]
            horizon = float(f"{min(filter(None, [horizon, *limits]), default=1.0):.2g}")
    options = replace(
        study.options,
        horizon=horizon,
        common_baseline=study.options.common_baseline or design.scenario == "fixed",
    )
    time = horizon or min(1.0, (design.tau or 2.0) / 2)
    return PaperRecipe(
        study, mechanism, options, replace(plan, horizons=(horizon,) * design.gaps), time
    )


def _replicate(recipe: PaperRecipe, number: int) -> Floats:
    study, options = recipe.study, recipe.options
    random = recipe.mechanism.random(study.seed, number)
    data = observe(study.design, draw(recipe.mechanism, study.subjects, random), study.as_tabulated)
    weighted = compare(data, options, recipe.plan)
    weighting, models = weighted.weighting, weighted_models(weighted, weighted.pairs[0])
    crude = unweighted_models(data, options, len(models.follow_up))
    resampled = None
    if options.variance == "bootstrap":
        seeded = replace(options, seed=int(random.integers(MOST_SEED)))
        (resampled,) = bootstrap(data, seeded, recipe.plan, (), workers=0)
    equality = compare_gaps(models) if study.curves else None

    rows = []
    for view in recipe.views:
        gaps = data.gaps if view is None else data.gaps[view - 1 : view]
        completed = sum(np.count_nonzero(gap.event) for gap in gaps)
        found = {"censored": 1 - completed / (len(gaps) * study.subjects)}
        fit, plain = (m.pooled if view is None else m.gap(view - 1) for m in (models, crude))
        if plain is not None:
            found["unweighted"] = plain.log_hr
        if fit is not None:
            if resampled is None:
                found["se"] = standard_errors(fit, options, weighting)[0]
            else:
                found["se"] = resampled.se[-1 if view is None else view - 1, 0]
            df = degrees_of_freedom(
                models, range(len(models.weights)) if view is None else [view - 1]
            )
            found |= {
                "half": quantile_95(df) * found["se"],
                "log_hr": fit.log_hr,
                "se_naive": fit.se_naive[0],
                "se_robust": fit.se_robust[0],
            }
            if study.curves and view is not None:
                found |= _curve_fields(models, view - 1, fit, recipe.time)
            if equality is not None:
                found["equality_p"] = equality.p
        rows.append([found.get(name, np.nan) for name in FIELDS])
    return np.array(rows)


def _curve_fields(models: OutcomeModels, index: int, fit: Outcome, time: float) -> dict[str, float]:
    p = proportionality_p(fit.strata[0], fit.optimum)
    found = {"proportionality_p": np.nan if p is None else p}
    curves = arm_curves(models, index)
    if all(curve.known_until >= time for curve in curves):
        for name, summary in zip(("risk", "mean"), differences(curves, time), strict=True):
            found |= {name: summary.difference, f"{name}_se": summary.se}
    return found
