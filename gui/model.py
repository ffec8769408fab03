"""The window's state, free of Qt. Pages subscribe to it and never hold state of their own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar, cast

from core.base.errors import InputError
from core.base.findings import Fix
from core.base.wording import listing
from core.project.readings import with_readings
from core.project.value import Project
from core.records.linking import READ
from core.records.mapping import DATES, EPISODES, WORDING, Mapping
from core.records.reading import JOINED, ImportOptions
from core.records.setting import apply_fix, changed, settings_of
from gui.preparation import Prepared

if TYPE_CHECKING:
    from core.records.diagnostics import Diagnostics

Kind = TypeVar("Kind")
Status = Literal["", "done", "attention", "out of date"]
ANALYSIS = ("reading", "joined_reading", "further", "mapping", "options")
UNDONE = ("source", "joined", *ANALYSIS, "study", "planning", "checking")
PAGES = ["Start", "Data", "Columns", "Cohort", "Weights", "Balance", "Results", "Simulation"]
SIMULATIONS = {
    "Check": "Check my analysis",
    "Planner": "Plan a study",
    "Paper": "Test the method",
}
ON_COHORT = (
    *("keep", "by", "variables", "confirmed"),
    *("impute", "missing_indicator", "missing_in", "fill_down", "drop_invalid", "half_limits"),
    *(
        n
        for n, s in settings_of(Mapping).items()
        if s.group in (DATES, EPISODES, WORDING) and n != "count_if"
    ),
)


def page_of(problem: InputError | None) -> str:
    """The page whose control settles it; '' for a setting of the analysis, or for none."""
    setting = (problem and problem.setting) or ""
    if setting in settings_of(Mapping):
        return "Cohort" if setting in ON_COHORT else "Columns"
    reading = setting in ("join", "table", READ) or setting.removeprefix(JOINED) in settings_of(
        ImportOptions
    )
    return "Data" * reading


@dataclass(frozen=True)
class Message:
    """A line for the strip under a page's title, with its buttons."""

    text: str
    look: Literal["plain", "done", "warning", "error"] = "plain"
    actions: dict[str, Callable[[], object]] = field(default_factory=dict)


@dataclass(frozen=True)
class Mistyped:
    text: str
    why: str


def _part(whole: object, name: str) -> object:
    return whole[int(name)] if isinstance(whole, tuple) else getattr(whole, name)


def _replaced(whole: object, path: list[str], value: object) -> object:
    if not path:
        return value
    part = _replaced(_part(whole, path[0]), path[1:], value)
    if isinstance(whole, tuple):
        return tuple(part if k == int(path[0]) else each for k, each in enumerate(whole))
    return changed(whole, **{path[0]: part})


def _differences(old: object, new: object) -> Iterator[str]:
    """The labels of the settings that differ."""
    for each in fields(old) if is_dataclass(old) and type(old) is type(new) else ():
        pair = getattr(old, each.name), getattr(new, each.name)
        if "setting" not in each.metadata:
            yield from _differences(*pair)
        elif pair[0] != pair[1]:
            yield f"“{each.metadata['setting'].label}”"


