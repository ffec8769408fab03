"""The kinds of variable that can be made. A step is NAME, KIND, then the kind's arguments."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from core.base.errors import InputError, require
from core.base.wording import listing, quoted, span
from core.records.linking import EVENTS
from core.records.syntax import NUMBER, spelled, split_rules

VariableSteps = tuple[tuple[str, ...], ...]
EVER, TIME_ZERO = "ever", "(time zero)"
AGEING = 30  # days after which a time up to time zero, such as an age, is taken anew


@dataclass(frozen=True)
class Kind:
    """The first `columns` of the `arguments` name columns, and `fewest` must be given."""

    title: str
    arguments: str
    columns: int
    fewest: int


KINDS = {
    "levels": Kind("Merge or rename levels", "COLUMN,OLD,NEW,…", 1, 3),
    "reference": Kind("Choose the reference level", "COLUMN,LEVEL", 1, 2),
    "bands": Kind("Cut into bands", "COLUMN,CUT,…", 1, 2),
    "log": Kind("Take the log", "COLUMN[,ADDED]", 1, 1),
    **{
        u: Kind(f"{title} to a date", "FROM,TO", 2, 2)
        for u, title in (("years", "Age, or years"), ("months", "Months"), ("days", "Days"))
    },
    "earlier-events": Kind("Count events before entry", "[LOOK-BACK]", 0, 0),
    "last": Kind("The last value", "TABLE,COLUMN,DAYS[,RULE]", 0, 3),
    "any": Kind("Whether there is any row", "TABLE,DAYS[,RULE]", 0, 2),
    "count": Kind("The number of rows", "TABLE,DAYS[,RULE]", 0, 2),
}
DATED = ("last", "any", "count")


@dataclass(frozen=True)
class LookBack:
    """A step that reads the rows of a `table` which meet all the `rules`, over the last `days`."""

    name: str
    kind: str
    table: str
    column: str
    days: float
    rules: tuple[str, ...]

    def __str__(self) -> str:
        table = "the table of events" if self.table == EVENTS else self.table
        rules = f" with {' and '.join(map(spelled, self.rules))}" * bool(self.rules)
        what = {
            "last": f"the latest {self.column} in {table}{rules}",
            "any": f"whether {table} has any row{rules}",
            "count": f"the number of rows in {table}{rules}",
        }[self.kind]
        return (
            f"{what}, {'at any time so far' if math.isinf(self.days) else window_words(self.days)}"
        )


def is_dated(step: tuple[str, ...]) -> bool:
    return bool(step[1:]) and step[1] in DATED


def check_step(step: tuple[str, ...]) -> None:
    kind = "".join(step[1:2])
    require(kind in KINDS, f"A variable's kind is one of {', '.join(KINDS)}.", "variables")
    message = f"Write this variable as {quoted(f'NAME,{kind},{KINDS[kind].arguments}')}."
    require(len(step) >= 2 + KINDS[kind].fewest, message, "variables")


def look_back(step: tuple[str, ...]) -> LookBack:
    check_step(step)
    name, kind, table, *rest = step
    column = rest.pop(0) if kind == "last" else ""
    try:
        days = math.inf if rest[0].lower() == EVER else NUMBER.read(rest[0])
    except ValueError:
        days = 0
    message = f"For {quoted(name)}, look back a number of days or {EVER}, not {quoted(rest[0])}."
    require(days > 0, message, "variables")
    return LookBack(name, kind, table, column, days, split_rules(rest[1:]))


def changing(steps: VariableSteps) -> tuple[VariableSteps, dict[str, float]]:
    """The steps that rest on dated rows, and how many days each such name looks back."""
    found, windows = [], dict[str, float]()
    for step in steps:
        own = [windows[name] for name in windows if name in sources(step)]
        own += [0.0] * (TIME_ZERO in sources(step))
        if is_dated(step) or own:
            found.append(step)
            windows[step[0]] = own[0] if own else look_back(step).days
        else:
            windows.pop(step[0], None)
    return tuple(found), windows


def window_words(days: float) -> str:
    if not days:
        return "at time zero"
    return EVER if math.isinf(days) else f"in the last {span(days, 'days')}"


def _folded(names: Iterable[str]) -> set[str]:
    return {name.casefold() for name in names}


def needed_for(steps: VariableSteps, names: Iterable[str]) -> tuple[VariableSteps, VariableSteps]:
    """The steps that go into some columns, and the rest."""
    wanted, chosen = _folded(names), set()
    for index, step in reversed(list(enumerate(steps))):
        if step[0].casefold() in wanted:
            chosen.add(index)
            wanted |= _folded(sources(step))
    return (
        tuple(step for index, step in enumerate(steps) if index in chosen),
        tuple(step for index, step in enumerate(steps) if index not in chosen),
    )


def sources(step: tuple[str, ...]) -> tuple[str, ...]:
    """The columns that a step reads."""
    return step[2 : 2 + KINDS[step[1]].columns] if step[1:] and step[1] in KINDS else ()


def describe_step(step: tuple[str, ...]) -> str:
    """'age is the time in years from born to entered'."""
    if len(step) < 2 or step[1] not in KINDS or len(step) < 2 + KINDS[step[1]].fewest:
        return ", ".join(step)
    name, kind, *rest = step
    match kind:
        case "levels":
            merged: dict[str, list[str]] = {}
            for old, new in zip(rest[1::2], rest[2::2], strict=False):
                merged.setdefault(new, []).append(old)
            pairs = (f"{listing(olds, 1000)} as {new}" for new, olds in merged.items())
            what = f"{rest[0]} with {'; '.join(pairs)}"
        case "reference":
            what = f"{rest[0]} with {rest[1]} as the reference level"
        case "bands":
            what = f"{rest[0]} cut at {listing(rest[1:], 1000)}"
        case "log":
            what = f"the natural log of {' + '.join(rest[:2])}"
        case "last" | "any" | "count":
            try:
                what = str(look_back(step))
            except InputError:
                return ", ".join(step)
        case "earlier-events":
            what = "the number of events before entry" + f", looking back {''.join(rest)}" * bool(
                rest
            )
        case _:
            what = f"the time in {kind} from {rest[0]} to {rest[1]}".replace(TIME_ZERO, "time zero")
    return f"{name} is {what}"
