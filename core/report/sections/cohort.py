"""The part of the Methods that says how the tables became a cohort, from the record alone."""

from collections.abc import Iterator, Sequence

from core.base.wording import count, listing, was
from core.records.mapping import display_name
from core.records.record import Record, Step, total
from core.report.sections.courses import describe_courses, straying
from core.report.words import Words

# What was done to the subjects whom a step touched, who stand in for the braces.
TOUCHED = {
    "pauses": "Time between rows, which {} had, was not time at risk.",
    "died-in-stay": "A death soon after a last row that ended on an event was taken to be in that "
    "stay ({}).",
    "still-in-stay": "A last stay with no recorded end was taken to last to the end of follow-up "
    "({}).",
    "death-undated": "A death with no recorded time was placed at the end of follow-up ({}).",
    "death-unflagged": "A time of death overruled a flag that said alive ({}).",
    "death-unknown": "Where death was not recorded ({}), the subject was taken to be alive.",
    "rows-joined": "Rows that did not end in an event were joined to the next, to form a gap with "
    "the values at its start ({}).",
    "treatment-changes-in-gap": "Treatment changed inside a gap for {}; that gap was analysed by "
    "the treatment at its start.",
    "zero-length-gap": "Gaps of length zero were kept ({}).",
    "other-treatment": "The gaps of {} were left out from the first on another treatment.",
    "missing-values": "The gaps of {} were left out from the first with a missing value.",
    "follow-up-unknown": "The follow-up of {} ended at a gap whose time or outcome was missing.",
}
ENDS = {"stay": "the end of the stay for ", "episode": "the end of the episode of ", "": ""}
HOLDING = {
    ("values-after", ""): "Treatment and covariates held from the time of their row on.",
    ("values-before", ""): "Treatment and covariates held up to the time of their row.",
    ("values-after", "baseline"): "For subjects with an undated baseline row, treatment and "
    "covariates held from the time of their row on.",
    ("values-before", "no baseline"): "For the others, they held up to it.",
}


def _rules(terms: Sequence[str], words: Words) -> str:
    """`terms` has each rule's column and then what is asked of it."""
    pairs = zip(terms[::2], terms[1::2], strict=True)
    return listing((f"{words.name(column)} {asked}" for column, asked in pairs), 1000)


def rules_met(record: Record, words: Words) -> str:
    return _rules([term for step in record.all("rule") for term in step.terms], words)


def who(record: Record, words: Words) -> str:
    rules = rules_met(record, words)
    those = f", those with {rules} at {words.entry}" * bool(rules)
    return f"We studied {count(total(record.cohort).subjects, 'subject')}{those}."


def describe_cohort(record: Record, words: Words) -> str:
    sentences = [who(record, words)]
    held = total(record.held).subjects
    if out := held - total(record.cohort).subjects:
        sentences.append(
            f"Of the {held:,} in the data, {out:,} {was(out)} left out, as the flow shows."
        )
    for part in (_tables, _follow_up, _events, describe_courses, _touched):
        sentences += part(record, words)
    return " ".join(sentences)


def _tables(record: Record, words: Words) -> Iterator[str]:
    if record.first("joined"):
        yield (
            f"A table of {words.events} was matched by ID to a table of subjects, and a subject "
            "with no row in it had none."
        )
    if further := record.all("joined-too"):
        yield (
            f"{'A further table' if len(further) == 1 else 'Further tables'} of subjects gave more "
            "columns, which were empty for anybody who had no row there."
        )
    if periods := sum(int(step.value or 0) for step in record.all("later-periods")):
        yield f"Only a first period of observation was followed, which left out {periods:,} later."
    for step in record.all("missing-codes"):
        yield f"In {words.name(step.terms[0])}, {listing(step.terms[1:], 1000)} meant missing."
    if record.first("filled-down"):
        yield "An empty cell took the subject's last recorded value."
    if counted := record.all("study-days"):
        yield f"The numbers in {listing(step.terms[0] for step in counted)} were days since entry."
    if made := record.all("variable"):
        yield f"Of the variables, {'; '.join(step.text for step in made)}."
    if any(step.terms for step in made):
        yield (
            "Dated rows were looked up with none from any later time."
            if record.on_study_time
            else f"Dated rows were looked up at {words.entry} and at the start of each gap, with "
            f"none from any later time, and no {words.event} counted towards the gap that it ended."
        )
    if record.first("limits-read"):
        yield "A result below a limit counted as half of it, and one above a limit as that limit."
    if kept := record.all("missing-indicator"):
        names = listing((words.name(step.terms[0]) for step in kept), 1000)
        yield f"Missing values of {names} were kept, with an indicator."


