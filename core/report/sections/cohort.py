"""The part of the methods text that says how the tables became a cohort."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from core.base.wording import count, listing
from core.records.diagnostics import Diagnostics
from core.records.facts import Provenance
from core.records.mapping import Mapping, display_name
from core.records.variables import describe_step
from core.report.words import Words
from core.tables.conditions import parse_condition

# What was done to the data where a finding of that code was raised.
STEPS = {
    "events-before-entry": "Events before entry were not counted.",
    "events-after-end": "Events after the end of follow-up were not counted.",
    "rows-joined": "Rows that did not end in an event were joined to the next.",
    "zero-length-gap": "Gaps of length zero were kept.",
    "filled-down": "An empty cell took the subject's last recorded value.",
    "missing-indicator": "Missing covariate values were kept, with indicators.",
    "missing-values": "A subject's gaps were left out from the first one with a missing value.",
}


def who(diagnostics: Diagnostics) -> str:
    subjects = diagnostics.pairs[0].counts[0].entrants[0]
    subjects += sum(pair.counts[0].entrants[1] for pair in diagnostics.pairs)
    made = diagnostics.facts.provenance
    rules = made.mapping.keep if made else ()
    those = f", those with {_rules(rules, Words(diagnostics.labels))} at entry" * bool(rules)
    return f"We studied {count(subjects, 'subject')}{those}."


def events_left_out(diagnostics: Diagnostics) -> str:
    """What the rules for events took, without the lines of the file."""
    tallies = (
        f.message for f in diagnostics.facts.notes if f.code.startswith(("events-", "transfers"))
    )
    return " ".join(re.sub(r" \([\d,]+ subjects?; .*", ".", message) for message in tallies)


def describe_cohort(diagnostics: Diagnostics) -> str:
    made, codes = (
        diagnostics.facts.provenance,
        {finding.code for finding in diagnostics.facts.notes},
    )
    steps = _steps(made, Words(diagnostics.labels)) if made else ()
    return " ".join([who(diagnostics), *steps, *(said for c, said in STEPS.items() if c in codes)])


def _rules(texts: Sequence[str], words: Words) -> str:
    rules = (parse_condition(text, lambda _: False, "keep") for text in texts)
    return listing((replace(rule, column=words.name(rule.column)) for rule in rules), 1000)


def _steps(made: Provenance, words: Words) -> Iterator[str]:
    mapping = made.mapping
    if made.joined:
        yield (
            f"A table of {words.events} was matched by ID to a table of subjects, and a subject "
            "with no row in it had none."
        )
    yield from _follow_up(mapping, words)
    if mapping.count_if:
        yield f"Only events with {_rules(mapping.count_if, words)} were counted."
    if mapping.resume or mapping.pauses:
        back = _time("they were back", mapping.resume, words)
        yield (
            f"After each {words.event}, subjects were not at risk until {back}, and the next gap "
            "began then."
            + " An event in that time belonged to the same episode."
            * bool(mapping.resume)
        )
    if mapping.merge_within is not None:
        unit = "days" if words.years and mapping.entry else words.labels.unit or "units of time"
        yield f"An event within {mapping.merge_within:g} {unit} of the last episode was part of it."
    if mapping.variables:
        yield f"Of the variables, {'; '.join(map(describe_step, mapping.variables))}."
    for column, values in mapping.missing_in:
        yield f"In {words.name(column)}, {listing(values, 1000)} meant missing."
    if mapping.drop_invalid:
        yield "Subjects with impossible rows, if any, were left out."


def _time(plain: str, column: str | None, words: Words) -> str:
    """A column's label if it has one, since its bare name is no word for a manuscript."""
    name = display_name(column or "")
    return words.name(name) if name in words.labels.names else plain


def _follow_up(mapping: Mapping, words: Words) -> Iterator[str]:
    ends = [_time("their last record", mapping.end, words)]
    ends += ["death"] * bool(mapping.death or mapping.death_time)
    ends += [f"the close of the study at {mapping.study_end}"] * bool(mapping.study_end)
    start = _time("entry", mapping.entry, words)
    yield f"They were followed from {start} to {' or '.join(ends)}."
    if mapping.day_one:
        yield "The day of entry was day 1."
