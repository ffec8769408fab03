"""Settings written as the command line that reproduces them."""

import csv
import io
import re
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from typing import Any

from core.data.settings import SEPARATOR_NAMES, ImportOptions, Mapping
from core.options import Options
from core.simulation.settings import Design, Study, preset

# A setting's flag is its field's name, apart from these.
IRREGULAR = {
    "event_values": "--event-value",
    "interactions": "--interaction",
    "prevalences": "--prevalence",
    "marginal_hrs": "--marginal-hr",
}
IN_A_STUDY = {"replicates": "--bootstrap-replicates"}


def flag(setting: str) -> str:
    return IRREGULAR.get(setting, "--" + setting.replace("_", "-"))


def join_list(values: Iterable[object]) -> str:
    """Comma-separated, with CSV quotes around a name that holds a comma."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(map(_plain, values))
    return text.getvalue()


def split_list(text: str) -> tuple[str, ...]:
    cells = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    return tuple(filter(None, map(str.strip, cells)))


def _plain(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _words(settings: Any, defaults: Any, renamed: dict[str, str] | None = None) -> Iterator[str]:
    for field in fields(settings):
        value, name = (
            getattr(settings, field.name),
            (renamed or {}).get(field.name, flag(field.name)),
        )
        if value == getattr(defaults, field.name) or value is None:
            continue
        if value is True:
            yield name
            continue
        if field.name == "series":
            texts = [join_list([pattern, *columns]) for pattern, columns in value]
        elif field.name == "interactions":
            texts = list(map(join_list, value))
        elif field.name == "separator":
            texts = [SEPARATOR_NAMES.get(value, value)]
        else:
            texts = [join_list(value) if isinstance(value, tuple) else _plain(value)]
        for text in texts:
            yield from [f"{name}={text}"] if text.startswith("-") else [name, text]


def analysis_arguments(
    file: str, reading: ImportOptions, mapping: Mapping, options: Options
) -> list[str]:
    used = {*mapping.roles().values(), *mapping.covariates}
    mapping = replace(mapping, series=tuple(entry for entry in mapping.series if entry[0] in used))
    return [
        "analyze",
        f"./{file}" if file.startswith("-") else file,
        *_words(reading, ImportOptions()),
        *_words(mapping, Mapping()),
        *_words(options, Options()),
    ]


def study_arguments(study: Study) -> list[str]:
    base = Study(design=Design(scenario=study.design.scenario))
    start = ["--scenario", study.design.scenario]
    if study.table is not None:
        base, start = preset(study.table), ["--table", str(study.table)]
    options = study.options
    if base.as_tabulated and not study.as_tabulated and options.censoring == "auto":
        options = replace(options, censoring="ipcw")
    rest = replace(study, design=base.design, options=base.options, as_tabulated=base.as_tabulated)
    return [
        "simulate",
        *start,
        *_words(study.design, base.design),
        *_words(replace(options, seed=base.options.seed), base.options, IN_A_STUDY),
        *_words(rest, base),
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
