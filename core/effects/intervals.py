"""From a weighted cohort to estimates with intervals, by the chosen variance."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.base.findings import Finding
from core.base.wording import capital, listing
from core.effects.burden import BurdenFit, fit_burden, summarise_burden
from core.effects.hazard_ratios import summarise
from core.effects.outcomes import OutcomeModels, weighted_models
from core.effects.variances import Bootstrap, bootstrap, through_model
from core.estimation.inference import wald_test
from core.records.burden import EFFECTS, Burden
from core.records.record import Step
from core.records.result import EqualityTest, Estimates, Method
from core.weights.comparison import Pair, Weighted
from core.weights.terms import TREATMENT_AGO


@dataclass(frozen=True)
class Estimated:
    """One pair of arms: the fits, and what is reported of them."""

    pair: Pair
    models: OutcomeModels
    estimates: Estimates
    fitted: BurdenFit | None
    burden: Burden | None

    def findings(self) -> Iterator[Finding]:
        """Why an estimate that has weights is not given."""
        yield from self.models.findings()
        if self.fitted is None or self.burden is None:
            return
        if why := self.fitted.lacking.get("count_ratio"):
            yield Finding("no-count-ratio", "warning", f"There is no count ratio: {why}.")
        if bare := [EFFECTS[n] for n in self.fitted.contrasts if not self.burden.effect(n)]:
            why = "there are too few data for an interval"
            if self.models.options.variance == "bootstrap":
                why = "over half of the bootstrap replicates failed, or none differed"
            message = f"{capital(listing(bare, 9))} cannot be given: {why}."
            yield Finding("no-interval", "warning", message)

    def steps(self) -> Iterator[Step]:
        models, options = self.models, self.models.options
        if any(models.everything()):
            yield Step(
                "outcome-model", options.ties, TREATMENT_AGO[: 1 + models.carries_over(None)]
            )
        if models.pooled and len(models.weights) > 1:
            baseline = "common" if options.common_baseline else "stratified"
            yield Step("pooled", baseline, value=len(models.weights))
        if options.variance == "bootstrap":
            yield Step("variance", "bootstrap", (str(options.seed),), options.replicates)
        else:
            yield Step("variance", options.variance)
        if any(each.df for each in (*self.estimates.gaps, self.estimates.pooled)):
            yield Step("t-intervals")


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
    method: Method = "design" if data.on_study_time else plan.censoring
    for number, pair in enumerate(weighted.pairs):
        models, draws = weighted_models(weighted, pair), resampled[number] if resampled else None
        horizons = plan.horizons[: len(models.follow_up)]
        estimates = summarise(method, models, horizons, pair.weighting, draws)
        fitted = fit_burden(weighted, pair, wanted) if wanted else None
        burden = _summarise(fitted, weighted, draws) if fitted else None
        found.append(Estimated(pair, models, estimates, fitted, burden))
    return found


def estimate_burden(
    weighted: Weighted, workers: int | None, wanted: Collection[str]
) -> Burden | None:
    """Of two arms, without their hazard ratios."""
    fitted, draws = fit_burden(weighted, weighted.pairs[0], wanted), None
    if fitted and weighted.options.variance == "bootstrap":
        (draws,) = bootstrap(weighted.data, weighted.options, weighted.plan, wanted, workers)
    return _summarise(fitted, weighted, draws) if fitted else None


def _summarise(fitted: BurdenFit, weighted: Weighted, draws: Bootstrap | None) -> Burden:
    errors = draws.burden if draws else _errors(fitted, weighted)
    return summarise_burden(fitted, errors, draws.burden_failed if draws else {}, weighted.options)


def _errors(fitted: BurdenFit, weighted: Weighted) -> dict[str, float]:
    errors = {}
    for name in fitted.contrasts:
        influence = fitted.influence(name, weighted.data.subjects)
        if weighted.options.variance == "estimated-weights":
            influence += through_model(weighted.weighting.gaps[0].model, influence)[0]
        errors[name] = float(np.linalg.norm(weighted.data.by_person(influence)))
    return errors


def joint_tests(
    found: list[Estimated], subjects: int
) -> tuple[EqualityTest | None, EqualityTest | None]:
    """That no arm differs from the reference: in the pooled hazard ratio, and in the count."""
    if len(found) < 2:
        return None, None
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
        if len(parts) == len(found):
            values, influences = map(np.array, zip(*parts, strict=True))
            test = wald_test(values, influences @ influences.T)
        tests.append(test and EqualityTest(*test))
    return tests[0] or None, tests[1] or None
