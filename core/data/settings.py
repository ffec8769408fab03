"""How a file is read and what its columns mean. Free of heavy imports, for a quick launch."""

from dataclasses import dataclass
from typing import Literal

GAP_NUMBER = "{j}"
MISSING_MARKS = ("NA", "N/A", ".", "NULL", "#N/A", "NaN")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}
SEPARATOR_NAMES = {mark: name for name, mark in SEPARATORS.items()}
DECIMAL_MARKS = {"point": ".", "comma": ","}

Layout = Literal["gaps", "intervals", "cumulative", "log"]
DateOrder = Literal["day-first", "month-first"]

TIME_ROLES: dict[Layout, tuple[str, ...]] = {
    "gaps": ("gap",),
    "intervals": ("start", "stop"),
    "cumulative": ("stop",),
    "log": ("entry", "stop", "end"),
}
ROLE_WORDS = {
    "id": "subject ID",
    "treatment": "treatment",
    "gap": "gap time",
    "start": "start time",
    "stop": "stop time",
    "entry": "entry time",
    "end": "end of follow-up",
    "order": "order",
    "event": "event flag",
}


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """How to read a file. None leaves a choice to be worked out from the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = MISSING_MARKS


@dataclass(frozen=True, kw_only=True)
class Mapping:
    """The role of each column.

    None means that a role is not used, and "" that it is needed but not chosen yet. A name with
    `{j}` stands for one column per gap: those that `series` lists under that name, or else those
    with a gap's number in place of `{j}`.
    """

    id: str = ""
    treatment: str = ""
    covariates: tuple[str, ...] = ()
    gap: str | None = None
    start: str | None = None
    stop: str | None = None
    entry: str | None = None
    end: str | None = None
    order: str | None = None
    event: str | None = None
    treated: str | None = None
    untreated: str | None = None
    event_values: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    series: tuple[tuple[str, tuple[str, ...]], ...] = ()
    date_order: DateOrder | None = None
    missing_indicator: bool = False
    drop_invalid: bool = False

    @property
    def layout(self) -> Layout:
        if self.entry is not None or self.end is not None:
            return "log"
        if self.start is not None:
            return "intervals"
        return "gaps" if self.stop is None else "cumulative"

    @property
    def wide(self) -> bool:
        return any(GAP_NUMBER in name for name in (*self.roles().values(), *self.covariates))

    def roles(self) -> dict[str, str]:
        """The column chosen for each role other than covariate."""
        return {role: name for role in ROLE_WORDS if (name := getattr(self, role))}


def display_name(name: str) -> str:
    """'sbp_{j}' is shown as 'sbp'."""
    if GAP_NUMBER not in name:
        return name
    bare = name.replace(f"({GAP_NUMBER})", "").replace(GAP_NUMBER, "")
    return " ".join(bare.replace("__", "_").split()).strip("_.-") or name
