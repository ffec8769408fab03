"""The Methods, written from the record of what was done and from the estimates that it gave."""

from collections.abc import Iterator

from core.base.wording import count, listing
from core.records.record import Record, total
from core.records.result import Result
from core.report.content import Block, Heading, Paragraph
from core.report.phrases import SELECTION
from core.report.sections.cohort import describe_cohort
from core.report.sections.design import describe_design, describe_steps
from core.report.sections.references import Citations
from core.report.sections.weighting import (
    describe_censoring,
    describe_study_weights,
    describe_treatment,
)
from core.report.words import Words

VARIANCES = {
    "robust": "the Lin-Wei robust variance, clustered by subject",
    "naive": "the inverse information, which ignores the weighting",
    "estimated-weights": "stacked estimating equations that allow for the estimated weights",
}
UNTIL = {
    "choice": "",
    "half-followed": ", when the chance of being still followed, deaths aside, fell below one half",
    "end-of-an-arm": ", beyond which one arm had nobody left",
    "few-stay": ", when the chance of still being in one of the arms fell below one fifth",
}
WEIGHTED_BY = {
    "treatment": ("treatment-model", "arms-model"),
    "who reaches each gap": ("entry-model",),
    "censoring": ("censoring-model", "completion-model", "end-model", "dropout-model"),
    "who leaves their arm": ("left-arm", "leaving-model"),
}
FALLBACKS = {
    "smaller-model": "Some weight models had to be smaller",
    "near-balance": "An arm could not be balanced exactly, and had stabilised weights,",
    "few-switchers": "Changes of treatment were too few to model",
}


def _why_then(record: Record, words: Words) -> str:
    why = UNTIL[record.all("until")[0].text]
    if rounded := record.first("until-rounded"):
        return f", rounded down from {words.time(rounded.value or 0)}{why}"
    return why


def _gaps(result: Result, words: Words, cite: Citations) -> Iterator[str]:
    record = result.facts.record
    gaps = int(record.all("gaps")[0].value or 0)
    yield (
        f"A gap is the time from {words.entry} to the first {words.event}, or from one to the "
        f"next. We analysed the first {'gap' if gaps == 1 else f'{gaps} gaps'} with "
        f"{' '.join(result.versions[0])}, {'extending' if record.on_study_time else 'by'} the "
        f"inverse probability of treatment weighting of Liang and Cotton {cite('liang')}."
    )
    for step in record.all("gaps-left-out"):
        yield f"Later gaps were left out because {step.terms[0]}."
    yield from describe_treatment(record, words, cite)
    for step in record.all("no-weights"):
        yield f"No weights could be had from gap {step.gap} on." * (step.gap > 1)
    if record.all("treatment-model", "arms-model") and not record.on_study_time:
        yield from describe_censoring(record, words)


def _over_time(record: Record, words: Words, cite: Citations) -> Iterator[str]:
    if not (record.on_study_time and record.first("treatment-model")):
        return
    (until,) = record.all("until")
    yield (
        f"We compared the arms at {words.time(until.value or 0)} after time "
        f"zero{_why_then(record, words)}."
    )
    yield from describe_steps(record, words, cite)
    where = " and on leaving the arm" * record.staying
    yield (
        f"Gaps were cut at that time{where}, and each moment of a gap had the weight that held "
        "then."
    )


def _variance(record: Record, cite: Citations) -> str:
    (step,) = record.all("variance")
    if step.text == "bootstrap":
        return (
            f"{step.value:,.0f} bootstrap resamples of subjects (seed {step.terms[0]}), with every "
            "model refitted"
        )
    return VARIANCES[step.text] + (f" {cite('lin-wei')}" if step.text == "robust" else "")


def _outcome(result: Result, cite: Citations) -> Iterator[str]:
    record = result.facts.record
    if not (model := record.first("outcome-model")):
        yield "No hazard ratio could be estimated."
        return
    text = (
        f"Marginal hazard ratios came from a weighted Cox model of gap time on "
        f"{listing(model.terms)}, with {model.text.capitalize()}'s method for ties"
    )
    if pooled := record.first("pooled"):
        baseline = (
            "with a common baseline hazard" if pooled.text == "common" else "stratified by gap"
        )
        text += f", fitted to each gap and to the first {pooled.value:.0f} together, {baseline}"
    student = ", and a t distribution with Satterthwaite's degrees of freedom"
    yield (
        f"{text}. Wald intervals used standard errors from {_variance(record, cite)}"
        f"{student * bool(record.first('t-intervals'))}."
    )
    if result.joint_test:
        yield "The arms were tested together by a Wald test, with the robust variance."
    if any(each.curves for each in result.contrasts):
        first = ", for the first event, on the time since time zero," * record.on_study_time
        yield (
            f"Risks and restricted means{first} came from weighted Kaplan-Meier curves, with "
            "influence-function intervals."
        )
    if any(each.diagnostics.balance for each in result.contrasts):
        yield "Balance was judged by standardised mean differences, with unweighted variances."
    yield f"E-values {cite('e-value')} measured how far confounding could explain a hazard ratio."


