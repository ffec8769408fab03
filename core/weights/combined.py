"""The whole weight of every gap: treatment, entry and censoring."""

from dataclasses import dataclass

import numpy as np

from core.base.arrays import Flags, Floats
from core.base.findings import Finding
from core.base.progress import report
from core.base.wording import capital, numbered
from core.cohort.data import Cohort
from core.estimation.risk_sets import StepWeights
from core.records.facts import Plan
from core.records.options import Options
from core.records.record import Step
from core.weights.arms import fit_arms
from core.weights.censoring import censoring_weights, selection_factor
from core.weights.failures import NoWeightsError
from core.weights.log import Log
from core.weights.reducible import Model
from core.weights.starters import fit_starters
from core.weights.treatment import TreatmentModel, fit_treatment, note_switchers


@dataclass(frozen=True)
class GapWeights:
    """One gap's weights, in the order of its rows.

    `treatment` is sw_j after any truncation and `untruncated` before it. `entry` is the product
    of the entry factors. `model` is None where the first gap's model serves.
    """

    treatment: Floats
    untruncated: Floats
    entry: Floats | None
    total: StepWeights
    model: TreatmentModel | None

    @property
    def initial(self) -> Floats:
        """The weight at the start of the gap."""
        return self.treatment if self.entry is None else self.treatment * self.entry


@dataclass(frozen=True)
class Weighting:
    """`gaps` ends early at the first gap whose treatment model fails."""

    gaps: tuple[GapWeights, ...]
    log: Log


def truncated(weights: Floats, percentiles: tuple[float, float] | None) -> Floats:
    if percentiles is None:
        return weights
    return np.clip(weights, *np.percentile(weights, percentiles))


def capped(
    data: Cohort, index: int, weights: Floats, percentiles: tuple[float, float] | None
) -> Floats:
    """A gap's weights, truncated. A comparator's share of its day says nothing of extremes."""
    if not (data.design and data.repeats and percentiles):
        return truncated(weights, percentiles)
    share = data.design.share[data.gaps[index].subject]
    return share * truncated(weights / share, percentiles)


def weigh(data: Cohort, options: Options, plan: Plan, quiet: bool = True) -> Weighting:
    """Fit every weight model. A `quiet` fit reports no progress and probes no further term."""
    log = Log()
    done: list[GapWeights] = []
    selection = np.ones(data.subjects)
    censoring = "none" if data.on_study_time else plan.censoring
    for index, horizon in enumerate(plan.horizons):
        if not quiet:
            report(f"Fitting the weights of gap {index + 1}", index / len(plan.horizons))
        gap, model = data.gaps[index], None
        product = done[-1].untruncated[gap.previous] if index else None
        if product is None or plan.varying:
            try:
                if data.arms:
                    model = fit_arms(data, data.arms, options, log)
                elif data.repeats:
                    model = fit_starters(data, options, log)
                else:
                    model = fit_treatment(data, index, options, product, log, not quiet)
            except NoWeightsError as error:
                log.findings += [error.finding, _without_weights(index, plan)]
                log.steps.append(Step("no-weights", gap=index + 1))
                break
            product = model.factor if product is None else product * model.factor
        elif options.weights in ("overlap", "att"):
            # Only these weights are kept fixed although a handful switch.
            switching = int((gap.treated != data.treated_before(index)).sum())
            if switching:
                note_switchers(index, switching, log)
        treatment = capped(data, index, product, options.truncate)
        if options.truncate:
            log.steps.append(Step("truncated", terms=tuple(f"{p:g}" for p in options.truncate)))

        entry = None
        if censoring == "ipcw" and index:
            reached = np.zeros(len(data.gaps[index - 1]), dtype=bool)
            reached[gap.previous] = True
            reaching = Model("entry-model", f"reaching gap {index + 1}", index + 1)
            selection = selection * selection_factor(data, index - 1, reached, reaching, 0, log)
            entry = selection = selection[gap.previous]
        elif censoring == "paper":
            completing = Model("completion-model", f"δ{index + 1}", index + 1)
            factor = selection_factor(data, index, gap.event, completing, index, log)
            entry = selection = (selection[gap.previous] if index else selection) * factor
        initial = treatment if entry is None else treatment * entry
        total = StepWeights((initial,))
        if censoring == "ipcw":
            total = censoring_weights(data, index, horizon, initial, log)
        done.append(GapWeights(treatment, product, entry, total, model))
    return Weighting(tuple(done), log)


def restrict(weighting: Weighting, data: Cohort, chosen: Flags, arms: tuple[int, int]) -> Weighting:
    """The weights of two arms' subjects. The score becomes the chance of one arm, given either."""
    gaps = []
    for gap, weights in zip(data.gaps, weighting.gaps, strict=False):
        rows, model = chosen[gap.subject], weights.model
        if not rows.any():
            break
        if model is not None and model.chances is not None:
            chances = model.chances[list(arms)][:, rows]
            score = chances[1] / np.maximum(chances.sum(axis=0), 1e-300)
            model = TreatmentModel(model.factor[rows], np.arange(len(score)), score)
        entry = None if weights.entry is None else weights.entry[rows]
        total = weights.total.select(rows)
        gaps.append(
            GapWeights(weights.treatment[rows], weights.untruncated[rows], entry, total, model)
        )
    return Weighting(tuple(gaps), weighting.log)


def _without_weights(index: int, plan: Plan) -> Finding:
    gaps = numbered("gap", range(index + 1, len(plan.horizons) + 1))
    return Finding(
        "not-estimable",
        "error",
        f"{capital(gaps)}: not estimable, for want of treatment weights in gap {index + 1}.",
        pages=("Balance",),
    )
