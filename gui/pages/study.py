"""What the three pages of simulations share."""

from collections.abc import Sequence
from functools import partial

from core.base.errors import InputError
from core.records.scenario import Design, Scenario
from core.records.setting import settings_of
from core.records.study import Study, study_options
from core.report.content import Block, Paragraph, Remarks
from gui.model import SIMULATIONS, Message
from gui.pages.base import OUT_OF_DATE, Page, Services
from gui.widgets.basics import button
from gui.widgets.form import Change, Form
from gui.widgets.options import add_options, mark_advanced

IN_YEARS = (
    *("event_rate", "follow_up", "recruitment", "death_rate", "censoring_rate"),
    *("confounding", "frailty"),
)


class StudyPage(Page):
    """Each has a lane of its own, so that starting one never stops another."""

    lane = ""

    def __init__(self, services: Services, page: str, subtitle: str, action: str) -> None:
        super().__init__(services, SIMULATIONS[page], subtitle)
        back = button("‹", partial(self.bench.went_to.emit, "Simulation"), "compact")
        back.setAccessibleName("All simulations")
        back.setToolTip("All simulations")
        self.header.insertWidget(0, back)
        self.header.addWidget(button(action, self.run, "primary"))
        self.add_exports()
        self.content = self.view()

    def blocked_by(self) -> InputError | None:
        return self.model.problems.get(self.lane)

    def state(self) -> Message | None:
        if self.bench.tasks.running(self.lane):
            return Message(
                self.working(self.lane),
                "plain",
                {"Stop": partial(self.bench.tasks.cancel, self.lane)},
            )
        if self.result() is not None and not self.model.is_current(self.result()):
            return Message(OUT_OF_DATE, "warning", {"Update": self.run})
        return None

    def marked(self, blocks: Sequence[Block]) -> list[Block]:
        """An answer must not stand as if current once its question has changed."""
        stale = not self.model.is_current(self.result())
        blocks = [
            Paragraph(b.findings[0].message, True) if stale and isinstance(b, Remarks) else b
            for b in blocks
        ]
        return [
            Paragraph(f"Out of date, for earlier settings: {b.text}", small=True)
            if stale and isinstance(b, Paragraph) and b.lead
            else b
            for b in blocks
        ]

    def design_forms(self, part: str, change: Change | None = None) -> dict[str, Form]:
        """A form for each group of the design of the study at `part`."""
        forms: dict[str, Form] = {}

        def choose(scenario: Scenario) -> None:
            self.model.set(part, self.model.get_as(part, Study).in_scenario(scenario))

        for name in dict.fromkeys((*IN_YEARS, *settings_of(Design))):
            setting = settings_of(Design)[name]
            group = "Rates and follow-up" if name in IN_YEARS else "Design"
            if group not in forms:
                forms[group] = Form(self.model, f"{part}.design", change)
            if name == "scenario":
                items = [(words, value) for value, words in setting.choices.items()]
                items = [item for item in items if item[1] != "registry" or part == "study"]
                forms[group].choice(setting, items, write=choose)
            else:
                forms[group].setting(setting)
        return forms

    def add_options(self, part: str, change: Change | None = None) -> None:
        add_options(
            self.panel, partial(Form, self.model, f"{part}.options", change), study_options()
        )

    def offer_for(self, study: Study) -> None:
        """Only what has a meaning in the study's scenario."""
        cohort = study.design.conditional
        mark_advanced(self.panel, study.options)
        for name in settings_of(Design):
            self.panel.offer(name, study.design.applies(name))
        for name, wanted in (
            ("conditional_hrs", cohort),
            ("marginal_hrs", not cohort),
            ("until", cohort),
            ("prevalences", not study.design.registry),
        ):
            self.panel.offer(name, wanted)
