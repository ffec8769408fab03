"""The part of the Methods that says how dates became treatment, from the record alone."""

from collections.abc import Iterator

from core.base.wording import count, percent, span
from core.records.prescribing import RULES
from core.records.record import Record, Step
from core.report.words import Words


def describe_courses(record: Record, words: Words) -> Iterator[str]:
    if not (step := record.first("treatment-dated")):
        return
    yield from _course(step, words) if step.text == "course" else _from_rows(step, words)
    for rule in record.all("prescriptions"):
        yield f"{RULES[rule.text][step.text == 'stated']} ({count(rule.value or 0, 'row')})."
    if not record.first("design"):
        yield "Each gap had the treatment that held at its start."


def _course(step: Step, words: Words) -> Iterator[str]:
    start, stop, drug = (words.name(name) if name else "" for name in step.terms)
    lapse = f"{span(step.value or 0, 'days')} after " * bool(step.value)
    until = f"until {lapse}{stop}, if there was one" if stop else "on"
    which = f"with their {drug}" if drug else "and untreated otherwise"
    yield f"Subjects were treated from {start} {until}, {which}."


def _from_rows(step: Step, words: Words) -> Iterator[str]:
    table, yes, no, fixed = step.terms
    rows = f"Treatment came from {count(step.touched, 'row')} in {table}"
    if step.text == "stated":
        yield f"{rows}, each of which stated it until the subject's next."
        other = (
            "were in neither arm, which counted as another treatment" if no else "were untreated"
        )
        yield f"Before their first row, or on anything else, subjects {other}."
        return
    drugs = " or ".join(filter(None, (yes, no)))
    supply = f"for {span(float(fixed), 'days')}" if fixed else "for the days supplied"
    lapse = f", and {span(step.value or 0, 'days')} more" * bool(step.value)
    yield (
        f"{rows}{f', the prescriptions of {drugs}' * (drugs != '1')}. Each covered from its date "
        f"{'up to its stop date' if step.text == 'until' else supply}{lapse}."
    )
    yield (
        "A prescription of one drug ended the other's cover, and time without cover was on neither."
        if no
        else "Without cover, subjects were untreated."
    )


def straying(record: Record) -> Iterator[str]:
    for step in record.all("other-time"):
        share = step.value or 0
        yield (
            f"Of the time at risk, {percent(share, int(0 < share < 0.1))} was spent off the "
            "treatment on which its gap began."
        )