def _time(plain: str, column: str, words: Words) -> str:
    """A column's label if it has one, since its bare name is no word for a manuscript."""
    return words.name(column) if display_name(column) in words.labels.names else plain


def entry_at(record: Record, words: Words) -> Iterator[str]:
    for step in record.all("index"):
        which = f"first {words.event}" + f" with {_rules(step.terms, words)}" * bool(step.terms)
        which += " from the start of their record" * bool(step.value)
        yield f"Entry was at {ENDS[step.text]}their {which}, which was not an outcome."


def _follow_up(record: Record, words: Words) -> Iterator[str]:
    for step in record.all("followed"):
        entry, end = step.terms
        ends = [_time("their last record", end, words)] * (step.text != "to the close")
        ends += ["death"] * record.deaths_known
        ends += [f"the close of the study ({close.text})" for close in record.all("study-closed")]
        first = ", whichever came first" * bool(ends[1:])
        last = " or ".join(filter(None, [", ".join(ends[:-1]), ends[-1]]))
        start = "entry" if record.first("index") else _time("entry", entry, words)
        lead = "Subjects' records ran" if record.first("design") else "Subjects were followed"
        yield f"{lead} from {start} to {last}{first}."
    yield from entry_at(record, words)
    for step in record.all("dropout"):
        closed = " before the close" * bool(record.first("study-closed"))
        rule = f" with {_rules(step.terms, words)}" * bool(step.terms)
        yield (
            f"Those{rule} whose follow-up ended{closed}, other than by death, had dropped out "
            f"({count(step.touched, 'subject')})."
        )
    if record.first("day-one"):
        yield "The day of entry was day 1."
    for step in record.all("stays"):
        yield (
            f"After each {words.event}, subjects were not at risk until "
            f"{_time('they were back', step.terms[0], words)}, and the next gap began then."
        )
    yield from (
        HOLDING[step.code, step.text] for step in record.all("values-after", "values-before")
    )


def _fate(step: Step, words: Words, fate: str) -> Iterator[str]:
    if events := step.total.events:
        yield f"{words.counted(events)} {step.text} {was(events)} {fate}."
    if deaths := step.total.deaths:
        yield f"{count(deaths, 'death')} {step.text} {was(deaths)} {fate}."


def _events(record: Record, words: Words) -> Iterator[str]:
    for step in record.all("events-not-counted"):
        rules = _rules(step.terms, words)
        yield f"Only {words.events} with {rules} counted, which left out {step.total.events:,}."
    for step in record.all("transfers"):
        yield from _fate(step, words, "part of that stay")
    for step in record.all("events-merged"):
        window = step.terms[0]
        yield (
            f"Any {words.event} within {window} of the last episode was part of it, which "
            f"applied to {step.total.events:,}."
        ) + (
            f" The first {window} of each later gap counted as time at risk, although no new "
            "episode could begin then."
        ) * (not window.startswith("0 "))
    outside = (
        "events-before-entry",
        "events-before-zero",
        "events-after-end",
        "events-after-close",
    )
    for step in record.all(*outside, "death-after-end", "death-after-close"):
        yield from _fate(step, words, "not counted")


def _touched(record: Record, _: Words) -> Iterator[str]:
    for code, sentence in TOUCHED.items():
        if code == "rows-joined" and record.first("design"):
            continue
        if subjects := sum(step.touched for step in record.all(code)):
            yield sentence.format(count(subjects, "subject"))
        if code == "treatment-changes-in-gap":
            yield from straying(record)