def _burden(result: Result, words: Words, cite: Citations) -> Iterator[str]:
    record, burdens = result.facts.record, [c.burden for c in result.contrasts if c.burden]
    if not burdens:
        return

    def given(effect: str) -> bool:
        return any(burden.effect(effect) for burden in burdens)

    (until,) = record.all("until")
    if not record.on_study_time:
        time = words.time(until.value or 0)
        time += _why_then(record, words)
        yield f"On the time since {words.entry}, we compared the arms at {time}."
    yield (
        f"The mean number of {words.events} was estimated as by Ghosh and Lin "
        f"{cite('ghosh')}{', with death ending the count' * record.deaths_known}."
    )
    rates = {"rate_ratio": words.events, "composite_ratio": "their composite with death"}
    if rated := [
        what for name, what in (rates | {"death_hr": "death alone"}).items() if given(name)
    ]:
        yield f"Proportional rates models {cite('lwyy')} gave the ratios for {listing(rated)}."
    yield from () if record.on_study_time else describe_study_weights(record, words)
    if given("negative_binomial_ratio"):
        yield "Negative binomial regression had follow-up as its offset, and no censoring weight."
    resampled = record.all("variance")[0].text == "bootstrap"
    yield f"Intervals came from {'the bootstrap' if resampled else 'influence functions'}."


def _further(result: Result, words: Words, cite: Citations) -> Iterator[str]:
    record, first = result.facts.record, result.contrasts[0]
    if first.as_started:
        yield "The effect of starting came from the same entries, with nobody leaving their arm."
    if first.subgroups:
        columns = listing((words.name(group.column) for group in first.subgroups), 1000)
        limit = "time" if record.on_study_time else "time limits"
        tested = any(group.interaction for each in result.contrasts for group in each.subgroups)
        yield (
            f"In subgroups by {columns} at {words.entry}, every weight{' model' * words.repeats} "
            f"was fitted anew, with the overall gaps and {limit}"
            f"{', and the levels were compared by a Wald test' * tested}."
        )
    for step in record.all("copied"):
        yield (
            f"{'An entry' if record.on_study_time else 'A gap'} with no "
            f"{listing(map(words.name, step.terms), 1000)}, which never changed, "
            "took the subject's recorded value."
        )
    for step in record.all("imputed"):
        yield (
            f"Missing values of {listing(map(words.name, step.terms), 1000)} were imputed "
            f"{step.value:.0f} times (seed {step.text}) by chained equations with predictive mean "
            f"matching {cite('mice')}, from any other covariates, treatment and the outcomes. Each "
            "data set was analysed whole, and the results pooled by Rubin's rules."
        )
    if record.first("imputations-differ"):
        yield "The models above are the first data set's; in some of the others they differed."
    if first.sensitivity:
        choices = listing((each.phrase for each in first.sensitivity), 99)
        counts = " and the count ratio" * any(each.count_ratio for each in first.sensitivity)
        yield f"The hazard ratios{counts} were estimated again with {choices}."
    for code, sentence in FALLBACKS.items():
        if parts := dict.fromkeys(s.part for s in record.steps if s.part and s.code == code):
            yield f"{sentence} in {listing(parts, 1000)}."


def weighted_for(record: Record) -> list[str]:
    return [what for what, models in WEIGHTED_BY.items() if record.all(*models)]


def causal_if(record: Record) -> str:
    """Empty if nothing was weighted."""
    explained = weighted_for(record)
    return (
        f"The estimates are causal only if the measured history explains {listing(explained)}, the "
        "models are right, and every kind of subject could have had each treatment."
    ) * bool(explained)


def _assumptions(record: Record) -> Iterator[str]:
    if not (conditions := causal_if(record)):
        return
    yield conditions
    gaps = record.all("gaps")[0]
    several = (gaps.value or 0) > 1
    if any(step.text == "none" for step in record.all("censored")):
        entering = several and not record.on_study_time
        what = "Censoring and entry into later gaps are" if entering else "Censoring is"
        yield f"{what} taken to be unrelated to prognosis."
    if gaps.text == "varying":
        carried = any(step.terms[1:] for step in record.all("outcome-model"))
        which = "before the previous gap" if carried else "in earlier gaps"
        yield f"Treatment {which} is taken to have no effect on the current one."
    if several:
        yield f"{SELECTION} No weight corrects that."
    if record.death_censors:
        yield (
            "In the gap-time analysis death counts as censoring, so its estimates describe a "
            "hypothetical population in which nobody dies."
        )
    elif total(record.cohort).deaths:
        yield "Death was itself an event, so the hazard ratios are for the next event or death."
    elif not record.deaths_known:
        yield (
            "Death had no role. Unless it was recorded as an event it counted as censoring, and "
            "the estimates then describe a population in which nobody dies."
        )
    for step in filter(lambda step: step.touched, record.all("death")):
        other = "censoring" if step.text == "event" else "events"
        yield f"By the rules above, {count(step.touched, 'death')} counted as {other} instead."


def methods_section(result: Result) -> list[Block]:
    record, words, cite = result.facts.record, Words(result.diagnostics.labels), Citations()
    if not record.kept:
        text = (
            f"This result was saved by {' '.join(result.versions[0])}, which kept no record of its "
            "steps, so there are no Methods for it."
        )
        return [Paragraph(text)]
    paragraphs = (
        [describe_cohort(record, words)],
        describe_design(record, words, cite),
        _gaps(result, words, cite),
        _over_time(record, words, cite),
        _outcome(result, cite),
        _burden(result, words, cite),
        _further(result, words, cite),
        _assumptions(record),
    )
    texts = [words.plain(" ".join(filter(None, sentences))) for sentences in paragraphs]
    return [
        *map(Paragraph, filter(None, texts)),
        Heading("References", minor=True),
        *(Paragraph(text, small=True) for text in cite.listed()),
    ]
