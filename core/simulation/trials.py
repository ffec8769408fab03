"""A process's cohorts through the analysis, and its targets from large randomised trials."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.errors import NotEstimableError
from core.cohort.data import Cohort
from core.diagnostics.result_rules import death_differs
from core.effects.intervals import estimate
from core.effects.outcomes import unweighted_models
from core.records.burden import Effect
from core.records.facts import Plan
from core.records.options import MOST_SEED, Options
from core.records.result import Estimate
from core.records.study import Study
from core.records.study_result import Cell
from core.simulation.cohort_scenario import scenario_process
from core.simulation.measures import FIELDS, measure
from core.simulation.process import (
    Leaving,
    Process,
    Random,
    draw_cohort,
    draw_covariates,
    term_matrix,
)
from core.simulation.targets import TRIAL_SEED, Target
from core.weights.comparison import compare
from core.weights.plan import make_plan

RATIOS = (
    "count_ratio",
    "rate_alive_ratio",
    "rate_ratio",
    "composite_ratio",
    "death_hr",
    "negative_binomial_ratio",
)
PILOT_SUBJECTS = 50_000
TRIAL_SUBJECTS = (100_000, 400_000)
TRIAL_TIMES = 200  # as large as each data set, which keeps its error under a tenth of theirs


@dataclass(frozen=True)
class CohortRecipe:
    """All that a worker needs for a cell. `ratios` names the effects on study time to measure."""

    study: Study
    process: Process
    prevalence: float
    options: Options
    plan: Plan
    ratios: tuple[str, ...] = ()
    known_targets: tuple[Target, ...] = ()

    def draw(self, number: int) -> tuple[Cohort, Random]:
        cell = round(1e6 * self.prevalence), round(1e6 * math.exp(self.process.effect))
        random = np.random.default_rng([self.study.seed, *cell, number])
        x = draw_covariates(self.process, self.study.subjects, random)
        return draw_cohort(self.process, x, random), random

    def replicate(self, number: int) -> Floats:
        """One row of `FIELDS` for each gap, the pooled estimate and each ratio."""
        data, random = self.draw(number)
        options = replace(self.options, seed=int(random.integers(MOST_SEED)))
        gaps = len(self.plan.horizons)
        rows: list[dict[str, float | None]] = [{} for _ in range(gaps + 1 + len(self.ratios))]
        weighted = compare(data, options, self.plan)
        if weighted.weighting.gaps:
            (found,) = estimate(weighted, 0, self.ratios)
            each = [*found.estimates.gaps, *[None] * gaps][:gaps]
            rows[: gaps + 1] = map(fields_of, [*each, found.estimates.pooled])
            if self.process.pool is None:
                crude = unweighted_models(data, options, len(found.estimates.gaps)).pooled
                rows[gaps]["unweighted"] = crude.log_hr if crude else None
            if found.burden:
                rows[gaps + 1 :] = (fields_of(getattr(found.burden, name)) for name in self.ratios)
                if self.process.death:
                    rows[gaps]["death_differs"] = death_differs(found.burden)
        return np.array([[row.get(name) for name in FIELDS] for row in rows], dtype=float)

    def targets(self) -> list[Target]:
        names = len(self.plan.horizons) + 1 + len(self.ratios)
        if self.known_targets:
            return list(self.known_targets)
        if self.process.null:
            return [Target(0.0, 0.0, 0.0)] * names
        return [*_hazard_targets(self), *_burden_targets(self)]

    def summarise(self, replicates: Floats, targets: list[Target]) -> Cell:
        gaps = len(self.plan.horizons)
        events = [*range(1, gaps + 1), *[None] * (1 + len(self.ratios))]
        views = [
            None if math.isnan(target.log_hr) else measure(event, replicates[:, k], target)
            for k, (event, target) in enumerate(zip(events, targets, strict=True))
        ]
        if views[0] is None or views[gaps] is None:
            raise NotEstimableError("even a large trial gives no hazard ratio")
        return Cell(
            self.prevalence,
            round(math.exp(views[0].target_log_hr), 3),
            self.process.effect,
            (float(self.process.treatment[0]), 0.0),
            self.plan.horizons[0],
            tuple(filter(None, views[: gaps + 1])),
            self.plan.until if self.ratios else None,
            {
                name: view
                for name, view in zip(self.ratios, views[gaps + 1 :], strict=True)
                if view and view.measures
            },
        )


def fields_of(found: Estimate | Effect | None) -> dict[str, float | None]:
    if found is None or found.se is None or found.ci_low is None or found.ci_high is None:
        return {}
    half = math.log(found.ci_high / found.ci_low) / 2
    if isinstance(found, Effect):
        return {"log_hr": math.log(found.estimate), "se": found.se, "half": half}
    kept = {name: getattr(found, name) for name in ("log_hr", "se", "se_naive", "se_robust")}
    return kept | {"half": half, "censored": 1 - found.n_events / found.n}


def _target(found: Estimate | Effect | None) -> Target:
    fields = fields_of(found)
    log_hr, se = fields.get("log_hr"), fields.get("se")
    if log_hr is None or se is None:
        return Target(math.nan, math.nan, 0)
    return Target(log_hr, log_hr, se)


def scenario_recipe(study: Study, prevalence: float, hazard_ratio: float) -> CohortRecipe:
    """One plan for all replicates, from a large pilot, so that they share a target."""
    process, random = (
        scenario_process(study.design, prevalence, hazard_ratio),
        np.random.default_rng(0),
    )
    pilot = draw_cohort(process, draw_covariates(process, PILOT_SUBJECTS, random), random)
    plan = make_plan(pilot, replace(study.options, events=study.design.gaps))
    return CohortRecipe(study, process, prevalence, study.options, plan, RATIOS)


def _trial_subjects(recipe: CohortRecipe, random: Random) -> Floats:
    """From the population that the weights aim at."""
    process, kind = recipe.process, recipe.options.weights
    size = int(np.clip(TRIAL_TIMES * recipe.study.subjects, *TRIAL_SUBJECTS))
    x = draw_covariates(process, size, random)
    if kind not in ("overlap", "att"):
        return x
    chance = process.chance(0, term_matrix(process.covariates, x), None, None)
    aim = chance if kind == "att" else chance * (1 - chance)
    return x[:, random.choice(size, size, p=aim / aim.sum())]


def _trial_options(options: Options) -> Options:
    """Nothing is confounded in a trial, so its treatment models stay plain."""
    kept = ("ties", "common_baseline", "carry_over")
    return Options(**{name: getattr(options, name) for name in kept})


def _hazard_targets(recipe: CohortRecipe) -> list[Target]:
    """Treatment is drawn at the shares that the weights keep, whatever the subject's history."""
    process, random, gaps = (
        recipe.process,
        np.random.default_rng(TRIAL_SEED),
        len(recipe.plan.horizons),
    )
    shares = np.full((gaps + 1, 2), 0.5)
    if recipe.options.weights in ("stabilized", "balancing"):
        seen = draw_cohort(process, draw_covariates(process, PILOT_SUBJECTS, random), random).gaps
        shares[0] = seen[0].treated.mean()
        for index, (earlier, gap) in enumerate(pairwise(seen[:gaps]), 1):
            before = earlier.treated[gap.previous]
            shares[index] = np.bincount(before, gap.treated, 2) / np.maximum(
                np.bincount(before, minlength=2), 1
            )

    def assign(index: int, terms: Floats, before: Flags | None, _: Floats | None) -> Floats:
        if before is None:
            return np.full(terms.shape[1], shares[0, 0])
        return (
            shares[min(index, gaps), before.astype(int)]
            if recipe.plan.varying
            else before.astype(float)
        )

    short = replace(process, most_events=min(gaps, process.most_events))
    trial = draw_cohort(short, _trial_subjects(recipe, random), random, assign)
    plan = replace(recipe.plan, until=None)
    (found,) = estimate(compare(trial, _trial_options(recipe.options), plan), 0, ())
    return list(
        map(_target, [*[*found.estimates.gaps, *[None] * gaps][:gaps], found.estimates.pooled])
    )


def _burden_targets(recipe: CohortRecipe) -> list[Target]:
    """Everybody stays in their arm, and is followed to the time of the comparison or to death."""
    until, random = recipe.plan.until, np.random.default_rng(TRIAL_SEED)
    if not recipe.ratios or until is None:
        return [_target(None)] * len(recipe.ratios)
    share = recipe.prevalence if recipe.options.weights in ("stabilized", "balancing") else 0.5
    leaving = Leaving(
        (until, until), np.full(1, np.inf), np.zeros(1), 0 * recipe.process.leaving.slopes
    )
    trial = draw_cohort(
        replace(recipe.process, leaving=leaving, dropping=None),
        _trial_subjects(recipe, random),
        random,
        lambda _, terms, before, __: (
            np.full(terms.shape[1], share) if before is None else before.astype(float)
        ),
    )
    plan = Plan(False, "none", (None,), until)
    options = replace(_trial_options(recipe.options), carry_over=False)
    (found,) = estimate(compare(trial, options, plan), 0, recipe.ratios)
    return [_target(getattr(found.burden, name, None)) for name in recipe.ratios]
