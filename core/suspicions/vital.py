"""Columns that say who died, and the dead among them who have no date."""

import re
from collections.abc import Iterator

import numpy as np

from core.base.arrays import Flags, Ints
from core.base.doubt import doubt
from core.base.findings import Finding, fix
from core.base.progress import checkpoint
from core.base.wording import count, listing, quoted
from core.reading.column import Column
from core.records.syntax import join_list
from core.suspicions.arms import Sides
from core.suspicions.chance import lopsided
from core.suspicions.spare import Spare
from core.tables.coding import MOST_LEVELS, EventCoding, obvious_yes
from core.tables.levels import Levels
from core.tables.names import DEATH_VALUE, words
from core.tables.roles import Roles

SAMPLE = 300
MOST_UNDATED = 0.8  # of those with no time of death, who could yet be dead
DEAD = r"\b(death|died|dead|deceased|dod|dth\w*|mortality)\b"
ALIVE = r"\b(alive|survived|survivors?|vital status)\b"
# Somebody else's death, a prediction, or the state at entry.
NOT_THEIRS = (
    r"\b(family|father|mother|parents?|spouse|partner|donor|history|risk|score|index|predicted|"
    r"expected|baseline|entry|prior|before|previous)\b"
)
# The dead are among those who did not finish, but so are others.
LEFT_EARLY = r"complet|withdr|drop|cens|cnsr|lost|discontinu|ongoing|active|finish|early"


def known_deaths(roles: Roles, events: EventCoding, subject: Ints) -> Flags | None:
    """Who has a death on record, if death has a role. `subject` is that of each cell."""
    deaths = [events.death.values == 1] if events.death else []
    deaths += [~roles.fields["death_time"].missing] if "death_time" in roles.fields else []
    return np.bincount(subject, np.any(deaths, axis=0)) > 0 if deaths else None


def agrees(marked: Flags, dead: Flags) -> bool:
    """Whether `marked` could be all of the dead, known or not, or those of one cause or period."""
    if dead.all() or not dead.any():
        return True
    if not _goes_with(marked, dead):
        return False
    return bool(
        marked[dead].mean() >= 0.9 or (dead[marked].mean() >= 0.75 and lopsided(marked, dead))
    )


def names_death(name: str, labels: tuple[str, ...]) -> bool:
    """Whether a column's name or values speak of the subject's own death."""
    if re.search(NOT_THEIRS, words(name)):
        return False
    return bool(re.search(f"{DEAD}|{ALIVE}", words(name)) or dead_levels(name, labels))


def dead_levels(name: str, labels: tuple[str, ...]) -> list[int]:
    """Those that say so in words, or answer a name such as 'died' or 'alive'."""
    yes = obvious_yes(labels)
    if yes is not None and re.search(DEAD, words(name)):
        return list(yes)
    if yes is not None and re.search(r"\b(alive|survived)\b", words(name)):
        return [index for index in range(len(labels)) if index not in yes]
    return [index for index, text in enumerate(labels) if re.fullmatch(DEATH_VALUE, words(text))]


def suspect_undated_deaths(spare: Spare, sides: Sides, last: Ints) -> Iterator[Finding]:
    """`last` is each subject's last row."""
    roles, subject = spare.roles, spare.subject
    if "death" in roles.fields or not (time := roles.fields.get("death_time")):
        return
    inside = sides.code >= 0
    dated = np.bincount(np.tile(subject, len(time.columns)), ~time.missing) > 0
    flag = [roles.flag.columns[0]] if roles.flag and not roles.shape.wide else []
    probes = [_outermost(last[who & inside]) for who in (dated, ~dated)]
    for column in (*spare.columns, *flag):
        if not _promising(column, *probes):
            continue
        levels = roles.field(column.name, "death").levels()
        if len(levels.labels) > MOST_LEVELS:
            continue
        own = np.full(len(dated), -1)
        filled = np.flatnonzero(~column.missing)
        own[subject[filled]] = levels.codes[filled]
        own = np.where(column.missing[last], own, levels.codes[last])
        codes = dead_levels(column.name, levels.worded)
        # 'Deceased' may be said of a donor, and 'death censored' makes yes mean the opposite.
        worded_flag = column in flag and obvious_yes(levels.worded) is None
        if not (worded_flag or agrees(np.isin(own, codes)[inside], dated[inside])):
            codes = []
        if not codes and column not in flag:
            codes = _like_the_dated(column.name, levels, own[inside], dated[inside])
        dead = np.bincount(subject, np.isin(levels.codes[: len(subject)], codes)) > 0
        if not (undated := dead & ~dated & inside).any():
            continue
        values = [levels.labels[code] for code in codes]
        bias = "Deaths are undercounted in every arm."
        if most := sides.most(undated):
            bias = f"This favours {most[0]}, where more deaths are missed: {most[1]}."
        yield doubt(
            "suspect-undated-deaths",
            column.name,
            f"{quoted(column.name)} holds {listing(map(quoted, values), 3)}, as for the dead, in "
            f"{count(undated.sum(), 'subject')} with no {quoted(time.name)}, who counted as alive. "
            f"{bias}",
            "Fill in the times, or use both columns: a death without a time is then at the end of "
            "follow-up.",
            fix(
                f"Use {quoted(column.name)} too", death=column.name, death_values=join_list(values)
            ),
        )
        return


def _outermost(rows: Ints) -> Ints:
    """Rows that lie together are quick to fetch, and both ends serve a file that was sorted."""
    rows = np.sort(rows)
    return np.union1d(rows[:SAMPLE], rows[-SAMPLE:])


def _promising(column: Column, dated: Ints, undated: Ints) -> bool:
    """From a few rows of those with and without a time of death, before all are read."""
    checkpoint()
    if column.kind == "date" or column.about.uncalculated:
        return False
    if re.search(NOT_THEIRS, words(column.name)):
        return False
    dead, others = (column.text.at(column.stored(rows)) for rows in (dated, undated))
    usual, every = set(dead), {*dead, *others}
    if len(every) > MOST_LEVELS:
        return False
    shared = sum(text in usual for text in others)
    return shared < MOST_UNDATED * len(others) or names_death(column.name, tuple(every))


def _goes_with(marked: Flags, dated: Flags) -> bool:
    if dated.all() or not dated.any():
        return True
    return bool(marked[~dated].mean() < min(MOST_UNDATED, marked[dated].mean()))


def _like_the_dated(name: str, levels: Levels, own: Ints, dated: Flags) -> list[int]:
    """The levels that go with a time of death, where no word says which mean death."""
    named = names_death(name, ())
    if not dated.any() or (not named and re.search(LEFT_EARLY, words(name))):
        return []
    size = len(levels.labels) + 1
    with_time, everybody = (
        np.bincount(codes + 1, minlength=size)[1:] for codes in (own[dated], own)
    )
    chosen = (2 * with_time > everybody) | (named & (with_time >= 0.9 * dated.sum()))
    marked = np.r_[chosen, False][own]
    if not _goes_with(marked, dated) or marked[dated].mean() < (0.9 if named else 0.98):
        return []
    return np.flatnonzero(chosen).tolist() if named or lopsided(marked, dated) else []
