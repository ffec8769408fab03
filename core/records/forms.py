"""The parts of a mapping that several steps share. A step takes one of these, not the whole."""

from dataclasses import dataclass
from typing import Literal

Layout = Literal["gaps", "intervals", "cumulative", "log"]
DesignKind = Literal["new-users", "any-start"]
Hold = Literal["before", "after"]
DateOrder = Literal["day-first", "month-first"]

GAP_NUMBER = "{j}"
TIME_ROLES: dict[Layout, tuple[str, ...]] = {
    "gaps": ("gap",),
    "intervals": ("start", "stop"),
    "cumulative": ("stop",),
    "log": ("entry", "stop", "end"),
}

PACKINGS = ("yymmdd", "ddmmyy", "mmddyy", "ddmmyyyy", "mmddyyyy", "yyyymm")
# Programs that store a date as a count of days, and the number that each gives 1 January 1970.
SERIALS = {
    "excel": ("Excel or LibreOffice", 25569),
    "excel-1904": ("Excel's 1904 system", 24107),
    "sas": ("SAS or Stata", 3653),
    "r": ("R", 0),
}


@dataclass(frozen=True)
class Shape:
    """How the rows are laid out. `flagged` says that a column tells events from the rest.

    `indexed` says that entry is at an event.
    """

    layout: Layout
    wide: bool
    flagged: bool
    filled_down: bool
    pauses: bool
    values_hold: Hold | None
    indexed: bool = False

    @property
    def one_time_a_row(self) -> bool:
        """Whether a row is a moment, whose values may be those before it or those after."""
        return self.layout in ("log", "cumulative") and not self.wide


@dataclass(frozen=True)
class Numbering:
    """What names with `{j}` stand for. `lead` is the time column, which sets the first number."""

    series: tuple[tuple[str, tuple[str, ...]], ...] = ()
    lead: str = ""


@dataclass(frozen=True)
class DateStyle:
    """How dates are written, and whether study days beside them count entry as day 1."""

    order: DateOrder | None = None
    packed: str | None = None
    swapped: tuple[str, ...] = ()
    day_one: bool = False
