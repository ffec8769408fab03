"""What the Weights, Balance and Results pages share: the options, and being out of date."""

from collections.abc import Collection
from functools import partial

from PySide6.QtWidgets import QWidget

from core.base.errors import InputError
from core.base.findings import Finding, Fix
from core.records.diagnostics import Diagnostics, PairDiagnostics
from core.records.options import Options
from core.records.result import all_findings
from core.records.setting import settings_of
from gui.model import Message
from gui.pages.base import OUT_OF_DATE, Page, Services
from gui.widgets.basics import Choice, Tabs
from gui.widgets.form import Form
from gui.widgets.options import add_options, approach, mark_advanced, rule_out


class AnalysisPage(Page):
    """Subclasses fill their views in `show_pair`. With several arms, one pair shows at a time."""

    lane, action = "weights", "Compute weights"

    def __init__(self, services: Services, title: str, subtitle: str) -> None:
        super().__init__(services, title, subtitle)
        self.tabs = Tabs(f"{title}: part shown", self._turned)
        self.pair = Choice[int]("Arms shown")
        self.pair.activated.connect(self.refresh)

    def add_options(self, shown: Collection[str], *beside: QWidget) -> None:
        """The options that are `shown`, any other controls, and the rest under Advanced."""
        make = partial(Form, self.model, "options")
        self.panel.group("", make().settings(*shown), *beside)
        self.panel.advanced("", approach(make()))
        add_options(self.panel, make, settings_of(Options), shown)

    def also_set(self) -> dict[str, str]:
        """What else is set under Advanced, beside the options."""
        return {}

    def _turned(self) -> None:
        if self.area:
            self.area.verticalScrollBar().setValue(0)
        self.refresh()

    def run(self) -> None:
        self.bench.diagnose()

    def remedy(self, fix: Fix) -> None:
        self.bench.remedy(fix, self.shown(), self.bench.diagnose)

    def shown(self) -> Diagnostics | None:
        return self.model.diagnostics

    def findings(self, page: str) -> tuple[Finding, ...]:
        shown = self.shown()
        return (
            tuple(f for f in all_findings(shown) if page in f.pages or f.suspicion) if shown else ()
        )

    def blocked_by(self) -> InputError | None:
        return self.model.problems.get(self.lane) or self.model.prepared.problem

    def state(self) -> Message | None:
        shown = self.shown()
        if self.model.project.source is None:
            return Message("Open a file from the Start page.")
        if self.bench.tasks.running(self.lane):
            return Message(
                self.working(self.lane)
                + " What you see is from the earlier settings." * bool(shown)
            )
        if shown is None:
            return Message(
                f"Press “{self.action}” when you are ready.", "plain", {self.action: self.run}
            )
        if not self.model.project.is_current(shown):
            return Message(OUT_OF_DATE, "warning", {"Update": self.run})
        return None

    def show_content(self) -> None:
        if self.lane == "weights":
            self.bench.keep_weighed()
        rule_out(self.panel, self.model)
        mark_advanced(self.panel, self.model.project.options, self.also_set())
        shown, pair = self.shown(), None
        pairs = shown.pairs if shown else ()
        if shown:
            from core.report.words import Words

            chosen = max(0, min(self.pair.currentIndex(), len(pairs) - 1))
            self.pair.offer([(Words(p.labels).contrast, k) for k, p in enumerate(pairs)], chosen)
            pair = pairs[chosen]
        self.pair.setVisible(len(pairs) > 1)
        self.show_pair(pair)

    def show_pair(self, diagnostics: PairDiagnostics | None) -> None:
        raise NotImplementedError
