"""The pieces that every report, and every page of the window, is made of."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from core.base import wording
from core.base.findings import Finding
from core.report.palette import Palette

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIRST_GAP = re.compile(r"(?<![“\w])[Gg]ap (\d+)\b(?![^“]*”)")  # outside the analyst's own text


class Number(str):
    """A number's text that keeps its value, so that a workbook can hold every digit."""

    __slots__ = ("value",)
    value: float | None

    def __new__(cls, text: str, value: float | None = None) -> Self:
        number = super().__new__(cls, text)
        number.value = value
        return number


def number(value: float | None, digits: int = 2) -> Number:
    return Number(wording.fixed(value, digits), value)


def written(
    value: float | None, style: Callable[[float | None], str] = wording.significant
) -> Number:
    return Number(style(value), value)


def share(value: float | None, digits: int = 1) -> Number:
    return Number(wording.percent(value, digits), value)


@dataclass(frozen=True)
class Heading:
    """`label` is its number in a document. A `minor` one stays out of the contents."""

    text: str
    minor: bool = False
    label: str = ""

    @property
    def caption(self) -> str:
        return f"{self.label}  {self.text}".strip()

    @property
    def opens_appendix(self) -> bool:
        return self.label == "A1"


@dataclass(frozen=True)
class Paragraph:
    text: str
    lead: bool = False
    small: bool = False


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Remarks:
    """`brief` ones leave out what to do, which is for the analyst and not the reader."""

    findings: tuple[Finding, ...]
    identifiers: bool = False
    brief: bool = False

    def words(self, finding: Finding) -> str:
        text = (replace(finding, remedy="") if self.brief else finding).text(self.identifiers)
        return FIRST_GAP.sub(
            lambda gap: f"{gap[0]} (the time to the {wording.ordinal(int(gap[1]))} event)", text, 1
        )


class _Captioned:
    title: str
    label: str

    @property
    def caption(self) -> str:
        return f"{self.label}. {self.title}" if self.label else self.title


@dataclass(frozen=True)
class Table(_Captioned):
    """`strong` holds the rows to emphasise. Other parts refer to the table by `name`."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    strong: frozenset[int] = frozenset()
    name: str = ""
    label: str = ""

    @property
    def numeric(self) -> list[bool]:
        """Which columns to align as numbers."""
        return [
            any(isinstance(row[column], Number) for row in self.rows)
            for column in range(len(self.header))
        ]


def fit_widths(least: Sequence[float], wanted: Sequence[float], room: float) -> list[float]:
    """Column widths that fill `room`. If even the `least` do not fit, they are returned."""
    if sum(wanted) <= room:
        return [width * room / sum(wanted) for width in wanted]
    give = max(0, room - sum(least)) / max(1e-9, sum(wanted) - sum(least))
    return [low + give * (high - low) for low, high in zip(least, wanted, strict=True)]


def for_contrast(name: str, number: int) -> str:
    """A figure's name, which is also its file's, for each of several arms."""
    return f"{name}-{number + 1}" if number else name


@dataclass(frozen=True)
class Plot(_Captioned):
    """A figure yet to be drawn. `name` serves as its file name; `height` is in inches."""

    name: str
    title: str
    draw: Callable[["Figure", Palette], None]
    height: float
    note: str = ""
    label: str = ""


Block = Heading | Paragraph | Code | Remarks | Table | Plot


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: Sequence[Block]

    @property
    def plots(self) -> list[Plot]:
        return [block for block in self.blocks if isinstance(block, Plot)]

    @property
    def chapters(self) -> list[Heading]:
        return [b for b in self.blocks if isinstance(b, Heading) and not b.minor]

    def texts(self) -> Iterator[str]:
        yield from (self.title, self.subtitle)
        for block in self.blocks:
            if isinstance(block, Remarks):
                yield from map(block.words, block.findings)
            elif isinstance(block, Table | Plot):
                yield from (block.title, block.note)
                if isinstance(block, Table):
                    yield from map("".join, (block.header, *block.rows))
            else:
                yield block.text


def numbered(chapters: Mapping[str, Iterable[Block]], prefix: str = "") -> list[Block]:
    """Chapters, tables and figures, each counted from 1. An empty chapter is left out.

    The summary and the trial are no part of the count, so that the baseline is Table 1.
    """
    counts = dict.fromkeys(("", "Table ", "Figure "), 0)

    def label(kind: str) -> str:
        counts[kind] += 1
        return f"{kind}{prefix}{counts[kind]}"

    found: list[Block] = []
    for title, content in chapters.items():
        if blocks := list(content):
            found.append(Heading(title, label=label("")))
        for block in blocks:
            if isinstance(block, Table | Plot) and block.name not in ("summary", "trial"):
                kind = "Table " if isinstance(block, Table) else "Figure "
                found.append(replace(block, label=label(kind)))
            else:
                found.append(replace(block, minor=True) if isinstance(block, Heading) else block)
    return found
