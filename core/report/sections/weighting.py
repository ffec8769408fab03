"""The part of the Methods that says which weight models were fitted, from the record alone."""

from collections.abc import Iterator, Sequence

from core.base.wording import count, listing, numbered
from core.records.record import Record, Step
from core.report.phrases import WEIGHTS
from core.report.sections.references import Citations
from core.report.words import Words
from core.weights.censoring import INTERVALS
from core.weights.terms import DESIGN_PARTS, LAST_QUARTER, LAST_YEAR, WAIT

FORMS = {"squared": "the square of", "spline": "restricted cubic splines of"}
ADDED = {
    DESIGN_PARTS[WAIT]: "the time since entry",
    **{DESIGN_PARTS[term]: "recent {}" for term in (LAST_YEAR, LAST_QUARTER)},
}


def covariates_of(record: Record) -> tuple[str, ...]:
    return next((step.terms for step in record.all("covariates")), ())


def adjusted_for(record: Record, words: Words) -> list[str]:
    """What the first model of treatment has: covariates, and what a design adds of itself."""
    terms = next((step.terms for step in record.all("treatment-model", "arms-model")), ())
    used = [name for name in covariates_of(record) if name in terms]
    used = used or [term for term in terms if term not in ADDED]
    added = (said.format(words.events) for part, said in ADDED.items() if part in terms)
    return list(dict.fromkeys([*map(words.name, used), *added]))


def gaps_of(steps: Sequence[Step]) -> str:
    gaps = sorted({step.gap for step in steps})
    running = len(gaps) > 2 and gaps[-1] - gaps[0] == len(gaps) - 1
    return f"gaps {gaps[0]} to {gaps[-1]}" if running else numbered("gap", gaps)


def _term(term: str, covariates: Sequence[str], words: Words) -> str:
    name, _, kind = term.rpartition(" ")
    if kind in FORMS and name in covariates and term not in covariates:
        return f"{FORMS[kind]} {words.name(name)}"
    return words.name(term)


def _on(terms: Sequence[str], covariates: Sequence[str], words: Words) -> str:
    every = len(covariates) > 1 and set(covariates) <= set(terms)
    names = [_term(term, covariates, words) for term in terms if not (every and term in covariates)]
    said = listing(["the covariates"] * every + names, 1000)
    return f"on {said}" if said else "on no covariate"


def fitted_on(steps: Sequence[Step], record: Record, words: Words) -> str:
    """'on the covariates for gap 1; on treatment for gap 2'. On study time, arms may differ."""
    alike: dict[str, list[Step]] = {}
    for step in steps:
        alike.setdefault(_on(step.terms, covariates_of(record), words), []).append(step)
    if not steps[0].gap:
        return " or, in another arm, ".join(alike)
    return "; ".join(f"{terms} for {gaps_of(own)}" for terms, own in alike.items())


def describe_treatment(record: Record, words: Words, cite: Citations) -> Iterator[str]:
    if names := covariates_of(record):
        verb = "covariates were" if names[1:] else "only covariate was"
        yield f"The {verb} {listing(map(words.name, names), 1000)}."
    models = record.all("treatment-model", "arms-model")
    if not models:
        yield "No model of treatment could be fitted, so no estimate is weighted."
        return
    kind, first = models[0].text, _on(models[0].terms, names, words)
    source = f" {cite(kind)}" if kind in ("balancing", "overlap") else ""
    if words.repeats:
        yield from _starters(record, kind, first, source)
        return
    yield f"Subjects had {WEIGHTS[kind]}{source}."
    switchers = [step for step in record.all("few-switchers") if step.gap]
    if models[0].code == "arms-model":
        yield (
            f"One multinomial logistic model of the arm, {first} at entry, gave the weights. Each "
            "arm was compared with the reference, so that all comparisons describe one population."
        )
    elif record.all("gaps")[0].text == "varying":
        yield (
            "Treatment changed between gaps, so logistic models of it were fitted among those who "
            f"began a gap, with values from its start: {fitted_on(models, record, words)}. "
            "A gap's weight was the product of the factors up to it."
        )
    else:
        if record.first("treatment-steady"):
            yield "The recorded treatment did not change within subjects."
        elif not (switchers or record.first("design")) and (record.all("gaps")[0].value or 0) > 1:
            yield "Every analysed gap began on the subject's treatment at entry."
        yield f"One logistic model of treatment at {words.entry}, {first}, gave the weights."
    if kind == "balancing":
        yield "Each arm's score was fitted to match its means to those of all in the model."
    if near := record.all("near-balance"):
        yield f"In {gaps_of(near)} an arm had no such score, and had stabilised logistic weights."
    if decided := record.all("treatment-decided"):
        yield (
            f"In {gaps_of(decided)}, one or both earlier treatments decided the current one, and "
            "those subjects' factor was 1."
        )
    if switchers:
        changes = count(sum(step.touched for step in switchers), "change")
        yield (
            f"At the start of {gaps_of(switchers)}, changes of treatment were too few to model "
            f"({changes}). Each gap counted under its own treatment, with no weight for the change."
        )
    for step in record.all("truncated"):
        which = "These" if record.on_study_time else "Each gap's treatment"
        yield f"{which} weights were capped at percentiles {listing(step.terms)}."


