"""The command line's flags. One that is not given leaves its setting as it was."""

import argparse
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TypedDict, Unpack

from core.base.version import VERSION
from core.cli import COMMANDS
from core.cli.short_help import add_help
from core.records.figure import FigureStyle
from core.records.mapping import Mapping
from core.records.options import Options
from core.records.reading import ImportOptions, joined_settings
from core.records.scenario import Design
from core.records.setting import Setting, Settings, changed, described, settings_of
from core.records.study import Study, study_options
from core.records.syntax import split_list


class _Flag(TypedDict, total=False):
    action: str
    choices: Iterable[str]
    default: object
    type: Callable[[str], object]


def _key(setting: Setting) -> str:
    """Where argparse keeps a setting's value."""
    return setting.flag[2:].replace("-", "_")


def _reader(setting: Setting) -> Callable[[str], object]:
    def read(text: str) -> object:
        try:
            return setting.read(text)
        except ValueError as error:
            expected = setting.syntax.expected if setting.syntax else error
            raise argparse.ArgumentTypeError(f"give {expected}") from error

    return read


def _help(setting: Setting) -> str:
    text = f"{setting.label}. {setting.help}" + " Repeatable." * setting.repeats
    if setting.default and not setting.is_switch:
        text += f" Default: {list(setting.words(setting.default))[-1]}"
    return text.replace("%", "%%")


def _add_settings(parser: argparse.ArgumentParser, settings: Iterable[Setting]) -> None:
    groups: dict[str, argparse._ArgumentGroup] = {}
    for setting in settings:
        if setting.group not in groups:
            groups[setting.group] = parser.add_argument_group(setting.group.lower())
        add = partial(groups[setting.group].add_argument, setting.flag, help=_help(setting))
        if setting.syntax:
            action = "append" if setting.repeats else "store"
            add(action=action, type=_reader(setting), metavar=setting.syntax.metavar)
        elif setting.choices:
            add(choices=list(setting.choices))
        else:
            add(action=argparse.BooleanOptionalAction)


def _add_outputs(parser: argparse.ArgumentParser, formats: str) -> Callable[..., None]:
    """The outputs that both commands have. Returns the function that adds another."""
    group = parser.add_argument_group("output")

    def add(flag: str, metavar: str | None, text: str, **more: Unpack[_Flag]) -> None:
        if metavar:
            more.setdefault("default", None)
            group.add_argument(flag, help=text, metavar=metavar, **more)
        else:
            group.add_argument(flag, help=text, action="store_true", default=False)

    add("--report", "OUT", f"{formats}. Repeatable.", type=Path, action="append", default=[])
    add("--json", "OUT|-", "JSON, to a file or to standard output.")
    add("--figures", "FOLDER", "Every figure as a file.", type=Path)
    kinds = ("png", "tiff", "svg", "pdf")
    add("--figure-format", "|".join(kinds), "Default: png", choices=kinds, action="append")
    _add_settings(parser, settings_of(FigureStyle).values())
    add("--workers", "W", "Processes to use. Default: all cores, for long work", type=int)
    return add


def _table(text: str) -> tuple[str, ...]:
    if len(parts := split_list(text)) not in (2, 3, 4):
        raise argparse.ArgumentTypeError("give a name, a file and its column of dates")
    return parts


def _add_analyze(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="A data file or a .recurra project.")
    parser.add_argument(
        "--settings",
        metavar="PROJECT",
        type=Path,
        default=None,
        help="Start from this project's mapping and settings.",
    )
    tables = partial(parser.add_argument_group("tables").add_argument, action="append", default=[])
    tables(
        "--join",
        metavar="FILE",
        type=Path,
        help="A table with one row per subject, matched on the ID. For another sheet of the same "
        "file, --join-sheet is enough. Repeatable: the first lists everybody, and a later one may "
        "lack some.",
    )
    tables(
        "--table",
        metavar="NAME,FILE,DATE[,ID]",
        type=_table,
        help="A table of dated rows, for --variable and --prescriptions. In a workbook, the sheet "
        "of that name. The table of events is named events. Repeatable.",
    )
    tables(
        "--read",
        metavar="FILE,SETTING=VALUE[,…]",
        help="How a further table is read, such as labs.csv,separator=semicolon,id=patient. The "
        "settings are id and those for reading the file. A table's name can stand for FILE.",
    )
    for kind in (Mapping, Options, ImportOptions):
        _add_settings(parser, settings_of(kind).values())
    _add_settings(parser, joined_settings().values())
    add = _add_outputs(parser, ".html, .docx, .pdf or .xlsx")
    add("--no-appendix", None, "The short report alone.")
    add("--save", "OUT.recurra", "A project.", type=Path)
    add("--rows", "OUT.csv", "The weighted rows, and OUT.R to refit them.", type=Path)
    add("--cross-check", None, "Refit with lifelines and statsmodels.")
    add("--identifiers", None, "Put subjects' IDs in the outputs.")


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    design = dict(settings_of(Design))
    scenarios = list(design.pop("scenario").choices)
    start = parser.add_mutually_exclusive_group(required=True)
    start.add_argument("--table", type=int, choices=range(1, 7), help="One of the paper's tables.")
    start.add_argument("--scenario", choices=scenarios, help="A design of your own.")
    start.add_argument(
        "--like",
        metavar="PROJECT",
        type=Path,
        help="Try this project's analysis on data like its own.",
    )
    goals = ("power", "coverage", "bias")
    parser.add_argument(
        "--plan", choices=goals, default=None, help="Find the smallest size for this goal."
    )
    parser.add_argument(
        "--level", type=float, default=None, help="The goal's level. Default: 0.8, 0.93 or 0.02"
    )
    for settings in (settings_of(Study), design, study_options()):
        _add_settings(parser, settings.values())
    add = _add_outputs(parser, ".html, .docx, .pdf, .xlsx or .csv")
    add("--data", "OUT.csv", "Write one simulated data set, and run no study.", type=Path)
    add(
        "--save",
        "OUT.recurra",
        "With --like: the project, with the verdict for its report.",
        type=Path,
    )
    add("--scheduler", "ADDRESS", "Run on this Dask scheduler.")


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
            add_help=name != "analyze",
        )
        for name, text in zip(COMMANDS, texts, strict=True)
    )
    add_help(analyze)
    _add_analyze(analyze)
    _add_simulate(simulate)
    return parser


def apply(
    settings: Settings, given: argparse.Namespace, offered: dict[str, Setting] | None = None
) -> Settings:
    """`settings` with the flags that were given. Each of them overrides --recommended."""
    if isinstance(settings, Options) and "recommended" in given:
        settings = settings.recommending(given.recommended)
    changes = {
        name: tuple(value) if isinstance(value, list) else value
        for name, setting in (offered or described(settings)).items()
        if (value := getattr(given, _key(setting), None)) is not None
    }
    return changed(settings, **changes)
