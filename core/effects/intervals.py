"""From a weighted cohort to estimates with intervals, by the chosen variance."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from core.effects.burden import Fitted, fit_burden, summarise_burden
from core.effects.hazard_ratios import summarise
from core.effects.outcomes import OutcomeModels, weighted_models
from core.effects.variances import bootstrap, through_model
from core.estimation.inference import wald_test
from core.records.burden import EFFECTS, Burden
from core.records.result import EqualityTest, Estimates
from core.weights.comparison import Pair, Weighted


@dataclass(frozen=True)
class Estimated:
    """One pair of arms: the fits, and what is reported of them."""

    pair: Pair
    models: OutcomeModels
    estimates: Estimates
    fitted: Fitted | None
    burden: Burden | None


def estimate(
    weighted: Weighted, workers: int | None, wanted: Collection[str] = EFFECTS
) -> list[Estimated]:
    """For each pair of arms. `wanted` names the burden's effects; with none it is passed over."""
    data, options, plan = weighted.data, weighted.options, weighted.plan
    resampled = []
    if options.variance == "bootstrap" and weighted.weighting.gaps:
        reached = replace(plan, horizons=plan.horizons[: len(weighted.weighting.gaps)])
        resampled = bootstrap(data, options, reached, wanted, workers)
    found = []
    for number, pair in enumerate(weighted.pairs):
        models, draws = weighted_models(weighted, pair), resampled[number] if resampled else None
        horizons = plan.horizons[: len(models.follow_up)]
        estimates = summarise(plan.censoring, models, horizons, pair.weighting, draws)
        burden, fitted = None, fit_burden(weighted, pair, wanted) if wanted else None
        if fitted is not None:
            errors = draws.burden if draws else _errors(fitted, weighted)
            burden = summarise_burden(fitted, errors, options)
        found.append(Estimated(pair, models, estimates, fitted, burden))
    return found


def _errors(fitted: Fitted, weighted: Weighted) -> dict[str, float]:
    errors = {}
    for name in fitted.contrasts:
        influence = fitted.influence(name, weighted.data.subjects)
        if weighted.options.variance == "estimated-weights":
            influence += through_model(weighted.weighting.gaps[0].model, influence)[0]
        errors[name] = float(np.linalg.norm(influence))
    return errors


def joint_tests(
    found: list[Estimated], subjects: int
) -> tuple[EqualityTest | None, EqualityTest | None]:
    """That no arm differs from the reference: in the pooled hazard ratio, and in the count."""
    hazards, counts = [], []
    for each in found:
        if fit := each.models.pooled:
            influence = np.zeros(subjects)
            influence[each.pair.members] = fit.influence[0]
            hazards.append((fit.log_hr, influence))
        if each.fitted and (contrast := each.fitted.contrasts.get("count_ratio")):
            counts.append((contrast[0], each.fitted.influence("count_ratio", subjects)))
    tests = []
    for parts in (hazards, counts):
        test = None
        if 1 < len(parts) == len(found):
            values, influences = map(np.array, zip(*parts, strict=True))
            test = wald_test(values, influences @ influences.T)
        tests.append(test and EqualityTest(*test))
    return tests[0] or None, tests[1] or None
