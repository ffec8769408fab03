"""A simulation study's scenario, in words."""

from core.base.wording import capital, count, listing, percent
from core.records.scenario import Design
from core.records.study import TABLES, Study
from core.report.content import Block, Paragraph
from core.report.figures.studies import causal_graph
from core.report.phrases import METHODS, WEIGHTS
from core.report.sections.planning import cohort_phrase
from core.report.sections.registry import describe_registry
from core.simulation.published import (
    follows_paper,
)
from core.simulation.replicates import study_plan

SCENARIOS = {
    "fixed": "fixed treatment and covariates",
    "varying-covariates": "fixed treatment, changing covariates",
    "varying-treatment": "changing treatment and covariates",
    "cohort": "a cohort in real units",
    "registry": "a registry in which treatment starts and stops on any day",
}
AS_TABULATED = (
    "“As tabulated” is our reconstruction of what the paper computed, which is not the censoring "
    "weights that it prints: every subject is in gap 2, even one who never reaches it, with "
    "treatment weights only, and an unfinished gap is censored at τ. It cannot be applied to real "
    "data."
)


def study_name(study: Study) -> str:
    words = SCENARIOS[study.design.scenario]
    if study.design.tau:
        words += f", τ = {study.design.tau:g}"
    if follows_paper(study):
        tabulated = ", as tabulated" * study.as_tabulated
        return f"{TABLES[study.table or 1]} (Liang and Cotton's Table {study.table}{tabulated})"
    return capital(words)


def _paper_design(design: Design) -> str:
    kinds = {"normal": design.normal, "binary": design.binary, "three-level": design.categorical}
    covariates = listing(f"{n} {kind}" for kind, n in kinds.items() if n)
    times = "exponential" if design.shape == 1 else f"Weibull (shape {design.shape:g})"
    text = (
        f"Each subject has {design.gaps} {times} gap times. The covariates ({covariates}) make a "
        f"risk score with an odds ratio of {design.treatment_or:g} for treatment and a "
        f"hazard ratio of {design.outcome_hr:g} for events, per first-gap SD."
    )
    if design.drift:
        text += f" Normal covariates correlate at {design.correlation:.2f} between gaps 1 and 2."
    if design.varying:
        text += (
            f" In gap 1, {percent(design.first_prevalence)} are treated; the prevalence is gap 2's."
        )
    if design.tau:
        text += f" Follow-up ends at τ = {design.tau:g}."
    if design.censoring_rate:
        text += (
            f" Follow-up ends at random, at rate {design.censoring_rate:g} with a hazard ratio of "
            f"{design.censoring_hr:g} per SD of the score."
        )
    return text


def design_section(study: Study, sized: bool = True) -> list[Block]:
    design, options = study.design, study.options
    if design.registry:
        return [Paragraph(describe_registry(study))]
    text = _paper_design(design)
    if design.cohort:
        text = (
            f"The cohort has {cohort_phrase(design)}. A normal and a binary covariate act on "
            "treatment and on risk, and an unmeasured risk (a gamma frailty) on events and on "
            "death. The effect is a hazard ratio within a subject; the targets come from one "
            "large randomised trial."
        )
    if study.cells:
        size = f" of {count(study.subjects, 'subject')}" * sized
        text += (
            f" Each row has {count(study.replicates, 'data set')}{size}. The estimate is "
            f"{METHODS[study_plan(study).censoring].lower()}, with {WEIGHTS[options.weights]} and "
            f"the {options.variance} variance."
        )
    graph = [] if design.cohort else [causal_graph(design)]
    return [Paragraph(text), *[Paragraph(AS_TABULATED)] * study.as_tabulated, *graph]
