"""The Results page."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

import core
from core.base.errors import InputError
from core.base.findings import Fix
from core.records.diagnostics import Diagnostics, PairDiagnostics
from core.records.result import Check, Result, all_findings
from core.report.content import Block, Paragraph, Remarks
from gui.pages.analysis import AnalysisPage
from gui.pages.base import Services
from gui.widgets.basics import button, removable
from gui.widgets.boxes import clear, column, row
from gui.widgets.form import Form
from gui.widgets.options import subgroups

PARTS = [
    "Summary",
    "Each event",
    "Counts",
    "Subgroups",
    "Sensitivity",
    "Subjects",
    "Methods",
    "Check",
]
SIMULATING = "A simulation tries these settings on cohorts like yours. "
EMPTY = {
    "Sensitivity": "“Try other choices” repeats the analysis under other weights and settings. "
    "To compare settings of your own, pin this result, change them and run again.",
    "Check": f"{SIMULATING}The cross-check refits the models with two independent programs. The "
    "exported rows and script refit them in R.",
}
STALE_CHECK = "The simulation was of other data or settings, so its verdict is not in the report."


def _parts(result: Result) -> list[str]:
    optional = {"Subgroups": result.subgroups, "Counts": any(c.burden for c in result.contrasts)}
    return [part for part in PARTS if optional.get(part, True)]


class ResultsPage(AnalysisPage):
    lane, action = "analysis", "Run analysis"

    def __init__(self, services: Services) -> None:
        super().__init__(
            services, "Results", "How soon the next event comes, how many there are, and who dies."
        )
        exports = services.exports
        self.header.addWidget(button(self.action, self.run, "primary"))
        self.add_exports()
        self._report = {
            "appendix": QCheckBox("Report with its appendix"),
            "identifiers": QCheckBox("With subjects' IDs"),
        }
        for name, box in self._report.items():
            box.clicked.connect(partial(self._set_report, name))
        self.add_options(["until"], subgroups(self.model), self._report["appendix"])
        self.panel.advanced("Sensitivity", Form(self.model, "options").settings("sensitivity"))
        private = Form(self.model, "options")
        private.add("identifiers", self._report["identifiers"], title="With subjects' IDs")
        self.panel.advanced("Report and exported rows", private)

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

    def _set_report(self, name: str, _: bool = False) -> None:
        setattr(self.bench, name, self._report[name].isChecked())
        self.refresh()

    def also_set(self) -> dict[str, str]:
        return {"identifiers": "With subjects' IDs"} if self.bench.identifiers else {}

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

        def done(checks: tuple[Check, ...]) -> None:
            if self.model.project.result == result:
                self.model.update(cross_check=checks)

        self.bench.with_data("cross-check", lambda *given: core.cross_check(*given), done)

    def blocked_by(self) -> InputError | None:
        return super().blocked_by() or self.model.problems.get("cross-check")

    def show_pair(self, diagnostics: PairDiagnostics | None) -> None:
        project = self.model.project
        result = project.result
        self.tabs.offer(_parts(result) if result else [])
        part, current = self.tabs.chosen, self.model.result_is_current and not self.blocked_by()
        for name, box in self._report.items():
            box.setChecked(getattr(self.bench, name))
        self.pair.setVisible(part == "Each event" and self.pair.count() > 1)
        self._comparing.setVisible(part == "Sensitivity")
        self._checking.setVisible(part == "Check")
        # Cohorts like the analyst's are not simulated under a design.
        self.trust.setVisible(part == "Summary" and not project.mapping.design)
        self.simulate.setVisible(not project.mapping.design)
        for action in self._current_only:
            action.setEnabled(self.model.result_is_current)
        inputs: list[object] = [
            result,
            diagnostics,
            part,
            project.pins,
            project.cross_check,
            project.check,
        ]
        inputs += [current, project.current_check]

        def blocks() -> list[Block]:
            if result is None:
                return []
            empty = EMPTY.get(part, "").removeprefix(SIMULATING * bool(project.mapping.design))
            return self._blocks(result, part, current) or [Paragraph(empty, small=True)]

        if self.content.show_blocks(inputs, blocks):
            clear(self._pins)
            for index, pin in enumerate(project.pins):
                self._pins.addWidget(removable(pin.name, "Unpin", partial(self.bench.unpin, index)))

    def _blocks(self, result: Result, part: str, current: bool) -> list[Block]:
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
                    *headline.headline(result, current),
                    summary.summary_table(result),
                    *[Remarks(grave)] * bool(grave),
                    *(counts or [effects.hazard_forest(result)]),
                    *variants.imputation_table(result),
                    summary.basis(result),
                    summary.result_coding(result),
                    Remarks(tuple(notes)),
                ]
            case "Each event":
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
        if project.check and not project.current_check:
            blocks.append(Paragraph(STALE_CHECK))
        if project.cross_check is not None:
            blocks.insert(0, record.check_table(project.cross_check))
        return blocks
