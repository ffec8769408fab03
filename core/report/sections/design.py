"""What a design did, in a sentence and in the Methods, from the record alone."""

from collections.abc import Iterator

from core.base.wording import count, span
from core.cohort.data import Cohort
from core.cohort.entries import RECENT
from core.records.record import Record, total
from core.report.sections.references import Citations
from core.report.sections.weighting import fitted_on
from core.report.words import Words
from core.weights.leaving import STEPS
from core.weights.terms import DESIGN_PARTS, LAST_QUARTER, LAST_YEAR

ONCE = "A person may have entries on many days and in both arms, and counts once in each arm."


def design_sentence(record: Record, words: Words) -> str:
    """'New users of A against new users of B, while they stay on it.' Empty without a design."""
    if not record.first("design"):
        return ""
    if words.repeats:
        if record.staying:
            return f"Starting {words.arm(1)} and staying on it, against not starting it."
        return f"Starting {words.arm(1)} against not starting it yet, whatever came later."
    later = "while they stay on it" if record.staying else "whatever they did later"
    return f"New users of {words.arm(1)} against new users of {words.arm(0)}, {later}."


def study_sentence(data: Cohort, words: Words) -> str:
    """What will be compared, before any analysis."""
    assert data.record is not None
    changes = data.timeline.switched.any() or data.record.changes_in_gaps
    arms = f"Each arm against {words.arm(0)}" if data.arms else words.contrast
    return design_sentence(data.record, words) or f"{arms}, {by_treatment(words, bool(changes))}."


def by_treatment(words: Words, changes: bool) -> str:
    return "by the treatment at entry" + f" and after each {words.event}" * changes


def first_start(record: Record) -> str:
    """What marks a start of treatment in these data."""
    return "prescription" if record.all("design")[0].terms[1] == "prescription" else "start"


def describe_design(record: Record, words: Words, cite: Citations) -> Iterator[str]:
    if not record.first("design"):
        return
    first = f"first {first_start(record)}"
    soonest, latest = (record.first(code) for code in ("washout", "start-within"))
    when = (
        f"at least {span(soonest.value or 0, 'days')} after entry"
        if soonest
        else "at or after entry"
    )
    if latest:
        when = (
            f"{when}, and within {span(latest.value, 'days')} of it" if latest.value else "at entry"
        )
    yield f"We emulated {'a series of trials' if words.repeats else 'a trial'} {cite('trial')}."
    if words.repeats:
        yield (
            f"Each time since entry at which somebody had their {first} on record, {when}, was a "
            "time zero."
        )
        yield from _comparators(record)
        for lacking in record.all("comparators-incomplete"):
            names = " or ".join(map(words.name, lacking.terms))
            yield f"Nobody was eligible at a time at which they had no value of {names}."
    else:
        yield (
            f"Time zero was a subject's {first} on record of either treatment, {when}, which set "
            "their arm."
        )
    yield (
        f"Covariates, and any rules and subgroups, were taken at time zero, and {words.events} up "
        "to then were history."
    )
    for ageing in record.all("ageing"):
        every = span(ageing.value or 0, "days")
        yield f"A variable that runs up to time zero advanced only every {every} from entry."
    added = {DESIGN_PARTS[LAST_YEAR], DESIGN_PARTS[LAST_QUARTER]}
    models = record.all("treatment-model", "leaving-model")
    if record.first("no-earlier-events") and any(added & set(each.terms) for each in models):
        yield (
            f"No {words.event} before entry was on record, so the last {RECENT[0]} or {RECENT[1]} "
            "days reach back no further."
        )
    if not record.staying:
        yield (
            "Everybody remained in their arm whatever they did later, so the effect is that of "
            "starting."
        )
    elif words.repeats:
        yield (
            "A starter left their arm when their treatment ended, and a comparator on starting, "
            "or on any other change of treatment. Death was not leaving."
        )
    else:
        yield (
            "A subject left their arm when their treatment ended or changed. Death was not leaving."
        )


def _comparators(record: Record) -> Iterator[str]:
    (step,) = record.all("comparators")
    (others, starters), (compared, *_) = record.entries, record.entered
    yield (
        f"The {count(starters, 'starter')} at {count(step.touched, 'such time')} were compared "
        "with the eligible subjects who were still followed then and had not yet started."
    )
    drawn = (
        f"Of {step.value:,.0f} such entries we drew {others:,} at random, {step.text} for each "
        "starter where there were so many,"
    )
    both = total(record.entered).subjects - total(record.cohort).subjects
    yield (
        f"{drawn if step.text else f'We used all {others:,} such entries,'} from "
        f"{count(compared.subjects, 'subject')}, of whom {both:,} entered later as starters. Every "
        "variance, and every count of subjects, events and deaths, was by person."
    )


def describe_steps(record: Record, words: Words, cite: Citations) -> Iterator[str]:
    """The weights after time zero, where they serve the gaps and the counts alike."""
    for step in record.all("stayed"):
        if not step.touched:
            yield "Nobody left their arm before the time of the comparison."
            continue
        yield f"Before the time of the comparison, {count(step.touched, 'subject')} left an arm."
        yield (
            f"We cut that time into {step.value:.0f} equal steps, and took the covariates anew at "
            "each step's start, carrying the last value forward where there was none. In each arm "
            "that anybody left, a Cox model of leaving was fitted "
            f"{fitted_on(record.all('leaving-model'), record, words)}. Weights were multiplied by "
            f"the inverse chance of having stayed to a step's middle {cite('staying')}, over its "
            "mean among those then in the arm."
        )
        for cut in record.all("truncated"):
            yield (
                f"That product was capped at percentiles {' and '.join(cut.terms)}, in place of "
                "the weight at time zero alone."
            )
    causes = {"end-model": "still being followed", "dropout-model": "not having dropped out"}
    for code, cause in causes.items():
        if steps := record.all(code):
            yield (
                f"Weights were divided by the chance of {cause}, held constant within {STEPS} "
                f"steps, from a Cox model {fitted_on(steps, record, words)}, at time zero."
            )
    if not record.all(*causes) and record.first("censored"):
        yield "There was no weight for the end of follow-up."
    if record.first("smaller-model"):
        yield "Where one of these models has fewer terms, the data did not support more."
