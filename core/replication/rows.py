"""The analysis rows with their weights, on gap time and on study time."""

import csv
import io
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import numpy as np

from core.base.arrays import Floats, Ints
from core.base.errors import InputError
from core.base.files import atomic_write, check_output, write_bytes
from core.base.progress import report
from core.base.sorted_rows import continues
from core.base.wording import quoted, spreadsheet_text
from core.cohort.data import Cohort
from core.effects.burden import composite
from core.effects.outcomes import OutcomeModels, weighted_models
from core.estimation.followed import Followed
from core.estimation.rate_ratio import repeats
from core.records.options import Options
from core.replication.leaving import LEAVING_OPENING, leaving_rows, leaving_script
from core.replication.parts import Part, Rows, parts_of
from core.replication.script import OPENING, r_script

ROWS_AT_ONCE = 5000
NUDGE = 1e-9  # of the time compared at, between one subject's events at one time
COUNTS_OPENING = "subject,start,stop,time,event,death,"


def weighted_rows(models: OutcomeModels, index: int) -> Rows:
    row, start, stop, event, weight = vars(models.expanded(index)).values()
    treated, before = models.terms(index, True).take(row, axis=1).astype(int)
    columns: Rows = {
        "subject": models.data.gaps[index].subject[row] + 1,
        "gap": np.full(len(row), index + 1),
        "start": start,
        "stop": stop,
        "event": event.astype(int),
        "treated": treated,
        "treated_before": before,
        "weight": weight,
    }
    order = np.argsort(columns["subject"], kind="stable")
    order = order[weight[order] > 0]
    return _by_person({name: values[order] for name, values in columns.items()}, models.data)


def _by_person(rows: Rows, data: Cohort) -> Rows:
    """Where a person has several entries, `subject` is the person, since variances go by it."""
    if not data.repeats:
        return rows
    entry = rows["subject"].astype(np.intp)
    return rows | {"subject": data.person[entry - 1] + 1, "entry": entry}


def study_rows(part: Part) -> Rows | None:
    """Follow-up cut at each event and each change of weight. None if counts cannot be had."""
    study = part.weighted.counted
    if study is None:
        return None
    arms = [study.arms[code] for code in part.pair.arms]
    last = max(int(repeats(arm.events).max(initial=0)) for arm in arms)
    both = [_arm_rows(arm, z, last, NUDGE * study.until) for z, arm in enumerate(arms)]
    rows = {name: np.concatenate([each[name] for each in both]) for name in both[0]}
    rows["subject"] = np.searchsorted(part.pair.members, rows["subject"]) + 1
    rows = {name: values[rows["weight"] > 0] for name, values in rows.items()}
    return _by_person(rows, part.pair.data)


@dataclass(frozen=True)
class _Moments:
    """`place` orders what happens to one subject at one time: repeated events, then the rest."""

    subject: Ints
    time: Floats
    place: Ints | int


def _distinct(kinds: dict[str, _Moments]) -> tuple[_Moments, dict[str, Ints]]:
    """The moments of all kinds in order, each once, and where those of each kind are among them."""
    stacked = [np.broadcast_arrays(each.subject, each.time, each.place) for each in kinds.values()]
    (subject, time, place), row = np.unique(np.hstack(stacked), axis=1, return_inverse=True)
    edges = np.cumsum([len(each.time) for each in kinds.values()])[:-1]
    where = dict(zip(kinds, np.split(row.ravel(), edges), strict=True))
    return _Moments(subject.astype(np.intp), time, place.astype(np.intp)), where


def _spell_weights(arm: Followed, ending: Ints) -> Floats:
    """Each row has the weight of the first spell that ends with it or after it."""
    order = np.lexsort((arm.start, ending))
    return arm.weight[order][np.searchsorted(ending[order], np.arange(ending.max(initial=-1) + 1))]


