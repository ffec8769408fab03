"""The methods text, written from the options that were really used."""

from core.base.wording import listing
from core.records.diagnostics import Diagnostics
from core.records.mapping import display_name
from core.records.result import Result
from core.report.content import Block, Heading, Paragraph
from core.report.phrases import SELECTION, WEIGHTS
from core.report.sections.cohort import describe_cohort
from core.report.sections.references import Citations
from core.report.words import Words
from core.weights.censoring import INTERVALS
from core.weights.plan import FEWEST_EFFECTIVE


def _treatment(diagnostics: Diagnostics, cite: Citations) -> str:
    def _names(names: tuple[str, ...]) -> str:
        return listing((Words(diagnostics.labels).name(display_name(n)) for n in names), 1000)

    options, made = diagnostics.facts.options, diagnostics.facts.provenance
    codes = {finding.code for finding in diagnostics.pairs[0].findings}
    terms = (_names(made.mapping.covariates) or "no covariates") if made else "the covariates"
    extras = [
        *[f"the squares of {_names(options.squares)}"] * bool(options.squares),
        *[f"restricted cubic splines of {_names(options.splines)}"] * bool(options.splines),
        *(f"the interaction of {_names(pair)}" for pair in options.interactions),
    ]
    if extras:
        terms += f", with {listing(extras, 1000)}"
    source = f" {cite(options.weights)}" if options.weights in ("balancing", "overlap") else ""
    text = f"Confounding was addressed with {WEIGHTS[options.weights]}{source}. "
    if diagnostics.pairs[1:]:
        text += (
            f"One multinomial logistic model of the arm, on the values at entry of {terms}, gave "
            "the weights. Each arm was compared with the reference, so that all comparisons "
            "describe one population, and all were tested together by a Wald test."
        )
    elif diagnostics.facts.plan.varying:
        history = ["the previous gap's treatment"]
        history += ["the log of its length"] * bool(options.previous_gap)
        history += ["its covariates"] * options.earlier_covariates
        history += ["the treatment before that"] * options.earlier_treatment
        text += (
            f"Treatment changed between gaps, so a logistic model was fitted among those "
            f"who began each gap, on {terms}, as they stood at the gap's start, and from the "
            "second gap on "
            f"also on {listing(history)}. A gap's weight was the product of the factors up to it."
        )
    else:
        text += (
            "Treatment did not change within subjects, so one logistic model, on the first "
            f"gap's values of {terms}, gave the weights for every gap."
        )
    if options.weights == "balancing":
        text += (
            " Each arm's score was fitted to match its covariate means to those of all subjects."
        )
    if "near-balance" in codes:
        text += " Where no such score existed, the arm had stabilised logistic weights."
    if codes & {"constant-covariate", "collinear-covariate"}:
        text += " Constant or collinear terms were dropped."
    if "treatment-decided" in codes:
        text += " Where earlier treatment fully decided current treatment, the factor was 1."
    if options.truncate:
        low, high = options.truncate
        text += f" Each gap's treatment weights were capped at percentiles {low:g} and {high:g}."
    return text


def _censoring(diagnostics: Diagnostics) -> str:
    plan, options, words = (
        diagnostics.facts.plan,
        diagnostics.facts.options,
        Words(diagnostics.labels),
    )
    text = ""
    if plan.censoring == "ipcw":
        text = (
            "These were multiplied by stabilised inverse probabilities of reaching each gap "
            "(logistic models on the previous gap's covariates and treatment) and by the inverse "
            "probability of remaining uncensored (a Cox model on the current and previous "
            f"covariates and treatment, held constant within up to {INTERVALS} intervals). "
        )
    elif plan.censoring == "paper":
        text = (
            "Following section 2.5 of Liang and Cotton, only gaps that ended in an event were "
            "used, weighted also by the stabilised inverse probability of being completed. "
        )
    elif any(
        sum(gap.events) < sum(gap.entrants)
        for gap in diagnostics.pairs[0].counts[: len(plan.horizons)]
    ):
        text = "Censored gaps were treated as right-censored, without further weights. "
    if any(finding.code == "smaller-model" for finding in diagnostics.pairs[0].findings):
        text += "Where the data were too few for these models, smaller ones were used. "
    if options.horizon is not None:
        text += f"Follow-up in each gap was ended at {words.time(options.horizon)}."
    elif any(horizon is not None for horizon in plan.horizons):
        limits = [
            f"{'none' if horizon is None else words.time(horizon)} in gap {number}"
            for number, horizon in enumerate(plan.horizons, 1)
        ]
        text += (
            "Each gap's horizon was the time at which the Kaplan-Meier probability of being "
            f"uncensored fell below one half, at most its last event time: {listing(limits, 1000)}."
        )
    if plan.thin:
        text += f" Later gaps had under {FEWEST_EFFECTIVE} effective subjects in an arm."
    return text.strip()


