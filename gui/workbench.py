"""What the buttons do: each starts a task and puts its outcome in the model."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QApplication, QWidget

import core
from core.base.errors import InputError
from core.base.findings import Fix
from core.base.logs import describe_exception, home, log_exception
from core.report.palette import LIGHT, Palette
from gui import dialogs
from gui.model import ANALYSIS, Message, Model
from gui.preparation import Prepared, data_of, load_libraries, prepare
from gui.tasks import Outcome, Tasks

if TYPE_CHECKING:
    from core.cohort.data import Cohort
    from core.records.diagnostics import Diagnostics
    from core.records.options import Options
    from core.records.result import Result

AT_ONCE_SECONDS = 1.0
Analysis = Callable[["Cohort", "Options"], Outcome]
Done = Callable[[Outcome], None]


class Workbench(QObject):
    """The model, the tasks and the preferences, as every page needs them."""

    went_to = Signal(str)
    pointed_at = Signal(str)
    ran = Signal()
    said = Signal(str)
    faulted = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.window = window
        self.model = Model()
        self.tasks = Tasks(self)
        self.preferences = QSettings(str(home() / "preferences.ini"), QSettings.Format.IniFormat)
        self.palette: Palette = LIGHT
        self.identifiers, self.appendix = False, True
        self._weighed_for: object = None
        self._slow: object = None
        self._asked_for: object = None
        self._reporting = False
        self.tasks.refused.connect(lambda error: dialogs.tell(window, str(error)))
        self.tasks.crashed.connect(self.fault)
        self.model.subscribe(self._keep_prepared)

    def fault(self, error: BaseException) -> None:
        """Log an unexpected error and show it, one dialog at a time."""
        where = log_exception(error)
        self.faulted.emit()
        if not self._reporting:
            self._reporting = True
            try:
                dialogs.show_fault(self.window, where, describe_exception(error))
            finally:
                self._reporting = False

    def _keep_prepared(self) -> None:
        """Follow each change of reading or mapping, which is what keeps the counts live."""
        project, known = self.model.project, self.model.prepared
        wanted = data_of(project)
        if wanted != self._asked_for:
            self._asked_for = wanted
            self.tasks.cancel("prepare")
            if project.source is not None and not known.fits(project):
                guess = not known.read_for(project)
                self.tasks.start(
                    "prepare", lambda: prepare(project, known, guess), self.model.adopt
                )

    def commit_edits(self) -> None:
        """Take in text that is still being typed."""
        if focused := QApplication.focusWidget():
            focused.clearFocus()
            focused.setFocus()

    def may_run(self, *parts: str) -> bool:
        """Not while one of these settings holds a value that was refused."""
        self.commit_edits()
        if refused := self.model.refused(*parts):
            self.said.emit(f"Nothing was run. {refused[1].why}")
            self.pointed_at.emit(refused[0])
        return refused is None

    def with_data(self, lane: str, analysis: Analysis[Outcome], done: Done[Outcome] | None) -> None:
        """Run `analysis` on the data and options as they are now."""
        project, known = self.model.project, self.model.prepared

        def adopt(prepared: Prepared) -> None:
            if prepared is not self.model.prepared and prepared.fits(self.model.project):
                self.model.adopt(prepared)

        def work() -> Outcome:
            prepared = prepare(project, known)
            self.tasks.post(lambda: adopt(prepared))
            if prepared.data is None:
                raise prepared.problem or InputError("no-data", "Open a data file first.")
            return analysis(prepared.data, project.options)

        self.start(lane, work, done)

    def start(self, lane: str, work: Callable[[], Outcome], done: Done[Outcome] | None) -> None:
        """What stops a file from being written is told; any other refusal stands on its page."""

        def loaded() -> Outcome:
            load_libraries()
            return work()

        def refused(error: InputError) -> None:
            self.model.complain(lane, error)

        self.tasks.start(lane, loaded, done, None if lane.startswith("write ") else refused)
        self.model.complain(lane, None)

    def when_sure(self, then: Callable[[], object]) -> None:
        """Go on once every doubt about the data has its answer."""
        if not self.may_run(*ANALYSIS):
            return
        prepared = self.model.prepared
        if self.model.project.source and not prepared.fits(self.model.project):
            self.with_data("analysis", lambda *_: None, lambda _: self.when_sure(then))
            return
        doubt = (
            next((f for f in prepared.data.notes if f.suspicion), None) if prepared.data else None
        )
        if doubt is None:
            then()
            return
        fixes = {fix.label: fix for fix in doubt.fixes}
        # With no remedy to offer, the default must not be to wave the doubt away.
        answer = dialogs.ask(self.window, doubt.text(True), list(fixes), default=len(fixes) > 1)
        if answer:
            self.model.apply(fixes[answer])
            self.when_sure(then)

    def keep_weighed(self) -> None:
        """Weights and balance follow the settings by themselves, where that is quick."""
        model, project = self.model, self.model.project
        wanted, known = (data_of(project), project.options), model.diagnostics
        quick = (
            model.prepared.seconds_to_weigh < AT_ONCE_SECONDS and self._slow is not project.source
        )
        ready = (
            model.prepared.data and model.prepared.fits(project) and not model.refused(*ANALYSIS)
        )
        if known and project.is_current(known):
            self._weighed_for = None
        elif quick and ready and wanted != self._weighed_for:
            self._diagnose()

    def _diagnose(self, then: Done["Diagnostics"] = lambda _: None) -> None:
        project, began = self.model.project, time.monotonic()
        self._weighed_for = data_of(project), project.options

        def done(found: "Diagnostics") -> None:
            self._slow = project.source if time.monotonic() - began > 2 * AT_ONCE_SECONDS else None
            self.model.update(diagnostics=found)
            then(found)

        self.with_data("weights", lambda data, options: core.diagnose(data, options), done)

    def diagnose(self, then: Done["Diagnostics"] = lambda _: None) -> None:
        self.when_sure(lambda: self._diagnose(then))

    def analyze(self, then: Done["Result"] = lambda _: None) -> None:
        def work(data: "Cohort", options: "Options") -> "Result":
            return core.analyze(data, options, workers=None)

        def done(found: "Result") -> None:
            project = self.model.project
            checked = project.cross_check if found == project.result else None
            self.model.update(result=found, diagnostics=None, cross_check=checked)
            then(found)

        self.when_sure(lambda: self.with_data("analysis", work, done))

    def remedy(
        self,
        fix: Fix,
        before: "Result | Diagnostics | None" = None,
        rerun: Callable[[Done["Result | Diagnostics"]], None] | None = None,
    ) -> None:
        """Apply it and say so; with `rerun`, also how things differ from `before`."""

        def confirm(after: "Result | Diagnostics | None") -> None:
            from core.report.sections.changes import what_changed

            changed = what_changed(before, after) if before and after else ""
            text = f"Applied: {fix.label}. {changed}".strip()
            self.model.say(Message(text, "done", {"Undo": self.model.undo}))

        self.model.apply(fix)
        confirm(None)
        if rerun:
            rerun(confirm)

    def pin(self, name: str) -> None:
        from core.records.result import Pin

        project = self.model.project
        if project.result is not None:
            taken = {pin.name for pin in project.pins}
            names = (name, *(f"{name} ({k})" for k in range(2, len(taken) + 3)))
            free = next(other for other in names if other not in taken)
            self.model.update(pins=(*project.pins, Pin(free, project.result)))

    def unpin(self, index: int) -> None:
        pins = self.model.project.pins
        self.model.update(pins=pins[:index] + pins[index + 1 :])
