"""Test the method: the paper's tables, and designs of one's own."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import core
from core.base.errors import InputError
from core.reading.source import Source
from core.records.mapping import Mapping
from core.records.setting import Setting, changed
from core.records.study import TABLES, Study, preset, quick_preset, registry_preset
from core.report.content import Block, Heading, Paragraph
from gui.pages.base import Services
from gui.pages.study import StudyPage
from gui.widgets.basics import Tabs, button
from gui.widgets.form import Form, Items
from gui.widgets.options import approach

if TYPE_CHECKING:
    from core.records.study_result import StudyResult

PRESETS: Items[Study] = [
    (f"A quick look: {TABLES[2].lower()}", quick_preset()),
    *((f"{words} (Table {number})", preset(number)) for number, words in TABLES.items()),
    *((f"{TABLES[n]}, with 500 subjects", replace(preset(n), subjects=500)) for n in range(2, 7)),
    ("When treatment starts and stops on any day", registry_preset()),
]
WHICH = Setting(None, "What to show", "One of the paper's tables.", "", name="table")


class PaperPage(StudyPage):
    lane, parts = "study", ("study",)

    def __init__(self, services: Services) -> None:
        super().__init__(
            services,
            "Paper",
            "Liang and Cotton's simulations beside ours, and others.",
            "Run study",
        )
        form = Form(self.model, "study")
        form.choice(WHICH, self._presets, lambda: self.study, partial(self.model.set, "study"))
        form.settings(
            "subjects",
            "replicates",
            "prevalences",
            "marginal_hrs",
            "conditional_hrs",
            "seed",
            "curves",
        )
        options = partial(self._own, "options")
        self.panel.group(
            "Study", form, approach(Form(self.model, "study.options", options)), opened=True
        )
        self._one_set = [
            button("Analyse one data set", self._open_data),
            button("Save one data set…", services.exports.simulated_data),
        ]
        self.panel.group(
            "Your own design",
            *reversed(self.design_forms("study", partial(self._own, "design")).values()),
            *self._one_set,
        )
        self.add_options("study", options)
        self.tabs = Tabs("Part of the study shown", self.refresh)
        self.lay_out(self.content, above=self.tabs)

    @property
    def study(self) -> Study:
        return self.model.project.study

    def _presets(self) -> Items[Study]:
        if any(study == self.study for _, study in PRESETS):
            return PRESETS
        name = f"{TABLES[self.study.table]}, adapted" if self.study.table else "Your own design"
        return [*PRESETS, (name, self.study)]

    def _own(self, part: str, **changes: object) -> None:
        """A change of design or analysis leaves the paper's table behind."""
        own = changed(getattr(self.study, part), **changes)
        if own != getattr(self.study, part):
            self.model.edit("study", table=None, as_tabulated=False, **{part: own})

    def run(self) -> None:
        if not self.bench.may_run(*self.parts):
            return
        study = self.study

        def show(result: "StudyResult") -> None:
            # The last study stays on the page until this one has a row to put there.
            if result.cells or result.complete:
                self.bench.tasks.post(lambda: self.model.update(study_result=result))

        self.tabs.setCurrentIndex(0)
        workers = None if study.cells else 1
        self.bench.start(
            self.lane, lambda: core.simulate(study, workers=workers, on_update=show), None
        )

    def _open_data(self) -> None:
        study = self.study

        def make() -> tuple[Source, Mapping]:
            from core.simulation.runner import sample_file

            return sample_file(study)

        self.services.files.open_simulated(make)

    def result(self) -> "StudyResult | None":
        return self.model.project.study_result

    def show_content(self) -> None:
        result = self.result()
        self.offer_for(self.study)
        for action in self._one_set:
            action.setVisible(not self.study.design.registry)
        self.panel.offer("curves", not self.study.design.conditional)
        gaps = min((len(cell.views) for cell in result.cells), default=0) - 1 if result else 0
        others = {f"Gap {index + 1}": index for index in range(gaps)}
        self.tabs.offer(["Results", *others, "Design"])
        part = self.tabs.chosen
        shown = self.study if part == "Design" else (result, self.model.is_current(result))
        self.content.show_blocks([part, shown], lambda: self._blocks(part, others.get(part, -1)))

    def _blocks(self, part: str, view: int) -> list[Block]:
        result = self.result()
        if part != "Design" and result is None:
            return [
                Paragraph("Choose what to show and press “Run study”. Rows appear as they finish.")
            ]
        from core.report.sections import paper, scenario, studies

        if part == "Design" or result is None:
            try:
                self.study.check()
                return scenario.design_section(self.study)
            except InputError as error:
                return [Paragraph(str(error))]
        return [
            Heading(scenario.study_name(result.study)),
            *self.marked(paper.study_verdict(result)),
            *studies.results_section(result, view),
            *studies.calibration_table(result),
            *[Paragraph(scenario.AS_TABULATED)] * result.study.as_tabulated,
        ]