def _outcome(diagnostics: Diagnostics, cite: Citations) -> str:
    options = diagnostics.facts.options
    variance = {
        "robust": "the Lin-Wei robust variance, clustered by subject",
        "naive": "the inverse information, which ignores the weighting",
        "estimated-weights": "stacked estimating equations that allow for the estimated weights",
        "bootstrap": f"{options.replicates:,} bootstrap resamples of subjects (seed "
        f"{options.seed}), with every model refitted",
    }[options.variance]
    variance += f" {cite('lin-wei')}" if options.variance == "robust" else ""
    variance += ", and a t distribution with Satterthwaite's degrees of freedom" * bool(
        options.t_intervals
    )
    terms = "current and previous treatment" if options.carry_over else "treatment"
    text = (
        f"Marginal hazard ratios came from a weighted Cox model of gap time on {terms}, with "
        f"{options.ties.capitalize()}'s method for ties, fitted to each gap"
    )
    if len(diagnostics.facts.plan.horizons) > 1:
        baseline = (
            "with a common baseline hazard" if options.common_baseline else "stratified by gap"
        )
        text += f" and to all of them together, {baseline}"
    return (
        f"{text}. Wald intervals used standard errors from {variance}. Risks and restricted means "
        "came from weighted Kaplan-Meier curves, with influence-function intervals. Balance was "
        "judged by standardised mean differences, with unweighted variances, and sensitivity to "
        f"unmeasured confounding by E-values {cite('e-value')}."
    )


def _assumptions(diagnostics: Diagnostics) -> str:
    explained = "treatment"
    if diagnostics.facts.plan.censoring != "none":
        explained = "treatment, entry into each gap and censoring"
    text = (
        f"The estimates are causal only if the measured history explains {explained}, the models "
        "for them are right, and every kind of subject could have had either treatment."
    )
    if diagnostics.facts.plan.censoring == "none":
        text += " Censoring and entry into later gaps are taken to be unrelated to prognosis."
    if diagnostics.facts.plan.varying:
        which = (
            "before the previous gap" if diagnostics.facts.options.carry_over else "in earlier gaps"
        )
        text += f" Treatment {which} is taken to have no effect on the current one."
    if len(diagnostics.facts.plan.horizons) > 1:
        text += f" {SELECTION} No weight corrects that."
    return (
        f"{text} In the gap-time analysis death counts as censoring, so its estimates describe a "
        "hypothetical population in which nobody dies."
    )


def _burden(result: Result, cite: Citations) -> str:
    burden, diagnostics = result.burden, result.diagnostics
    if burden is None:
        return ""
    words, deaths = Words(diagnostics.labels), burden.arms[0].deaths is not None
    text = f"On the time since entry, we compared the arms at {words.time(burden.until)}"
    text += ", when half the subjects would still have been followed" * (
        not diagnostics.facts.options.until
    )
    text += (
        f". The mean number of {words.events} was estimated as by Ghosh and Lin {cite('ghosh')}"
        + ", with death ending the count" * deaths
        + f", and the rate ratio by a proportional rates model {cite('lwyy')}"
        + ", also for the composite with death and for death alone" * deaths
        + ("." if burden.staying else " and by negative binomial regression.")
        + " The weights were those of the first gap"
    )
    if diagnostics.facts.plan.censoring == "ipcw":
        text += ", over the chance of still being followed (a Cox model on the values at entry)"
    if burden.staying:
        text += (
            ". Subjects left their arm when their treatment changed, and were weighted by the "
            "inverse chance of staying, from a logistic model on the covariates, the previous "
            "treatment and the previous gap's length"
        )
    resampled = diagnostics.facts.options.variance == "bootstrap"
    return f"{text}. Intervals came from {'the bootstrap' if resampled else 'influence functions'}."


def _further(result: Result, cite: Citations) -> str:
    words, parts = Words(result.diagnostics.labels), []
    if result.subgroups:
        columns = listing((words.name(group.column) for group in result.subgroups), 1000)
        parts.append(
            f"In subgroups by {columns} at entry, every weight was fitted anew, with the overall "
            "gaps and horizons, and the levels were compared by a Wald test of interaction."
        )
    if result.facts.imputations:
        parts.append(
            f"Missing covariates were imputed {result.facts.imputations} times (seed "
            f"{result.facts.options.seed}) by chained equations with predictive mean "
            "matching "
            f"{cite('mice')}, from the other covariates, treatment and the outcomes. Each data set "
            "was analysed whole, and the results pooled by Rubin's rules."
        )
    if result.contrasts[0].sensitivity:
        choices = listing(
            (each.name[0].lower() + each.name[1:] for each in result.contrasts[0].sensitivity), 99
        )
        parts.append(f"The main analysis was repeated with {choices}.")
    return " ".join(parts)


def methods_section(result: Result) -> list[Block]:
    diagnostics, cite = result.diagnostics, Citations()
    gaps, words = len(diagnostics.facts.plan.horizons), Words(diagnostics.labels)
    opening = (
        f"A gap is the time from entry to the first {words.event}, or from one to the next. We "
        f"analysed the first {'gap' if gaps == 1 else f'{gaps} gaps'} with "
        f"{' '.join(result.versions[0])}, by the inverse probability of treatment weighting of "
        f"Liang and Cotton {cite('liang')}."
    )
    paragraphs = [
        describe_cohort(diagnostics),
        " ".join(filter(None, [opening, _treatment(diagnostics, cite), _censoring(diagnostics)])),
        _outcome(diagnostics, cite),
        _burden(result, cite),
        _further(result, cite),
        _assumptions(diagnostics),
    ]
    return [
        *map(Paragraph, filter(None, paragraphs)),
        Heading("References", minor=True),
        *(Paragraph(text, small=True) for text in cite.listed()),
    ]
