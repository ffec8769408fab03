"""The Balance page."""

from PySide6.QtCore import QModelIndex, QTimer

from core.records.diagnostics import Balance, PairDiagnostics
from core.report.content import Block, Paragraph, Remarks
from core.report.words import Words
from gui.pages.analysis import AnalysisPage
from gui.pages.base import Services
from gui.widgets.basics import Tabs
from gui.widgets.report_table import TableView

GROUPS = {"Everybody": None, "Treated until then": True, "Untreated until then": False}


class BalancePage(AnalysisPage):
    def __init__(self, services: Services) -> None:
        super().__init__(
            services,
            "Balance",
            "After weighting, the arms should look alike. Choose a row of the table to see its "
            "distribution.",
        )
        self.add_next("run the analysis", self._go_on)
        self.add_options(["weights"])
        self.groups = Tabs("Subjects shown", self.refresh)
        self.content, self.detail, self.rest = (self.view() for _ in range(3))
        self.lay_out(self.pair, self.groups, self.content, self.detail, self.rest, above=self.tabs)
        self._rows: list[Balance] = []

    def _go_on(self) -> None:
        self.bench.went_to.emit("Results")
        if not self.model.result_is_current:
            self.bench.analyze()

    def show_pair(self, diagnostics: PairDiagnostics | None) -> None:
        balance, findings = diagnostics.balance if diagnostics else (), self.findings("Balance")
        gaps = {f"Gap {row.event}": row.event for row in balance}
        if gaps and diagnostics and diagnostics.over_time:
            gaps = {"Time zero": 1}
        self.tabs.offer(list(gaps))
        event = gaps.get(self.tabs.chosen, 0)
        present = {row.within for row in balance if row.event == event}
        self.groups.offer([name for name, within in GROUPS.items() if within in present])
        within = GROUPS.get(self.groups.chosen)
        self._rows = rows = [row for row in balance if (row.event, row.within) == (event, within)]
        grave, notes = (tuple(f for f in findings if f.grave is kind) for kind in (True, False))

        def blocks() -> list[Block]:
            warnings: list[Block] = [Remarks(grave)] * bool(grave)
            if diagnostics is None:
                return []
            if not rows:
                return [*warnings, Paragraph("There are no weighted covariates to compare.")]
            from core.report.figures.weights import love_plot
            from core.report.sections.balance import balance_table

            labels = diagnostics.labels
            return [
                *warnings,
                *[Paragraph(Words(labels).gap_meaning(event), small=True)]
                * (not diagnostics.over_time),
                love_plot(rows, labels, f"balance-gap-{event}"),
                balance_table(rows, labels),
            ]

        shown = self.shown()

        def rest() -> list[Block]:
            if diagnostics is None or shown is None:
                return []
            from core.report.sections.balance import start_table
            from core.report.sections.over_time import later_balance
            from core.report.sections.variants import imputation_details

            return [
                *start_table(diagnostics, event),
                *later_balance(diagnostics),
                *imputation_details(diagnostics, shown.facts),
                Remarks(notes),
            ]

        self.rest.show_blocks([shown, diagnostics, event], rest)
        if self.content.show_blocks([shown, diagnostics, event, within], blocks):
            self._show_distribution(diagnostics, 0)
            if rows:
                table = self.content.findChildren(TableView)[-1]

                def chosen(index: QModelIndex) -> None:
                    self._show_distribution(diagnostics, index.row())

                table.selectionModel().currentRowChanged.connect(chosen)
                table.clicked.connect(lambda: QTimer.singleShot(0, self, self._reveal))

    def _reveal(self) -> None:
        if self.area:
            self.area.ensureWidgetVisible(self.detail, 0, 0)

    def _show_distribution(self, diagnostics: PairDiagnostics | None, index: int) -> None:
        chosen = self._rows[index : index + 1]

        def blocks() -> list[Block]:
            if diagnostics is None or not chosen:
                return []
            from core.report.figures.weights import distribution_plot

            return [distribution_plot(chosen[0], diagnostics.labels)]

        self.detail.show_blocks([diagnostics, chosen], blocks)
