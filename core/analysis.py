"""The one path from a cohort to a result, shared by the window, the command line and scripts."""

import platform
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from core.base.arrays import Floats
from core.base.errors import InputError
from core.base.findings import Finding, by_level, one_per_cause
from core.base.progress import report, silently
from core.base.version import VERSION
from core.base.workers import meanwhile, one_blas_thread
from core.cohort.data import Cohort
from core.cohort.subsets import complete_cases
from core.diagnostics.accounts import check_totals
from core.diagnostics.diagnosis import diagnose_weighted
from core.diagnostics.result_rules import check_result
from core.effects.as_started import as_started
from core.effects.burden import with_curves
from core.effects.curves import band, describe_first_event, describe_gap, truncation_path
from core.effects.further import pass_up, said_in
from core.effects.hazard_ratios import compare_gaps, summarise
from core.effects.heavy_weights import check_heavy_weights
from core.effects.intervals import Estimated, estimate, joint_tests
from core.effects.outcomes import DesignModels, OutcomeModels, unweighted_models
from core.effects.sensitivity import try_variant, vary
from core.effects.subgroups import analyse_subgroups
from core.estimation.risk_sets import StepWeights
from core.pooling.diagnostics import pool_facts, pool_pair
from core.pooling.effects import pool_results, pool_variation
from core.pooling.imputations import each_imputation
from core.pooling.rules import in_step
from core.records.burden import Band, Burden
from core.records.diagnostics import Diagnostics
from core.records.options import Options
from core.records.result import Contrast, Estimates, GapCurves, Method, Result
from core.weights.comparison import Weighted, compare
from core.weights.log import Log
from core.weights.plan import settle

MANY_SUBJECTS = 50_000


def diagnose(data: Cohort, options: Options | None = None) -> Diagnostics:
    """Fit the weights and measure balance, without estimating any effect."""
    options = options or Options()
    with one_blas_thread():
        if not data.imputations:
            return diagnose_weighted(compare(data, options, *settle(data, options)))
        found = each_imputation(data, options, diagnose_weighted, 1)
    pairs = in_step(pool_pair, (each.pairs for each in found.each))
    return Diagnostics(found.noted(pool_facts([each.facts for each in found.each])), pairs)


def analyze(data: Cohort, options: Options | None = None, *, workers: int | None = 1) -> Result:
    """Run the whole analysis.

    The bootstrap and imputation use `workers` processes; None chooses by the amount of work.
    Raises `InputError` for options that do not suit the data. A gap that is not estimable is no
    error: its `log_hr` is None and a finding says why.
    """
    options = options or Options()
    variants, data = data.variants, replace(data, variants={}) if data.variants else data
    with one_blas_thread():
        if data.imputations:
            result = _imputed(data, options, workers)
        else:
            result = _analyse(compare(data, options, *settle(data, options)), workers)
        for name, enrol in variants.items() if options.sensitivity else ():
            result = _with_variant(result, name, enrol, workers)
    return replace(
        result, contrasts=tuple(_with_findings(each, result) for each in result.contrasts)
    )


def _with_findings(contrast: Contrast, result: Result) -> Contrast:
    """The rules for estimates apply once imputations have been pooled."""
    inherited = result.diagnostics.findings_of(contrast.diagnostics)
    found = [*contrast.findings, *check_result(contrast, result.facts), *inherited]
    return replace(contrast, findings=by_level(one_per_cause(dict.fromkeys(found))))


def versions() -> tuple[tuple[str, str], ...]:
    """The software whose arithmetic is in a result."""
    return (("Recurra", VERSION), ("Python", platform.python_version()), ("NumPy", np.__version__))


def _imputed(data: Cohort, options: Options, workers: int | None) -> Result:
    found = each_imputation(data, options, _analyse, workers)
    result = pool_results(found.each)
    result = replace(result, facts=found.noted(result.facts))
    if (complete := complete_cases(data)) is None:
        return result
    weighted = compare(complete, options, found.plan)
    contrasts = []
    for each, case in zip(
        result.contrasts, estimate(weighted, found.workers, ["count_ratio"]), strict=True
    ):
        said = said_in("the complete cases", weighted, case)
        result = replace(result, facts=result.facts.with_steps(said.steps))
        contrasts.append(
            replace(
                each,
                findings=(*each.findings, *pass_up(said.findings, ())),
                complete_cases=case.estimates,
                complete_count_ratio=case.burden.count_ratio if case.burden else None,
            )
        )
    return replace(result, contrasts=tuple(contrasts))


