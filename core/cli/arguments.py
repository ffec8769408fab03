"""The command line's flags. One that is not given leaves its setting as it was."""

import argparse
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from core.cli import COMMANDS
from core.command import IN_A_STUDY, flag, split_list
from core.data.settings import DECIMAL_MARKS, SEPARATORS
from core.options import CHOICES
from core.simulation.settings import SCENARIOS
from core.version import VERSION

Settings = TypeVar("Settings")
Add = Callable[..., None]


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, split_list(text)))


def _two(convert: Callable[[str], tuple[Any, ...]]) -> Callable[[str], tuple[Any, ...]]:
    def pair(text: str) -> tuple[Any, ...]:
        values = convert(text)
        if len(values) != 2:
            raise argparse.ArgumentTypeError("give two values with a comma between them")
        return values

    return pair


def _series(text: str) -> tuple[str, tuple[str, ...]]:
    name, *columns = split_list(text) or ("",)
    if "{j}" not in name or not columns:
        raise argparse.ArgumentTypeError("give a name with {j}, then one column per gap")
    return name, tuple(columns)


def _group(parser: argparse.ArgumentParser, title: str) -> Add:
    group = parser.add_argument_group(title)

    def add(setting: str, value: str | None, text: str, name: str = "", **more: Any) -> None:
        if value is None and "choices" not in more:
            more["action"] = "store_true"
        elif value is not None:
            more["metavar"] = value
        group.add_argument(name or flag(setting), dest=setting, help=text, **more)

    return add


def _add_reading(add: Add) -> None:
    add("encoding", "NAME", "text encoding, such as utf-8 or cp1252")
    add(
        "separator",
        "S",
        "comma, semicolon, tab, bar or a character",
        type=lambda s: SEPARATORS.get(s, s),
    )
    add("decimal", "MARK", "point or comma", type=lambda mark: DECIMAL_MARKS.get(mark, mark))
    add("header_line", "N", "the line that holds the column names", type=int)
    add("sheet", "NAME", "the sheet of a workbook")
    add(
        "missing",
        "A,B",
        "marks for a missing value, in place of NA,N/A,.,NULL,#N/A,NaN",
        type=split_list,
    )


def _add_mapping(add: Add) -> None:
    add("id", "C", "subject ID")
    add("treatment", "C", "treatment Z(j)")
    add("treated", "VALUE", "the value that means treated")
    add("untreated", "VALUE", "the value to compare with, when there are more than two")
    add("covariates", "A,B,C", "covariates X(j)", type=split_list)
    add("categorical", "A,B", "numeric covariates to read as categories", type=split_list)
    add("gap", "C", "gap time W_j")
    add("start", "C", "start of each row, a number or a date")
    add("stop", "C", "stop of each row; alone, cumulative times; in an event log, the event's time")
    add("entry", "C", "event log: start of follow-up")
    add("end", "C", "event log: end of follow-up")
    add("order", "C", "sorts a subject's rows")
    add("event", "C", "event flag; without it, every gap ended in an event")
    add("event_values", "V[,V]", "the values that mean an event", type=split_list)
    add(
        "series",
        "N{j},A,B",
        "define N{j} as columns A, B, … of a wide file",
        type=_series,
        action="append",
    )
    add("date_order", None, "for dates such as 01/02/2024", choices=("day-first", "month-first"))
    add("missing_indicator", None, "keep gaps with missing covariates, with an indicator")
    add("drop_invalid", None, "leave out subjects whose rows are impossible")


def _add_options(add: Add) -> None:
    add("weights", None, "default: stabilized", choices=CHOICES["weights"])
    add(
        "truncate", "LOW,HIGH", "cap the treatment weights at these percentiles", type=_two(numbers)
    )
    add("squares", "A,B", "add these covariates' squares to the treatment model", type=split_list)
    add("splines", "A,B", "add cubic splines of these covariates", type=split_list)
    add(
        "interactions",
        "A,B",
        "add their product; repeatable",
        type=_two(split_list),
        action="append",
    )
    add("earlier_covariates", None, "add X(j-1) to the treatment model")
    add("earlier_treatment", None, "add Z(j-2) to the treatment model")
    add(
        "censoring",
        None,
        "default: auto, which is ipcw if a gap is censored",
        choices=CHOICES["censoring"],
    )
    add("horizon", "H", "estimate over gap time (0, H]", type=float)
    add("ties", None, "default: efron", choices=CHOICES["ties"])
    add("common_baseline", None, "pool the gaps without strata")
    add("carry_over", None, "add Z(j-1) to the outcome model")
    add("variance", None, "default: robust", choices=CHOICES["variance"])


