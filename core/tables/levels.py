"""A column's distinct values, and when two spellings are one."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.base.arrays import Ints
from core.base.wording import count, listing, quoted
from core.reading.cells import fold
from core.reading.numbers import parse_number

SHOWN, MOST_ODD = 6, 5


@dataclass(frozen=True)
class Levels:
    """`codes` index `labels`, with -1 for missing. `merged` lists spellings read as one level.

    `aliases` pairs codes with the words that a statistical file gives them.
    """

    codes: Ints
    labels: tuple[str, ...]
    merged: tuple[tuple[str, ...], ...] = ()
    aliases: tuple[tuple[str, str], ...] = ()

    @cached_property
    def _places(self) -> dict[tuple[int, float, str], int]:
        return {level_key(label): k for k, label in reversed(list(enumerate(self.labels)))}

    @cached_property
    def worded(self) -> tuple[str, ...]:
        """The labels, with the file's words in place of any codes."""
        said = dict(self.aliases)
        return tuple(t if t in said.values() else said.get(t, t) for t in self.labels)

    def index(self, value: str) -> int | None:
        """Where a value stands, given as it is shown or else by its code or label."""
        wanted = [level_key(value.replace(",", ".")), level_key(value)]
        for pair in self.aliases:
            wanted += [level_key(b) for a, b in (pair, pair[::-1]) if level_key(a) == wanted[1]]
        return next((self._places[key] for key in wanted if key in self._places), None)

    def tally(self, leave_out: tuple[int, ...] = (), noun: str = "row") -> str:
        """'“A” (12 rows) and “B” (9 rows)'."""
        counts = np.bincount(self.codes[self.codes >= 0], minlength=len(self.labels))
        shown = [i for i in range(len(self.labels)) if i not in leave_out]
        texts = (f"{quoted(self.labels[i])} ({count(counts[i], noun)})" for i in shown[:SHOWN])
        return listing(texts, SHOWN, len(shown))


def level_key(text: str) -> tuple[int, float, str]:
    """Numbers by value, with bands such as 1-2 among them; then text, whatever its case."""
    value = parse_number(text)
    if not np.isnan(value):
        return 0, value, ""
    lead = re.match(r"[0-9]+", text)
    return (0, float(lead[0]), fold(text)) if lead else (1, 0.0, fold(text))
