"""Settings written as the command line that reproduces them."""

import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from core.base.findings import Fix
from core.records.figure import FigureStyle
from core.records.linking import READ, Link
from core.records.mapping import Mapping
from core.records.options import Options
from core.records.reading import JOINED, ImportOptions, joined_settings
from core.records.scenario import Design
from core.records.setting import Setting, described, settings_of
from core.records.study import LIKE_REPLICATES, Planning, Study, preset, study_options
from core.records.syntax import COLUMN, join_list
from core.records.variables import sources


def flag(name: str) -> str:
    """The flag of a setting, or of another argument such as `workers`."""
    for kind in (ImportOptions, Mapping, Options, Study, Design, FigureStyle):
        if found := settings_of(kind).get(name):
            return found.flag
    return "--" + name.replace("_", "-")


def _words(
    settings: object, defaults: object, offered: dict[str, Setting] | None = None
) -> Iterator[str]:
    if isinstance(settings, Options) and isinstance(defaults, Options) and settings.recommended:
        yield "--recommended"
        defaults = defaults.recommending(True)
    for name, each in (offered or described(settings)).items():
        value, usual = getattr(settings, name), getattr(defaults, name)
        if value is not None and value != (bool(usual) if each.is_switch else usual):
            yield from each.words(value)


def fix_arguments(fix: Fix) -> str:
    """'--censored CNSR in place of --event'."""
    known = {
        name: s
        for kind in (ImportOptions, Mapping, Options)
        for name, s in settings_of(kind).items()
    }
    known |= {JOINED + name: each for name, each in joined_settings().items()}
    given: list[str] = []
    dropped = []
    for name, text in fix.changes:
        if name == READ:
            given += _flag("--read", text or "")
            continue
        each = known[name]
        if text is None or (not text and not each.is_switch):
            dropped += [each.flag] * (each.syntax is COLUMN)
        else:
            given += each.words([each.read(text)] if each.repeats else each.read(text))
    unneeded = f"without {', '.join(dropped)}" * bool(dropped and len(dropped) < 3)
    # A repeated flag is cleared, and then given again with the values that stay.
    for each in (known[name] for name, text in fix.changes if text is None and known[name].repeats):
        unneeded += f"and no other {each.flag}" if each.flag in given else f"without {each.flag}"
    if not (given or unneeded):
        unneeded = f"without {', '.join(known[name].flag for name, _ in fix.changes)}"
    return " ".join(filter(None, [shlex.join(given), unneeded]))


def analysis_arguments(
    file: str,
    reading: ImportOptions,
    mapping: Mapping,
    options: Options,
    joined: tuple[str, ImportOptions] | None = None,
    further: Sequence[tuple[str, ImportOptions, Link]] = (),
) -> list[str]:
    """`joined` is the file of the table of subjects, and how it is read. `further` has the rest."""
    used = {*mapping.roles().values(), *mapping.covariates}
    used |= {name for step in mapping.variables for name in sources(step)}
    mapping = replace(mapping, series=tuple(entry for entry in mapping.series if entry[0] in used))
    words = ["analyze", _path(file), *_words(reading, ImportOptions())]
    if joined:
        words += [
            "--join",
            _path(joined[0]),
            *_words(joined[1], ImportOptions(), joined_settings()),
        ]
    for each in further:
        words += _table_words(*each)
    return [*words, *_words(mapping, Mapping()), *_words(options, Options())]


def _table_words(file: str, reading: ImportOptions, link: Link) -> Iterator[str]:
    given = [f"id={link.id}"] * bool(link.id and not link.dated)
    for name, each in settings_of(ImportOptions).items():
        if (value := getattr(reading, name)) != each.default and each.syntax:
            first, *rest = (value or [""]) if name == "missing" else [each.syntax.write(value)]
            given += [f"{each.flag[2:]}={first}", *rest]
    if link.dated:
        columns = filter(None, (link.date, link.id))
        yield from _flag("--table", join_list([link.name, file, *columns]))
    else:
        yield from ("--join", _path(file))
    if given:
        yield from _flag("--read", join_list([link.name if link.dated else file, *given]))


def _flag(name: str, text: str) -> list[str]:
    return [f"{name}={text}"] if text.startswith("-") else [name, text]


def _path(file: str) -> str:
    return f"./{file}" if file.startswith("-") else file


def study_arguments(study: Study, like: bool = False) -> list[str]:
    """With `like`, the design and the settings are those of a saved project."""
    if like:
        own = {name: settings_of(Study)[name] for name in ("replicates", "conditional_hrs", "seed")}
        words = _words(study, Study(replicates=LIKE_REPLICATES), own)
        return ["simulate", "--like", "PROJECT.recurra", *words]
    base = Study(design=Design(scenario=study.design.scenario))
    start = ["--scenario", study.design.scenario]
    if study.table is not None:
        base, start = preset(study.table), ["--table", str(study.table)]
    options = study.options
    if base.as_tabulated and not study.as_tabulated and options.censoring == "auto":
        options = replace(options, censoring="ipcw")
    design = replace(study.design, scenario=base.design.scenario)
    return [
        "simulate",
        *start,
        *_words(design, base.design),
        *_words(options, base.options, study_options()),
        *_words(study, base),
    ]


def plan_arguments(planning: Planning) -> list[str]:
    study = planning.study
    effects = "conditional_hrs" if study.design.cohort else "marginal_hrs"
    # A plan has defaults of its own for these two, so they are always given.
    given = {name: settings_of(Study)[name] for name in ("prevalences", effects)}
    usual = replace(study, **{name: each.default for name, each in given.items()})
    own = [word for name, each in given.items() for word in each.words(getattr(study, name))]
    return [
        *study_arguments(usual),
        *own,
        "--plan",
        planning.goal,
        "--level",
        f"{planning.level:g}",
    ]


def command_line(arguments: Iterable[str], powershell: bool = False) -> str:
    """Quoted for a POSIX shell, or for PowerShell."""

    def quote(word: str) -> str:
        if not powershell:
            return shlex.quote(word)
        if re.fullmatch(r"[A-Za-z][\w.-]*|--[a-z-]+|[1-9]\d*", word):
            return word
        return "'" + re.sub("(['‘’])", r"\1\1", word) + "'"

    return " ".join(["recurra", *map(quote, arguments)])