def _add_outputs(add: Add, formats: str) -> None:
    add("report", "OUT", f"{formats}; repeatable", type=Path, action="append", default=[])
    add("json", "OUT|-", "JSON, to a file or to standard output", default=None)
    add("figures", "FOLDER", "every figure as a file", type=Path, default=None)
    add(
        "figure_format",
        None,
        "default: png",
        choices=("png", "svg", "pdf"),
        action="append",
        default=[],
    )
    add("workers", "W", "processes to use; default: all cores", type=int, default=None)


def _add_analyze(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a data file or a .recurra project")
    _add_mapping(_group(parser, "columns ({j} in a name selects the wide layout)"))
    _add_reading(_group(parser, "reading the file (worked out from it by default)"))
    add = _group(parser, "analysis")
    add(
        "settings",
        "PROJECT",
        "start from this project's mapping and settings",
        type=Path,
        default=None,
    )
    add("events", "K", "the number of gaps to analyse", type=int)
    _add_options(add)
    add("replicates", "B", "bootstrap replicates; default: 500", type=int)
    add("seed", "S", "bootstrap seed; default: 1", type=int)
    add = _group(parser, "output")
    _add_outputs(add, ".html, .docx, .pdf or .xlsx")
    add("save", "OUT.recurra", "a project", type=Path, default=None)
    add("rows", "OUT.csv", "the weighted rows, and OUT.R to refit them", type=Path, default=None)
    add("cross_check", None, "refit with lifelines and statsmodels", default=False)
    add("identifiers", None, "put subjects' IDs in the outputs", default=False)


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    start = parser.add_mutually_exclusive_group(required=True)
    start.add_argument("--table", type=int, choices=range(1, 7), help="one of the paper's tables")
    start.add_argument("--scenario", choices=SCENARIOS, help="a design of your own")
    add = _group(parser, "study")
    add("prevalences", "P,…", "shares treated; default: 0.25,0.5", type=numbers)
    add("marginal_hrs", "HR,…", "first-gap marginal HRs; default: 1,1.5,2,2.5,3", type=numbers)
    add("subjects", "N", "default: 10000; with --plan, the most to try", type=int)
    add("replicates", "R", "default: 1000", type=int)
    add("seed", "S", "default: 1", type=int)
    add("curves", None, "also measure the risk difference, the restricted mean and the tests")
    add(
        "plan",
        None,
        "find the smallest size for this goal",
        choices=("power", "coverage", "bias"),
        default=None,
    )
    add("level", "L", "the goal's level; default: 0.8, 0.93 or 0.02", type=float, default=None)
    add = _group(parser, "design (the defaults are the paper's)")
    add("gaps", "K", "gaps per subject", type=int)
    add("treatment_or", "OR", "odds ratio for treatment per SD of the risk score", type=float)
    add("outcome_hr", "HR", "hazard ratio for events per SD of the risk score", type=float)
    add("correlation", "R", "of X(1) and X(2)", type=float)
    for kind in ("normal", "binary", "categorical"):
        add(kind, "N", f"{kind} covariates", type=int)
    add("shape", "K", "Weibull shape of the gap times", type=float)
    add("first_prevalence", "P", "share treated in gap 1 when treatment varies", type=float)
    add("tau", "T", "follow-up ends at this time", type=float)
    add("censoring_rate", "RATE", "follow-up ends at an exponential time", type=float)
    add("censoring_hr", "HR", "hazard ratio for that per SD of the risk score", type=float)
    add = _group(parser, "analysis")
    _add_options(add)
    add(
        "bootstrap_replicates",
        "B",
        "default: 500",
        IN_A_STUDY["replicates"],
        type=int,
        default=None,
    )
    add = _group(parser, "output")
    _add_outputs(add, ".html, .docx, .pdf, .xlsx or .csv")
    add(
        "data", "OUT.csv", "write one simulated data set, and run no study", type=Path, default=None
    )
    add("scheduler", "ADDRESS", "run on this Dask scheduler", default=None)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "recurra",
        description="Weighted Cox analysis of recurrent events. `recurra [FILE]` opens the window.",
    )
    parser.add_argument("--version", action="version", version=f"Recurra {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    texts = (
        "analyse a data file or a project",
        "run a simulation study",
        "check this installation",
    )
    analyze, simulate, _ = (
        commands.add_parser(
            name,
            help=text,
            description=text,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        for name, text in zip(COMMANDS, texts, strict=True)
    )
    _add_analyze(analyze)
    _add_simulate(simulate)
    return parser


def apply(settings: Settings, given: argparse.Namespace, but: tuple[str, ...] = ()) -> Settings:
    """`settings` with the flags that were given."""
    changes = {
        field.name: tuple(value) if isinstance(value, list) else value
        for field in fields(settings)  # type: ignore[arg-type]
        if field.name not in but and (value := getattr(given, field.name, None)) is not None
    }
    return replace(settings, **changes)  # type: ignore[type-var]