def _arm_rows(arm: Followed, treated: int, last: int, nudge: float) -> Rows:
    """A row ends wherever a weight changes or something happens. `last` is the last place."""
    breaks = np.empty(0) if arm.steps is None else arm.steps.breaks
    passing, passed = np.nonzero(breaks < arm.end[:, None])
    deaths, either = arm.endings(arm.died), composite(arm)
    outcomes = {
        "event": _Moments(arm.events.subject, arm.events.time, repeats(arm.events)),
        "death": _Moments(deaths.subject, deaths.time, 0),
        "event_or_death": _Moments(either.subject, either.time, repeats(either)),
    }
    changes = {
        "spell": _Moments(arm.subject, arm.stop, last),
        "step": _Moments(passing, breaks[passed], last),
    }
    ends, where = _distinct(outcomes | changes)
    stop, weight = ends.time + nudge * ends.place, _spell_weights(arm, where["spell"])
    return {
        "subject": arm.members[ends.subject],
        "start": np.where(continues(ends.subject), np.roll(stop, 1), -1.0),
        "stop": stop,
        "time": ends.time,
        **{name: np.bincount(where[name], minlength=len(stop)) for name in outcomes},
        "treated": np.full(len(stop), treated),
        "weight": arm.weight_at(ends.subject, ends.time, weight),
        "treatment_weight": weight,
    }


def script_path(rows: Path) -> Path:
    return rows.with_name(rows.stem + ".R")


def counts_path(rows: Path) -> Path:
    return rows.with_name(rows.stem + "-counts.csv")


def leaving_path(rows: Path) -> Path:
    return rows.with_name(rows.stem + "-leaving.csv")


def companions(rows: Path) -> dict[Path, str]:
    """The files that may be written beside the rows, and how each opens."""
    return {
        script_path(rows): OPENING,
        counts_path(rows): COUNTS_OPENING,
        leaving_path(rows): LEAVING_OPENING,
    }


def check_companions(rows: Path, inputs: Sequence[Path] = ()) -> None:
    """Nobody named the files beside the rows, so only an earlier export's may be replaced."""
    for path, opening in companions(rows).items():
        check_output(path, inputs)
        if path.exists():
            with path.open("rb") as stream:
                ours = stream.read(len(opening)) == opening.encode()
            if not ours:
                raise InputError(
                    "overwrites-file",
                    f"The rows come with a file {quoted(path.name)}, and one that Recurra did not "
                    "write is there already. Choose another name for the rows.",
                    "rows",
                )


def export_rows(
    data: Cohort, options: Options, path: str | PathLike[str], identifiers: bool = False
) -> Path:
    """Write the analysis rows with their weights as CSV, and beside them the R that refits them.

    The rows on study time, if counts can be had, go to NAME-counts.csv, and those of the main
    analysis's models of leaving, under a design, to NAME-leaving.csv. Returns the path of the R
    script. Subjects are numbered; `identifiers` adds their IDs.
    """
    path, first, counts = Path(path), None, None
    check_companions(path)
    with ExitStack() as files:
        stream = files.enter_context(atomic_write(path))
        for part in parts_of(data, options):
            first, models = first or part, weighted_models(part.weighted, part.pair)
            for index in range(len(models.weights)):
                _write(stream, weighted_rows(models, index), part, identifiers)
            if rows := study_rows(part):
                counts = counts or files.enter_context(atomic_write(counts_path(path)))
                _write(counts, rows, part, identifiers)
        if first is None:
            raise InputError("no-weights", "There are no weights, so there are no rows to write.")
        if leaving := leaving_rows(first):
            stream = files.enter_context(atomic_write(leaving_path(path)))
            _write(stream, leaving, replace(first, keys={}), identifiers)
    script = r_script(first, path.name, counts_path(path).name if counts else None, data.notes)
    if leaving:
        script += "\n".join([*leaving_script(first, leaving_path(path).name), ""])
    write_bytes(script_path(path), script.encode())
    return script_path(path)


def _write(stream: BinaryIO, columns: Rows, part: Part, identifiers: bool) -> None:
    size, keys = len(columns["stop"]), list(map(spreadsheet_text, part.keys.values()))
    who = list(columns).index("entry" if "entry" in columns else "subject")
    for first in range(0, size, ROWS_AT_ONCE):
        report("Writing the rows", first / size)
        cells = [values[first : first + ROWS_AT_ONCE].tolist() for values in columns.values()]
        cells += [[key] * len(cells[0]) for key in keys]
        if identifiers:
            cells.append([spreadsheet_text(part.pair.data.identify(n - 1)) for n in cells[who]])
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        if not stream.tell():
            writer.writerow([*columns, *part.keys, *["id"] * identifiers])
        writer.writerows(zip(*cells, strict=True))
        stream.write(text.getvalue().encode())
