"""Check my analysis: the analyst's settings, tried on cohorts like theirs."""

from dataclasses import replace
from typing import TYPE_CHECKING

import core
from core.records.options import Options
from core.report.content import Block, Paragraph
from gui.model import ANALYSIS
from gui.pages.base import Services
from gui.pages.study import StudyPage
from gui.widgets.basics import button
from gui.widgets.form import Form

if TYPE_CHECKING:
    from core.cohort.data import Cohort
    from core.records.study_result import StudyResult

WAITING = (
    "Recurra fits a model of your data, draws cohorts from it with no effect and with the effect "
    "that it estimates, and analyses each with your settings."
)


class CheckPage(StudyPage):
    lane, parts = "check", (*ANALYSIS, "checking")

    def __init__(self, services: Services) -> None:
        subtitle = (
            "While the data and settings stay as they are, the verdict goes into your report."
        )
        super().__init__(services, "Check", subtitle, "Run check")
        form = Form(self.model, "checking").settings("replicates")
        form.setting(replace(form.describe("conditional_hrs"), empty="None, and the estimated one"))
        self.forget = button(
            "Keep the verdict out of the report", lambda: self.model.update(check=None), "link"
        )
        self.panel.group("Simulation", form.settings("seed"), self.forget, opened=True)
        self.lay_out(self.content)

    def run(self) -> None:
        if self.bench.may_run("checking"):
            self.bench.when_sure(self._start)

    def _start(self) -> None:
        asked = self.model.project.checking

        def work(data: "Cohort", options: Options) -> "StudyResult":
            return core.simulate(replace(asked, options=options), workers=None, like=data)

        self.bench.with_data(self.lane, work, lambda found: self.model.update(check=found))

    def result(self) -> "StudyResult | None":
        return self.model.project.check

    def show_content(self) -> None:
        check, loaded = self.result(), self.model.project.source is not None
        self.forget.setVisible(check is not None)

        def blocks() -> list[Block]:
            if check is None:
                return [
                    Paragraph(WAITING if loaded else "Open your data from the Start page first.")
                ]
            from core.report.sections.verdicts import check_tables, check_verdict

            return [*self.marked(check_verdict(check)), *check_tables(check)]

        self.content.show_blocks([check, loaded, self.model.is_current(check)], blocks)
