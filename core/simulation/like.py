"""The analyst's own analysis, tried on cohorts like theirs in which the truth is known."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.base.errors import InputError, NotEstimableError
from core.base.progress import report
from core.cohort.data import Cohort
from core.cohort.imputation import Imputer
from core.records.options import Options
from core.records.study_result import Fitted, StudyResult
from core.simulation.fitting import closest_process, refuse_design
from core.simulation.process import Process
from core.simulation.trials import CohortRecipe
from core.weights.plan import settle

Labelled = tuple[str, CohortRecipe]  # the settings' name, '' for the analyst's own, and a cell


def prepare_like(result: StudyResult, data: Cohort) -> tuple[StudyResult, list[Labelled]]:
    """The result before any replicate, and the cells to run. None if no process can be fitted."""
    refuse_design(data)
    if data.arms:
        raise InputError(
            "unsupported",
            "The simulated cohorts have two arms. Choose two of yours, and check that comparison.",
            "reference",
        )
    options, made = result.study.options, data.provenance
    if data.imputations:
        imputer = Imputer(data)
        data = imputer.cohort(imputer.fill(options.seed, 0))
    share = round(float(data.arm_at_entry.mean()), 4)
    study = replace(result.study, subjects=data.subjects, prevalences=(share,))
    settle(data, options)
    report("Fitting a model of your data")
    try:
        process, alike = closest_process(data)
    except NotEstimableError as error:
        failed = Fitted(made, str(error))
        return replace(result, study=replace(study, conditional_hrs=()), fitted=failed), []
    estimated = float(f"{math.exp(process.effect):.3g}")
    ratios = study.conditional_hrs or tuple(dict.fromkeys((1.0, estimated)))
    study = replace(study, conditional_hrs=ratios)
    death = process.death and math.exp(process.death.slopes[-1])
    fitted = Fitted(
        made,
        "",
        estimated,
        death or None,
        process.frailty,
        process.events.shape,
        alike,
        data.labels.unit,
        any(note.code == "dates" for note in data.notes),
    )
    cells = []
    for name, settings in _settings(options):
        plan = replace(settle(data, settings)[0], until=None)
        cells += [
            (name, CohortRecipe(study, _at(process, hr), share, settings, plan)) for hr in ratios
        ]
    return replace(result, study=study, fitted=fitted), cells


def _at(process: Process, hazard_ratio: float) -> Process:
    """No effect means none on death either."""
    if hazard_ratio == 1 and process.death:
        slopes = np.r_[process.death.slopes[:-1], 0.0]
        process = replace(process, death=replace(process.death, slopes=slopes))
    return process.with_effect(math.log(hazard_ratio))


def _settings(options: Options) -> Iterator[tuple[str, Options]]:
    yield "", options
    for name, on in (("recommended", True), ("paper", False)):
        if options.recommending(on) != options:
            yield name, options.recommending(on)
