"""Plan a study: the sample size, from inputs in real units."""

from dataclasses import replace
from typing import TYPE_CHECKING

import core
from core.records.options import Options
from core.records.setting import changed
from core.records.study import USUAL_LEVELS, Study
from core.report.content import Block, Paragraph
from gui.model import Message
from gui.pages.base import Services
from gui.pages.study import StudyPage
from gui.widgets.basics import button
from gui.widgets.form import Form
from gui.widgets.options import approach

if TYPE_CHECKING:
    from core.cohort.data import Cohort
    from core.records.study_result import SizePlan

STUDY = "planning.study"
EFFECT = "The hazard ratio to detect, such as 0.7 for 30% fewer events."
RENAMED = {
    "conditional_hrs": {
        "label": "Effect to detect",
        "help": f"{EFFECT} It multiplies each subject's own rate.",
        "empty": "",
    },
    "marginal_hrs": {"label": "Effect to detect", "help": f"{EFFECT} It is marginal, in gap 1."},
    "prevalences": {"label": "Share treated", "help": "Such as 0.5 for half."},
}
FROM_PILOT = ("event_rate", "death_rate", "follow_up", "recruitment", "frailty", "confounding")


class PlannerPage(StudyPage):
    lane, parts = "plan", ("planning",)

    def __init__(self, services: Services) -> None:
        subtitle = "Describe the study on the left. Recurra simulates it at several sizes."
        super().__init__(services, "Planner", subtitle, "Find the size")
        effect = Form(self.model, STUDY)
        for name, words in RENAMED.items():
            effect.setting(changed(effect.describe(name), **words))
        goal = Form(self.model, "planning", self._set_goal).settings("goal", "level")
        self.panel.group("The question", effect.settings("estimate"), goal, opened=True)
        forms = self.design_forms(STUDY)
        self.pilot = button("Use the loaded data as a pilot", self._from_pilot, "link")
        self.panel.group(
            "Rates and follow-up", self.pilot, forms["Rates and follow-up"], opened=True
        )
        self.panel.group("Design", forms["Design"])
        search = Form(self.model, STUDY)
        search.setting(replace(search.describe("subjects"), label="Most subjects to try", help=""))
        options = approach(Form(self.model, f"{STUDY}.options"))
        self.panel.group("Search", search.settings("replicates", "seed"))
        self.panel.advanced("", options)
        self.add_options(STUDY)
        self.lay_out(self.content)

    def _set_goal(self, **changes: object) -> None:
        planning = changed(self.model.project.planning, **changes)
        if planning.goal != self.model.project.planning.goal:
            planning = replace(planning, level=USUAL_LEVELS[planning.goal])
        self.model.set("planning", planning)

    def _from_pilot(self) -> None:
        def work(data: "Cohort", options: Options) -> Study:
            from core.simulation.cohort_scenario import pilot_study

            return pilot_study(data, options)

        def done(pilot: Study) -> None:
            study = self.model.project.planning.study.in_scenario("cohort")
            design = replace(study.design, **{n: getattr(pilot.design, n) for n in FROM_PILOT})
            self.model.set(STUDY, replace(study, design=design, prevalences=pilot.prevalences))
            text = "The rates, follow-up, confounding and share treated are now the pilot's."
            self.model.say(Message(text, "done", {"Undo": self.model.undo}))

        self.bench.when_sure(lambda: self.bench.with_data(self.lane, work, done))

    def run(self) -> None:
        if self.bench.may_run(*self.parts):
            asked = self.model.project.planning
            self.model.message = None
            self.bench.start(
                self.lane,
                lambda: core.plan_size(asked.study, asked.goal, asked.level, workers=None),
                lambda plan: self.model.update(size_plan=plan),
            )

    def result(self) -> "SizePlan | None":
        return self.model.project.size_plan

    def show_content(self) -> None:
        plan, study = self.result(), self.model.project.planning.study
        self.offer_for(study)
        self.panel.offer("estimate", study.design.cohort)
        self.pilot.setEnabled(self.model.prepared.data is not None)

        def blocks() -> list[Block]:
            if plan is None:
                return [Paragraph("Press “Find the size” when the study is described.")]
            from core.report.sections.planning import plan_section

            return self.marked(plan_section(plan))

        self.content.show_blocks([plan, self.model.is_current(plan)], blocks)