def _with_variant(
    result: Result, name: str, enrol: Callable[[], Cohort], workers: int | None
) -> Result:
    """A design's entries chosen anew, and analysed over the same gaps and time."""
    report(f"Trying: {name.lower()}")
    (contrast,), plan = result.contrasts, result.facts.plan
    options, log = replace(result.facts.options, variance="robust"), Log()
    try:
        with silently():
            data = replace(enrol(), variants={})
        if data.imputations:
            each = each_imputation(data, options, partial(try_variant, name), workers, plan).each
        else:
            each = [try_variant(name, compare(data, options, plan))]
        found, log = pool_variation([own[0][0] for own in each]), each[0][0][1]
        contrast = replace(contrast, sensitivity=(*contrast.sensitivity, found))
    except InputError as error:
        message = f"{name} could not be tried. {error.message}"
        contrast = replace(
            contrast, findings=(*contrast.findings, Finding("variant-failed", "note", message))
        )
    said = pass_up(log.findings, [*contrast.findings, *contrast.diagnostics.findings])
    contrast = replace(contrast, findings=(*contrast.findings, *said))
    return replace(result, facts=result.facts.with_steps(log.steps), contrasts=(contrast,))


def _analyse(weighted: Weighted, workers: int | None = 0) -> Result:
    data, options, plan = weighted.data, weighted.options, weighted.plan
    large = data.subjects >= MANY_SUBJECTS and workers not in (0, 1)
    with meanwhile(partial(diagnose_weighted, weighted), large) as diagnosed:
        report("Fitting the outcome models")
        found = estimate(weighted, workers)
        drawn = [_draw_up(each, weighted, large) for each in found]
        started = as_started(weighted, workers)
        heavy = check_heavy_weights(weighted, found)
        logs = [Log() for _ in found]
        subgroups = analyse_subgroups(data, options, plan, workers, logs)
        variations = vary(data, options, plan, logs) if options.sensitivity else [()] * len(found)
        diagnostics = diagnosed()
    contrasts = tuple(
        Contrast(
            pair,
            (*more.simpler, each.estimates),
            more.curves,
            compare_gaps(each.models),
            more.truncation,
            (
                *each.findings(),
                *decided,
                *pass_up(log.findings, [*each.findings(), *weighted.log.findings]),
            ),
            more.burden,
            levels,
            varied,
            as_started=started,
        )
        for pair, each, more, levels, varied, decided, log in zip(
            diagnostics.pairs, found, drawn, subgroups, variations, heavy, logs, strict=True
        )
    )
    steps = [step for each in found for step in each.steps()]
    facts = diagnostics.facts.with_steps([*steps, *(step for log in logs for step in log.steps)])
    result = Result(facts, contrasts, versions(), *joint_tests(found, data.subjects))
    check_totals(result)
    return result


@dataclass(frozen=True)
class _Drawn:
    """What is shown beside the main estimates: those under `simpler` weights, and every curve."""

    simpler: list[Estimates]
    curves: tuple[GapCurves, ...]
    truncation: Band
    burden: Burden | None


def _draw_up(found: Estimated, weighted: Weighted, large: bool) -> _Drawn:
    plan = weighted.plan_of(found.pair)
    if weighted.data.on_study_time:
        return _draw_design(found, weighted)
    data, weighting, models = found.pair.data, found.pair.weighting, found.models
    options, gaps = models.options, len(models.follow_up)
    asked = (options.horizon,) * gaps
    simpler = [summarise("unweighted", unweighted_models(data, options, gaps), asked)]
    if plan.censoring != "none":
        treatment = [StepWeights((gap.treatment,)) for gap in weighting.gaps]
        simpler.append(summarise("none", OutcomeModels(data, options, asked, treatment), asked))
    fits = enumerate(map(models.gap, range(len(weighting.gaps))))
    with meanwhile(partial(truncation_path, models, weighting, plan), large) as truncated:
        curves = tuple(describe_gap(models, index, fit, plan) for index, fit in fits if fit)
        burden = with_curves(found.burden, found.fitted) if found.burden and found.fitted else None
        return _Drawn(simpler, curves, truncated(), burden)


def _draw_design(found: Estimated, weighted: Weighted) -> _Drawn:
    """Later gaps begin at any time since time zero, so only the first has curves."""
    data, options, plan = weighted.data, weighted.options, weighted.plan
    steps: dict[Method, list[Floats]] = {
        "unweighted": [np.ones(len(gap)) for gap in data.gaps[: len(plan.horizons)]],
        "none": [gap.treatment for gap in weighted.weighting.gaps],
    }
    simpler = [
        summarise(method, DesignModels(data, options, plan, weights), plan.horizons)
        for method, weights in steps.items()
    ]
    first, study = found.models.gap(0), weighted.study
    curves = (describe_first_event(study, data, first),) if first and study else ()
    burden = with_curves(found.burden, found.fitted) if found.burden and found.fitted else None
    return _Drawn(simpler, curves, band([]), burden)
