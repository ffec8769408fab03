"""When a file is refused: another layout or option under which it would be read whole."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from core.base.errors import InputError
from core.base.findings import Fix, fix
from core.base.wording import quoted
from core.cohort.data import Cohort
from core.enrolment.missing import FILL_DOWN
from core.follow_up.layouts import AS_PAUSES
from core.follow_up.ledger import LEAVE_OUT
from core.reading.table import Table
from core.records.mapping import TIME_COLUMNS, Mapping
from core.records.setting import apply_fix
from core.suspicions.values import swap_back
from core.tables.guess_roles import guess_mapping

# Refusals that can come from reading a sound file in the wrong way.
MISREAD = {
    *("hole", "overlap", "negative-time", "after-censoring", "repeated-rows", "missing-id"),
    *("inconsistent-dates", "outside-follow-up", "dates-need-start", "nobody-left"),
}
Offer = tuple[str, tuple[Fix, ...]]


def _offers(table: Table, mapping: Mapping, code: str) -> Iterator[Offer]:
    """Each a sentence, and the fix that it describes."""
    layout, times = mapping.layout, dict.fromkeys(TIME_COLUMNS)
    taken = [table.find(name) for name in (mapping.start, mapping.stop) if name]
    others = replace(table, columns=tuple(c for c in table.columns if c not in taken))
    log = guess_mapping(others, "log", mapping.wide)
    bounds = {"entry": log.entry, "end": log.end}
    if log.end and layout == "intervals":
        changes = times | bounds | {"stop": mapping.start, "resume": mapping.stop}
        yield (
            f"The rows fit as stays, with {quoted(mapping.start or '')} as the event and "
            f"{quoted(mapping.stop or '')} as the return to risk.",
            fix("Read the rows as stays", **changes),
        )
    if log.end and layout == "cumulative":
        yield (
            f"The file fits with follow-up ending at {quoted(log.end)}.",
            fix("Read as events within follow-up", **bounds),
        )
    if code == "hole":
        yield (
            "The file fits if subjects are not at risk between their rows, as in a hospital stay.",
            AS_PAUSES,
        )
    if mapping.flagged and not mapping.event_values:
        yield (
            f"The file fits if {quoted(mapping.event or mapping.censored or '')} is read the other "
            "way round.",
            fix("Read it the other way round", event=mapping.censored, censored=mapping.event),
        )
    if layout == "gaps":
        yield (
            f"The file fits if {quoted(mapping.gap or '')} is the time since entry.",
            fix("Read as times since entry", gap=None, stop=mapping.gap),
        )
    elif layout == "cumulative":
        yield (
            f"The file fits if {quoted(mapping.stop or '')} is the time between events.",
            fix("Read as times between events", stop=None, gap=mapping.stop),
        )
    else:
        first, second = ("start", "stop") if layout == "intervals" else ("entry", "end")
        names = getattr(mapping, first), getattr(mapping, second)
        if all(names):
            yield (
                f"The file fits if {quoted(names[0])} and {quoted(names[1])} change places.",
                fix("Exchange them", **{first: names[1], second: names[0]}),
            )
        dated = [n for n in mapping.roles().values() if (c := table.find(n)) and c.kind == "date"]
        # A swap moves only some dates, so it cannot be why everybody is lost.
        swaps = [[name] for name in dated] + [dated] * (len(dated) > 1)
        for chosen in swaps if code != "nobody-left" else ():
            yield (
                "The file fits if day and month were swapped, as Excel does, in "
                f"{' and '.join(map(quoted, chosen))}.",
                swap_back(chosen, mapping.dates),
            )
    if not mapping.fill_down:
        yield (
            "The file fits if an empty cell takes the subject's last value.",
            FILL_DOWN,
        )
    if code == "repeated-rows" and mapping.order:
        yield (
            f"The file fits without the order in {quoted(mapping.order)}.",
            fix("Do not use it", order=None),
        )


def with_alternative(
    error: InputError, table: Table, mapping: Mapping, build: Callable[[Mapping], Cohort]
) -> InputError:
    """`error`, offering the first change under which nobody is invalid and nothing is doubtful."""
    for sentence, fixes in (
        _offers(table, mapping, error.code) if error.code in MISREAD and not error.fixes else ()
    ):
        try:
            notes = build(apply_fix(fixes[0], mapping)).notes
        except InputError:
            continue
        if not any(note.suspicion and note.code != "suspect-missing-code" for note in notes):
            problem = error.message.removesuffix(LEAVE_OUT).rpartition("As it is:")[2].strip()
            setting = next(name for name, text in fixes[0].changes if text is not None)
            return InputError(error.code, f"{sentence} As it is: {problem}", setting, fixes)
    return error
