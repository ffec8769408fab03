"""Standard errors that allow for the weights having been estimated."""

import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from core.base.arrays import Floats
from core.base.progress import checkpoint
from core.base.workers import shared, workers_for
from core.cohort.data import Cohort
from core.cohort.subsets import resample
from core.effects.burden import fit_burden
from core.effects.outcomes import Outcome, weighted_models
from core.estimation.cox import influences
from core.records.facts import Plan
from core.records.options import Options
from core.weights.combined import Weighting
from core.weights.comparison import compare
from core.weights.staying import out_of_arm
from core.weights.treatment import TreatmentModel

BATCH_SECONDS = 0.3


def through_model(model: TreatmentModel | None, pull: Floats) -> tuple[Floats, Floats]:
    """What each subject does to an estimate through a model, whose factors move it by `pull`.

    Also the part of that which acts through the earlier gaps' weights.
    """
    total, passed_back = np.zeros((2, len(pull)))
    for equation in model.equations if model else ():
        gradient = equation.x @ (equation.slope * pull[equation.subject])
        direction = np.linalg.lstsq(equation.information, gradient, rcond=1e-9)[0]
        correction = (direction @ equation.x) * equation.residual
        total[equation.subject] += correction
        if equation.weighted:
            passed_back[equation.subject] += correction
    return total, passed_back


def stacked_influence(outcome: Outcome, weighting: Weighting) -> Floats:
    """`outcome.influence` plus what each subject does through the treatment models.

    A row's influence is also the derivative of the estimate with respect to its log weight. A
    factor enters its own gap and every later one, so these derivatives are gathered from the
    last gap back.
    """
    total = outcome.influence.copy()
    effects = influences(outcome.strata, outcome.optimum)
    for term, corrected in enumerate(total):
        pull = np.zeros(outcome.population)
        for index, weights in reversed(list(enumerate(weighting.gaps))):
            for subject, gap, effect in zip(outcome.subjects, outcome.gaps, effects, strict=True):
                pull += np.bincount(subject, effect[term] * (gap == index), outcome.population)
            correction, passed_back = through_model(weights.model, pull)
            corrected += correction
            pull += passed_back
    return total


@dataclass(frozen=True)
class Bootstrap:
    """For one pair of arms: the SDs, NaN if unusable, and the numbers of failed replicates.

    `se` has a row of two terms for each gap and then the pooled fit. Those of the burden go by
    name.

    """

    se: Floats
    failed: list[int]
    burden: dict[str, float]
    burden_failed: dict[str, int]


def bootstrap(
    data: Cohort, options: Options, plan: Plan, wanted: Collection[str], workers: int | None
) -> list[Bootstrap]:
    """Resample people and refit every model. The answer does not depend on `workers`.

    With `workers` 0 the work stays in this process and reports no progress.
    """
    names = list(wanted) if plan.until is not None else []
    bare = Cohort(data.gaps[: len(plan.horizons)], data.covariates, arms=data.arms)
    if data.design:
        bare = replace(bare, recorded=data.timeline, design=data.design)
    elif names:
        # Later gaps serve only the model for staying on treatment.
        leaving = data.timeline.departures or out_of_arm(data.timeline).any()
        gaps = data.gaps if leaving else bare.gaps
        bare = replace(bare, gaps=gaps, recorded=data.timeline)
    plan = plan if names or data.on_study_time else replace(plan, until=None)
    work = partial(_replicates, bare, replace(options, variance="robust"), plan, names)
    began = time.perf_counter()
    draws = [work(range(1))]
    each = max(time.perf_counter() - began, 1e-4)
    workers = workers_for(each * options.replicates, workers)
    # The data travel with every batch, so a large file needs batches long enough to repay that.
    size = max(4, min(int(BATCH_SECONDS / each), options.replicates // (20 * max(1, workers))))
    batches = [range(options.replicates)[i : i + size] for i in range(1, options.replicates, size)]
    draws += shared(work, batches, workers, "Bootstrapping")
    values = np.concatenate(draws)
    failed = np.isnan(values).sum(axis=0)
    se = np.full(failed.shape, np.nan)
    usable = 2 * failed <= options.replicates
    se[usable] = np.nanstd(values[:, usable], axis=0, ddof=1)
    fits = len(plan.horizons) + 1
    return [
        Bootstrap(
            sd[:fits],
            lost[:fits, 0].tolist(),
            dict(zip(names, sd[fits:, 0].tolist(), strict=True)),
            dict(zip(names, lost[fits:, 0].tolist(), strict=True)),
        )
        for sd, lost in zip(se, failed, strict=True)
    ]


def _replicates(
    data: Cohort, options: Options, plan: Plan, names: list[str], numbers: range
) -> Floats:
    """Shape (replicates, pairs, gaps and the pooled fit and `names`, two terms)."""
    gaps, pairs = len(plan.horizons), len(data.arms.compared) if data.arms else 1
    values = np.full((len(numbers), pairs, gaps + 1 + len(names), 2), np.nan)
    person = np.unique(data.person, return_inverse=True)[1]
    people = int(person.max()) + 1
    for rows, number in zip(values, numbers, strict=True):
        checkpoint()
        random = np.random.default_rng([options.seed, number])
        copies = np.bincount(random.integers(people, size=people), minlength=people)
        sample = compare(resample(data, copies[person]), options, plan)
        for row, pair in zip(rows, sample.pairs, strict=True):
            if not pair.weighting.gaps:
                continue
            models = weighted_models(sample, pair)
            fits = list(map(models.gap, range(gaps)))
            # Pooling fewer gaps than the analysis did would estimate something else.
            fits.append(
                models.pooled if len(pair.weighting.gaps) == len(models.follow_up) else None
            )
            for position, fit in enumerate(fits):
                if fit is not None:
                    row[position, : len(fit.optimum.coefficients)] = fit.optimum.coefficients
            if names and (burden := fit_burden(sample, pair, names, bare=True)):
                row[gaps + 1 :, 0] = [burden.contrasts.get(name, [np.nan])[0] for name in names]
    return values
