"""The Results page."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

import core
from core.base.errors import InputError
from core.base.findings import Fix
from core.records.diagnostics import Diagnostics, PairDiagnostics
from core.records.options import FOLLOW_UP
from core.records.result import Result, all_findings
from core.report.content import Block, Paragraph, Remarks
from gui.pages.analysis import AnalysisPage
from gui.pages.base import Services
from gui.widgets.basics import button, clear, column, removable, row
from gui.widgets.form import Form
from gui.widgets.options import subgroups

if TYPE_CHECKING:
    from core.replication.cross_check import Check

PARTS = ["Summary", "Gaps", "Counts", "Subgroups", "Sensitivity", "Subjects", "Methods", "Check"]
SIMULATING = "A simulation tries these settings on cohorts like yours. "
EMPTY = {
    "Counts": "No total count can be given. The Summary says why.",
    "Subgroups": "Tick a column under “Subgroups”, on the left, and update the analysis.",
    "Sensitivity": "“Try other choices” repeats the analysis under other weights, horizons and "
    "gaps. "
    "To compare settings of your own, pin this result, change them and run again.",
    "Check": f"{SIMULATING}The cross-check refits the models with two independent programs. The "
    "exported rows and script refit them in R.",
}


class ResultsPage(AnalysisPage):
    lane, action = "analysis", "Run analysis"

    def __init__(self, services: Services) -> None:
        super().__init__(
            services, "Results", "How soon the next event comes, how many there are, and who dies."
        )
        exports, bench = services.exports, self.bench
        self.header.addWidget(button(self.action, self.run, "primary"))
        self.add_exports()
        self._report = {
            "appendix": QCheckBox("With the appendix"),
            "identifiers": QCheckBox("With subjects' IDs"),
        }
        for name, box in self._report.items():
            box.toggled.connect(lambda on, name=name: setattr(bench, name, on))
        self.panel.group("Report", *self._report.values(), opened=True)
        self.panel.group("Subgroups", subgroups(self.model), opened=True)
        self.add_options([FOLLOW_UP])
        self.panel.group("Sensitivity", Form(self.model, "options").settings("sensitivity"))

        self.pin_name = QLineEdit(placeholderText="A name for these settings")
        self.pin_name.setAccessibleName("Name of the pinned result")
        self.pin_name.returnPressed.connect(self._pin)
        self._pins, self._comparing = column(spacing=0), QWidget()
        vary = button("Try other choices", self._vary)
        pinning = row(vary, self.pin_name, button("Pin this result", self._pin))
        column(pinning, self._pins, parent=self._comparing)

        self.simulate = button("Check by simulation", self._simulate)
        self._current_only = [
            button("Cross-check", self._cross_check),
            button("Export weighted rows and R script…", exports.rows),
        ]
        copy, self._checking = (
            button("Copy as command", partial(exports.copy_command, "")),
            QWidget(),
        )
        first, second = (
            row(self.simulate, self._current_only[0], None),
            row(self._current_only[1], copy, None),
        )
        column(first, second, parent=self._checking, spacing=6)
        self._checked: tuple[Result, Sequence[Check]] | None = None

        self.content = self.view()
        self.trust = button(
            "Can I trust this on my data? Check by simulation", self._simulate, "link"
        )
        self.lay_out(
            self.pair, self._comparing, self._checking, self.content, self.trust, above=self.tabs
        )

    def run(self) -> None:
        self.bench.analyze()

    def remedy(self, fix: Fix) -> None:
        self.bench.remedy(fix, self.model.project.result, self.bench.analyze)

    def shown(self) -> Diagnostics | None:
        result = self.model.project.result
        return result.diagnostics if result else None

    def _vary(self) -> None:
        self.model.edit("options", sensitivity=True)
        self.run()

    def _simulate(self) -> None:
        self.bench.went_to.emit("Check")
        self.bench.ran.emit()

    def _pin(self) -> None:
        self.bench.pin(
            self.pin_name.text().strip() or f"Specification {len(self.model.project.pins) + 1}"
        )
        self.pin_name.clear()

    def _cross_check(self) -> None:
        result = self.model.project.result

        def done(checks: Sequence["Check"]) -> None:
            self._checked = (result, checks) if result else None
            self.refresh()

        self.bench.with_data("cross-check", lambda *given: core.cross_check(*given), done)

    def blocked_by(self) -> InputError | None:
        return super().blocked_by() or self.model.problems.get("cross-check")

    def show_pair(self, diagnostics: PairDiagnostics | None) -> None:
        project = self.model.project
        self.tabs.offer(PARTS if project.result else [])
        part, result = self.tabs.chosen, project.result
        for name, box in self._report.items():
            box.setChecked(getattr(self.bench, name))
        self.pair.setVisible(part == "Gaps" and self.pair.count() > 1)
        self._comparing.setVisible(part == "Sensitivity")
        self._checking.setVisible(part == "Check")
        # Cohorts like the analyst's are not simulated under a design.
        self.trust.setVisible(part == "Summary" and not project.mapping.design)
        self.simulate.setVisible(not project.mapping.design)
        for action in self._current_only:
            action.setEnabled(self.model.result_is_current)
        inputs = [result, diagnostics, part, project.pins, self._checked, project.current_check]

        def blocks() -> list[Block]:
            if result is None:
                return []
            empty = EMPTY.get(part, "").removeprefix(SIMULATING * bool(project.mapping.design))
            return self._blocks(result, part) or [Paragraph(empty, small=True)]

        if self.content.show_blocks(inputs, blocks):
            clear(self._pins)
            for index, pin in enumerate(project.pins):
                self._pins.addWidget(removable(pin.name, "Unpin", partial(self.bench.unpin, index)))

    def _blocks(self, result: Result, part: str) -> list[Block]:
        from core.report.sections import (
            burden,
            effects,
            flow,
            headline,
            methods,
            over_time,
            record,
            subjects,
            summary,
            variants,
            verdicts,
        )

        project, contrasts = self.model.project, result.contrasts
        match part:
            case "Summary":
                grave, notes = (
                    (*summary.warnings(result), *verdicts.check_warning(project.current_check)),
                    [f for f in all_findings(result) if not f.grave],
                )
                errors = summary.errors(result)
                counts = burden.burden_section(result)[: bool(result.diagnostics.labels.design)]
                return [
                    *[Remarks(errors)] * bool(errors),
                    *headline.headline(result),
                    summary.summary_table(result),
                    *[Remarks(grave)] * bool(grave),
                    *(counts or [effects.hazard_forest(result)]),
                    *variants.imputation_table(result),
                    summary.basis(result),
                    summary.result_coding(result),
                    Remarks(tuple(notes)),
                ]
            case "Gaps":
                number = max(0, self.pair.currentIndex())
                one = contrasts[number]
                curves = effects.curves_section(one, result.facts.record)
                return [
                    *curves[:1],
                    effects.hazard_tables(result)[number],
                    *curves[1:],
                    *effects.details_section(one, result.facts.options),
                ]
            case "Counts":
                return [
                    *burden.burden_section(result),
                    *(b for c in contrasts for b in burden.burden_details(c)),
                ]
            case "Subgroups":
                return variants.subgroups_section(result)
            case "Sensitivity":
                moved = tuple(f for f in all_findings(result) if f.code == "choices-matter")
                return [
                    *[Remarks(moved)] * bool(moved),
                    *variants.sensitivity_section(result),
                    *(table for each in contrasts for table in variants.sensitivity_table(each)),
                    *variants.comparison_section(project.pins, result),
                ]
            case "Subjects":
                books = flow.books_table(result.facts.record, result.diagnostics.labels)
                leaving = over_time.leaving_section(contrasts[0].diagnostics)
                return [*subjects.subjects_section(result.diagnostics, True), *leaving, *books]
            case "Methods":
                return [*methods.methods_section(result), *record.record_section(result)]
        blocks: list[Block] = (
            [*verdicts.check_verdict(project.current_check)] if project.current_check else []
        )
        if self._checked and self._checked[0] is result:
            blocks.insert(0, record.check_table(self._checked[1]))
        return blocks