class Model:
    """A part of the project is named by its path, such as 'study.design' or 'further.0'."""

    def __init__(self) -> None:
        self._listeners: list[Callable[[], None]] = []
        self.files: dict[str, Path] = {}  # where each table that was opened lies, by its hash
        self.reset(Project(), Prepared())

    def subscribe(self, listener: Callable[[], None]) -> None:
        self._listeners.append(listener)

    def unsubscribe(self, listener: Callable[[], None]) -> None:
        self._listeners.remove(listener)

    def notify(self) -> None:
        for listener in tuple(self._listeners):
            listener()

    def reset(self, project: Project, prepared: Prepared, path: Path | None = None) -> None:
        """Start on other work. `path` is the project file that holds it, if one does."""
        self.project, self.prepared, self.path = project, prepared, path
        self._saved = project if path else None
        self.problems: dict[str, InputError] = {}
        self.mistyped: dict[tuple[str, str], Mistyped] = {}
        self.message: Message | None = None
        self._undo: list[dict[str, object]] = []
        self._redo: list[dict[str, object]] = []
        self.notify()

    def update(self, **parts: object) -> None:
        """Replace parts of the project, outside the undo history."""
        self.project = changed(self.project, **parts)
        self.notify()

    def get(self, part: str) -> object:
        return reduce(_part, part.split("."), cast(object, self.project))

    def get_as(self, part: str, kind: type[Kind]) -> Kind:
        found = self.get(part)
        assert isinstance(found, kind)
        return found

    def edit(self, part: str, **changes: object) -> None:
        """Change fields of some settings, as a step that can be undone."""
        self.set(part, changed(self.get(part), **changes))

    def set(self, part: str, value: object) -> None:
        top, *path = part.split(".")
        parts = {top: _replaced(self.get(top), path, value)}
        if top in UNDONE:
            self.step(**parts)
        else:
            self.update(**parts)

    def apply(self, fix: Fix) -> None:
        names = {name: name.removeprefix(JOINED) for name, _ in fix.changes}
        joined = tuple((names[name], text) for name, text in fix.changes if names[name] != name)
        fixes = dict.fromkeys(("reading", "mapping", "options"), fix)
        fixes["joined_reading"] = replace(fix, changes=joined)
        read = with_readings(
            self.project, [text for name, text in fix.changes if name == READ and text]
        )
        self.mistyped = {key: each for key, each in self.mistyped.items() if key[1] not in names}
        self.step(
            further=read.further,
            **{part: apply_fix(own, getattr(read, part)) for part, own in fixes.items()},
        )

    def step(self, **parts: object) -> None:
        if any(value != getattr(self.project, part) for part, value in parts.items()):
            self._undo.append(self._settings())
            self._redo.clear()
            self._restore(parts)

    def undo(self) -> None:
        self._move(self._undo, self._redo, "Undone")

    def redo(self) -> None:
        self._move(self._redo, self._undo, "Redone")

    def _move(
        self, source: list[dict[str, object]], target: list[dict[str, object]], done: str
    ) -> None:
        if source:
            target.append(self._settings())
            self.mistyped = {}
            self._restore(source.pop())
            labels = (
                n for part, old in target[-1].items() for n in _differences(old, self.get(part))
            )
            self.say(
                Message(f"{done}: {listing(dict.fromkeys(labels), 4) or 'the tables'}.", "done")
            )

    def _settings(self) -> dict[str, object]:
        return {part: getattr(self.project, part) for part in UNDONE}

    def _restore(self, settings: dict[str, object]) -> None:
        self.problems, self.message = {}, None
        self.update(**settings)

    def adopt(self, prepared: Prepared) -> None:
        self.prepared = prepared
        self.update(mapping=prepared.made_from.mapping)

    def say(self, message: Message | None) -> None:
        self.message = message
        self.notify()

    def refused(self, *parts: str) -> tuple[str, Mistyped] | None:
        """A setting among these parts whose field holds text that was not taken."""
        own = (k for k in self.mistyped if k[0].partition(".")[0] in parts)
        return next(((key[1], self.mistyped[key]) for key in own), None)

    def complain(self, area: str, error: InputError | None) -> None:
        """Record, or clear, what stopped the last run in a lane, such as 'analysis'."""
        self.problems.pop(area, None)
        if error is not None:
            self.problems[area] = error
        self.notify()

    def mark_saved(self, project: Project, path: Path) -> None:
        self._saved, self.path = project, path
        self.notify()

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    @property
    def unsaved(self) -> bool:
        saved = self._saved or Project()
        return replace(self.project, diagnostics=saved.diagnostics) != saved

    @property
    def diagnostics(self) -> "Diagnostics | None":
        """Those that fit the present settings if any do, else the latest."""
        result = self.project.result
        known = [d for d in (self.project.diagnostics, result and result.diagnostics) if d]
        return next((d for d in known if self.project.is_current(d)), known[0] if known else None)

    @property
    def result_is_current(self) -> bool:
        result = self.project.result
        return result is not None and self.project.is_current(result.diagnostics)

    def is_current(self, shown: object) -> bool:
        """Whether one of the project's results still fits its settings."""
        project, planning = self.project, self.project.planning
        if (plan := project.size_plan) and shown is plan:
            return (plan.study, plan.goal, plan.level) == (
                planning.study,
                planning.goal,
                planning.level,
            )
        if (studied := project.study_result) and shown is studied:
            return studied.study == project.study
        if (check := project.check) and shown is check:
            asked, made = project.checking, check.study
            return (
                project.current_check is check
                and (asked.replicates, asked.seed) == (made.replicates, made.seed)
                and asked.conditional_hrs in ((), made.conditional_hrs)
            )
        return self.result_is_current

    def status(self, page: str) -> Status:
        project, prepared = self.project, self.prepared
        if page == "Simulation":
            shown = [
                each for each in (project.study_result, project.size_plan, project.check) if each
            ]
            return ("done" if all(map(self.is_current, shown)) else "out of date") if shown else ""
        if project.source is None or page == "Start":
            return ""
        if page == "Data":
            asked = any(note.grave and note.fixes for t in prepared.tables for note in t.notes)
            unread = not prepared.table or page_of(prepared.problem) == page
            return "attention" if unread or asked else "done"
        if page in ("Columns", "Cohort"):
            if not prepared.fits(project):
                return "out of date"
            if prepared.data is None:
                return "attention" if (page_of(prepared.problem) or "Columns") == page else ""
            grave = page == "Columns" and any(note.grave for note in prepared.data.notes)
            return "attention" if grave else "done"
        diagnostics, result = self.diagnostics, project.result
        if diagnostics is None or (page == "Results" and result is None):
            return ""
        if not (self.result_is_current if page == "Results" else project.is_current(diagnostics)):
            return "out of date"
        found = result if page == "Results" and result else diagnostics
        from core.records.result import all_findings

        findings = (finding for finding in all_findings(found) if finding.grave)
        return "attention" if any(page in ("Results", *f.pages) for f in findings) else "done"
