"""What all pages share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from itertools import pairwise
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QPushButton, QScrollArea, QWidget

from core.base.errors import InputError
from core.base.findings import Fix
from gui.exports import Exports
from gui.files import Files
from gui.model import ANALYSIS, Message, page_of
from gui.recovery import Recovery
from gui.widgets.basics import button, label
from gui.widgets.boxes import column, in_reading_order, row, scrolling
from gui.widgets.notices import Notice, Strip
from gui.workbench import Workbench

if TYPE_CHECKING:
    from core.report.export import Reportable
    from gui.widgets.blocks import BlockView
    from gui.widgets.panel import Panel


@dataclass(frozen=True)
class Services:
    bench: Workbench
    files: Files
    exports: Exports
    recovery: Recovery


FORMATS = {"Export to Word": ".docx", "PDF, HTML or Excel…": ".pdf"}
OUT_OF_DATE = "Out of date: the settings have changed since this was computed."


class Page(QWidget):
    """A title with buttons, a strip for messages, then settings beside content.

    `parts` are those of the project whose refused values concern this page.
    """

    parts: tuple[str, ...] = ANALYSIS

    def __init__(self, services: Services, title: str, subtitle: str) -> None:
        super().__init__()
        self.services, self.subtitle = services, subtitle
        self.bench, self.model = services.bench, services.bench.model
        self.setAccessibleName(title)
        self.header = row(label(title, "title", wrap=False), None, spacing=6)
        self.strip, self.problem = Strip(), Notice("error")
        self.area: QScrollArea | None = None
        self._exports: list[QPushButton] = []
        self.body = column(self.header, self.strip, parent=self, spacing=6)
        self.body.setContentsMargins(14, 10, 10, 6)

    @cached_property
    def panel(self) -> "Panel":
        # This and the views are imported late, since the Start page has neither.
        from gui.widgets.panel import Panel

        return Panel()

    def lay_out(
        self, *views: QWidget, above: QWidget | None = None, below: QWidget | None = None
    ) -> None:
        """The panel, and beside it the views, which scroll between `above` and `below`."""
        self.area = scrolling(self.problem, *views)
        content = column(*filter(None, (above, self.area, below)), spacing=8)
        self.body.addLayout(row(self.panel, content, spacing=14), 1)

    def view(self) -> "BlockView":
        from gui.widgets.blocks import BlockView

        return BlockView(self.services.exports, self.remedy)

    def add_next(self, text: str, go_on: Callable[[], object]) -> None:
        self.next = button(f"Next: {text}", go_on, "primary")
        self.header.addWidget(self.next)

    def add_exports(self) -> None:
        self.header.addSpacing(10)
        for name, suffix in FORMATS.items():
            export = button(name, partial(self._export, suffix), "compact")
            self._exports.append(export)
            self.header.addWidget(export)

    def _export(self, suffix: str) -> None:
        self.services.exports.report(self.result(), suffix)

    def refresh(self) -> None:
        """Show the model as it now is."""
        problem = self.blocked_by()
        self.panel.refresh(problem)
        self.show_content()
        actions: dict[str, Callable[[], object]] = {}
        if problem:
            actions = {fix.label: partial(self.remedy, fix) for fix in problem.fixes}
            if self.panel.has(problem.setting) or page_of(problem):
                actions["Show the setting"] = partial(self._point_at, problem)
        if problem and str(problem) != self.problem.message.text() and self.area:
            self.area.verticalScrollBar().setValue(0)
        self.problem.say(str(problem or ""), actions)
        for export in self._exports:
            export.setEnabled(self.result() is not None)
        self.show_activity()

    def _point_at(self, problem: InputError) -> None:
        if not self.panel.has(problem.setting):
            self.bench.went_to.emit(page_of(problem))
        self.bench.pointed_at.emit(problem.setting or "")

    def show_activity(self) -> None:
        """Follow a task starting or ending."""
        message = self.model.message or self.state() or Message(self.subtitle)
        if message.look == "done" and self.blocked_by():
            message = replace(message, look="plain")
        if refused := self.model.refused(*self.parts):
            message = Message(
                f"{refused[1].why} Nothing runs until then.", "error", {"Put back": self._put_back}
            )
        self.strip.say(message)

    def working(self, lane: str) -> str:
        stage, fraction = self.bench.tasks.progress(lane) or ("Working", None)
        return f"{stage}…" if fraction is None else f"{stage} ({fraction:.0%})…"

    def _put_back(self) -> None:
        self.model.mistyped = {}
        self.model.notify()

    def show_content(self) -> None:
        """Fill the views."""

    def state(self) -> Message | None:
        """What the strip says in place of the subtitle."""
        return None

    def blocked_by(self) -> InputError | None:
        return self.model.prepared.problem

    def remedy(self, fix: Fix) -> None:
        self.bench.remedy(fix)

    def run(self) -> None:
        """What Run in the menu does here."""
        self.bench.went_to.emit("Results")
        self.bench.analyze()

    def result(self) -> "Reportable | None":
        """What an export writes here."""
        return self.model.project.result

    def order_tabs(self, first: QWidget) -> None:
        for one, other in pairwise([first, *in_reading_order(self)]):
            self.setTabOrder(one, other)


def make_page(name: str, services: Services) -> Page:
    page: Page = getattr(import_module(f"gui.pages.{name.lower()}"), f"{name}Page")(services)
    return page
