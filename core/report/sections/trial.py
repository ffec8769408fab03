"""The trial that a design emulates, and its windows around time zero, from the record alone."""

import math
from collections.abc import Iterator

from core.base.wording import capital, listing, span
from core.cohort.entries import RECENT
from core.records.record import Record
from core.records.result import Result
from core.report.content import Block, Table
from core.report.figures.windows import Window, windows_plot
from core.report.sections.cohort import entry_at, rules_met
from core.report.sections.design import first_start
from core.report.sections.methods import causal_if, weighted_for
from core.report.sections.weighting import adjusted_for, covariates_of
from core.report.words import Words
from core.weights.terms import DESIGN_PARTS, LAST_QUARTER, LAST_YEAR

POPULATIONS = {"overlap": "those who could well have had either", "att": "those who started {}"}


def trial_section(result: Result) -> list[Block]:
    record, words = result.facts.record, Words(result.diagnostics.labels)
    if not record.first("design"):
        return []
    parts = {
        "Eligibility": _eligibility(record, words),
        "Strategies": _strategies(record, words),
        "Assignment": _assignment(record, words),
        "Time zero and follow-up": _follow_up(record, words),
        "Outcome": _outcome(result, words),
        "Contrast": _contrast(result, words),
        "Assumptions": [causal_if(record) or "None would make the estimates causal."],
        "Analysis": _analysis(result),
    }
    rows = [[title, words.plain(" ".join(sentences))] for title, sentences in parts.items()]
    table = Table("The trial that was emulated", ["Part", "In these data"], rows, name="trial")
    return [table, windows_plot(list(_windows(result, words)))]


def _eligibility(record: Record, words: Words) -> Iterator[str]:
    either = "of either treatment" if not words.repeats else f"for {words.arm(1)}"
    needs = [f"no earlier {first_start(record)} on record {either}"]
    needs += [f"at least {span(s.value or 0, 'days')} since entry" for s in record.all("washout")]
    needs += [
        f"at most {span(s.value or 0, 'days')} since entry" for s in record.all("start-within")
    ]
    needs += filter(None, [rules_met(record, words)])
    lacking = record.all("missing-values", "comparators-incomplete")
    needs += ["no missing covariate"] * bool(lacking)
    yield f"Subjects with {listing(needs, 9)}."
    yield from entry_at(record, words)


def _strategies(record: Record, words: Words) -> Iterator[str]:
    one, other = words.arm(1), words.arm(0)
    if record.staying:
        second = "do not start it" if words.repeats else f"start {other} and stay on it"
        yield f"Start {one} and stay on it, or {second}."
        for step in filter(lambda step: step.value, record.all("treatment-dated")):
            yield f"A lapse of up to {span(step.value or 0, 'days')} was allowed."
    else:
        second = "do not start it yet" if words.repeats else f"start {other}"
        yield f"Start {one}, or {second}. Anything may follow."


def _assignment(record: Record, words: Words) -> Iterator[str]:
    yield "By what was started at time zero, and not at random."
    names = listing(adjusted_for(record, words), 30)
    yield f"The arms were weighted for {names}." if names else "No covariate was weighted for."


def _follow_up(record: Record, words: Words) -> Iterator[str]:
    others = ", and for comparators the same time since entry" * words.repeats
    yield f"Time zero was the first {first_start(record)}{others}."
    ends = ["death"] * record.deaths_known + ["leaving the arm"] * record.staying
    ends.append("the end of the record")
    if record.on_study_time:
        ends += [words.time(step.value or 0) for step in record.all("until")]
    yield f"Follow-up ran to {'the first of ' * bool(ends[1:])}{listing(ends)}."


def _outcome(result: Result, words: Words) -> Iterator[str]:
    burden, which = result.burden, "each" if result.estimates[1:] else "the first"
    found = [f"the number of {words.events} by {words.time(burden.until)}"] if burden else []
    found.append(f"the time to {which} {words.event}")
    found += ["death"] * bool(burden and burden.arms[0].deaths is not None)
    yield f"{capital('; '.join(found))}."


def _contrast(result: Result, words: Words) -> Iterator[str]:
    record = result.facts.record
    kind = "att" if words.repeats else "".join(s.text for s in record.all("treatment-model")[:1])
    among = POPULATIONS.get(kind, "all new users of either").format(words.arm(1))
    starting = "starting, as by intention to treat"
    yield f"The effect of {'staying, as per protocol' if record.staying else starting}, in {among}."
    yield from [f"Beside it, that of {starting}."] * bool(result.contrasts[0].as_started)


def _analysis(result: Result) -> Iterator[str]:
    weights = weighted_for(result.facts.record)
    models = "Mean counts and Cox models" if result.burden else "Cox models"
    yield f"{models}, {f'weighted for {listing(weights)}' if weights else 'unweighted'}."


def _look_backs(result: Result, words: Words) -> dict[float, list[str]]:
    """What was measured, by the days before time zero. Under 0 is what has no window."""
    record, found = result.facts.record, dict[float, list[str]]()
    dated = (step for step in record.all("variable") if step.terms)
    days = {step.terms[0]: math.inf if step.value is None else step.value for step in dated}
    ruled = (name for step in record.all("rule") for name in step.terms[::2])
    for name in dict.fromkeys(
        [*covariates_of(record), *ruled, *(g.column for g in result.subgroups)]
    ):
        found.setdefault(days.get(name, 0), []).append(words.name(name))
    terms = {term for step in record.all("treatment-model", "leaving-model") for term in step.terms}
    for term, length in zip((LAST_YEAR, LAST_QUARTER), RECENT, strict=True):
        if DESIGN_PARTS[term] in terms:
            found.setdefault(length, []).append(f"earlier {words.events}")
    return found


def _windows(result: Result, words: Words) -> Iterator[Window]:
    record = result.facts.record
    yield Window(f"No earlier {first_start(record)}", -math.inf, "all of the record", "eligibility")
    for code, title, limit in (
        ("washout", "On record", "at least"),
        ("start-within", "Since entry", "at most"),
    ):
        for step in record.all(code):
            length = step.value or 0
            yield Window(title, -length, f"{limit} {span(length, 'days')}", "eligibility")
    for length, names in sorted(_look_backs(result, words).items(), reverse=True):
        said = {0: "as at time zero", math.inf: "all of the record"}.get(length)
        yield Window(listing(names, 6), -length, said or span(length, "days"), "measurement")
    lead = "up to" if record.on_study_time else "counted up to"
    until = "".join(f"{lead} {words.time(step.value or 0)}" for step in record.all("until"))
    outcomes = capital(words.events) + " and death" * record.deaths_known
    yield Window(outcomes, 1, until or "all of the record", "follow-up")