def _starters(record: Record, kind: str, terms: str, source: str) -> Iterator[str]:
    yield (
        "Starters weighed 1, and each time's comparators together as much as its starters. A "
        "comparator's share was then multiplied by their odds of being a starter, from one "
        f"weighted logistic model {terms}, so that the estimates describe the starters."
    )
    if kind == "balancing":
        yield f"Its score was fitted to match the comparators' means to the starters'{source}."
    elif record.first("near-balance"):
        yield "No score could match the means exactly."
    for step in record.all("truncated"):
        yield f"The odds were capped at percentiles {listing(step.terms)}."


def describe_censoring(record: Record, words: Words) -> Iterator[str]:
    mode = next((step.text for step in record.all("censored")), "")
    if entry := record.all("entry-model"):
        yield (
            "The weights were multiplied by stabilised inverse probabilities of reaching a gap, "
            "from logistic models among those in the gap before, with their values there "
            f"({fitted_on(entry, record, words)})."
        )
    if censoring := record.all("censoring-model"):
        yield (
            f"The weights were {'also ' * bool(entry)}multiplied by the inverse probability of "
            f"remaining uncensored, held constant within up to {INTERVALS} intervals, from Cox "
            f"models ({fitted_on(censoring, record, words)})."
        )
    if dropping := [step for step in record.all("dropout-model") if step.gap]:
        yield (
            "They were multiplied by the inverse probability of not having dropped out, from Cox "
            f"models of that alone ({fitted_on(dropping, record, words)})."
        )
    if mode == "paper":
        yield "As in section 2.5 of Liang and Cotton, only gaps that ended in an event were used."
    elif mode and not (censoring or dropping):
        yield "Censored gaps were treated as right-censored, with no weight for that censoring."
    if completion := record.all("completion-model"):
        yield (
            "They were weighted by the stabilised inverse probability of being completed, from "
            f"logistic models ({fitted_on(completion, record, words)})."
        )
    if [step for step in record.all("smaller-model") if step.gap]:
        yield "Where a model has fewer terms, the data did not support more."
    horizons = record.all("horizon")
    if horizons and horizons[0].text == "choice":
        yield f"Follow-up in each gap was ended at {words.time(horizons[0].value or 0)}."
    elif horizons:
        limits = listing((f"{words.time(s.value or 0)} in gap {s.gap}" for s in horizons), 1000)
        yield (
            "Follow-up in a gap was ended when the Kaplan-Meier probability of being uncensored "
            f"fell below one half, or at its last event if that came first: at {limits}."
        )


def describe_study_weights(record: Record, words: Words) -> Iterator[str]:
    text = "The weights were the first gap's treatment weights"
    if ending := record.all("end-model"):
        terms = fitted_on(ending, record, words)
        text += f", over the chance of still being followed (a Cox model {terms}, at {words.entry})"
    if dropping := [step for step in record.all("dropout-model") if not step.gap]:
        terms = fitted_on(dropping, record, words)
        text += f", over the chance of not having dropped out (a Cox model of that alone, {terms})"
    yield f"{text}."
    for step in record.all("left-arm"):
        yield (
            f"Before that time {count(step.touched, 'subject')} left their arm, at the first gap "
            "that was not known to begin on their treatment at entry, or that lacked a value "
            "which the models needed."
        )
    causes = {
        "staying-model": "not changing to the other arm",
        "other-model": "not taking another treatment",
        "lost-model": "not being lost to a missing value, given the gap before",
    }
    chances = [
        f"of {cause} ({fitted_on(steps, record, words)})"
        for code, cause in causes.items()
        if (steps := record.all(code))
    ]
    if chances:
        yield (
            f"After each {words.event}, those who stayed were weighted by the inverse chance, by "
            f"logistic regression, {listing(chances)}."
        )
    if any(not step.gap for step in record.all("smaller-model", "few-switchers")):
        yield "Where one of these models has fewer terms, the data did not support more."
