"""The Cohort page: who is in, which events count, and what things are called."""

from dataclasses import replace
from functools import partial

from core.base.findings import Finding
from core.records.edits import with_variables
from core.records.mapping import DATES, DAYS_IN, EPISODES, Mapping
from core.records.setting import settings_of
from core.records.syntax import spelled
from core.records.variables import describe_step
from core.report.content import Block
from gui.pages.base import Services
from gui.pages.mapped import MappedPage
from gui.widgets.basics import button
from gui.widgets.form import Form, Items
from gui.widgets.naming import name_things
from gui.widgets.options import subgroups
from gui.widgets.rules import add_codes, add_rule
from gui.widgets.variables import table_menu

SETTINGS = settings_of(Mapping)
IMPUTATIONS = 20
ANSWERED = "Doubts that you answered"


def _doubt(code: str) -> str:
    return code.removeprefix("suspect-").replace("-", " ").replace(":", ": ")


class CohortPage(MappedPage):
    def __init__(self, services: Services) -> None:
        super().__init__(
            services,
            "Cohort",
            "Say who is in the study, and what to call things. All of it is optional.",
        )
        self.add_next("weights", lambda: self.bench.when_sure(self._go_on))
        bench, make = self.bench, partial(Form, self.model, "mapping")
        rules = make()
        rules.listed(
            SETTINGS["keep"],
            lambda: map(spelled, self.mapping.keep),
            "Add a rule…",
            partial(add_rule, bench, "keep"),
        )
        self.panel.group("Who is in", rules, opened=True)

        words = make().settings("event_name")
        words.choice(SETTINGS["unit"], self._units, write=self._set_unit)
        self.naming = button("Name the arms and variables…", partial(name_things, bench))
        words.add("labels", self.naming)
        self.panel.group("Your own words", words, opened=True)
        bands = button("Cut a number, such as age, into bands…", self._variable, "link")
        self.panel.group("Subgroups", subgroups(self.model), bands)

        variables = make(self._set_variables)
        hint = "Bands, merged levels, a log, an age. Or right-click a column on the Data page."
        described = replace(SETTINGS["variables"], label="Made from columns", help=hint)
        variables.listed(
            described,
            lambda: map(describe_step, self.mapping.variables),
            "Make a variable…",
            self._variable,
        )
        self.panel.group("Variables", variables)

        self.panel.group(EPISODES, make().settings("merge_within", "outside", "pauses"))

        missing = Form(self.model, "mapping", self._set_missing)
        imputing = replace(SETTINGS["impute"], label="Impute missing covariates")
        missing.flag(imputing, IMPUTATIONS, None)
        number = make(prefix="number of ").settings("impute")
        others = Form(self.model, "mapping", self._set_missing)
        others.settings("missing_indicator", "fill_down", "drop_invalid", "half_limits")
        others.listed(
            SETTINGS["missing_in"],
            lambda: (f"{name}: {', '.join(codes)}" for name, codes in self.mapping.missing_in),
            "Add codes…",
            partial(add_codes, bench),
        )
        self.panel.group("Missing values", missing, number, others)
        self.panel.group(
            DATES, make().settings(*(n for n, s in SETTINGS.items() if s.group == DATES))
        )
        answered = make()
        answered.listed(SETTINGS["confirmed"], lambda: map(_doubt, self.mapping.confirmed))
        self.panel.group(ANSWERED, answered)
        self.lay_out(self.content)

    def _go_on(self) -> None:
        self.bench.went_to.emit("Weights")
        known = self.model.diagnostics
        if not (
            self.bench.tasks.running("weights") or (known and self.model.project.is_current(known))
        ):
            self.bench.diagnose()

    def _set_variables(self, **changes: object) -> None:
        steps = changes["variables"]
        assert isinstance(steps, tuple)
        self.model.set("mapping", with_variables(self.mapping, steps))

    def _variable(self) -> None:
        pressed = self.focusWidget() or self
        table_menu(self.bench, self).popup(pressed.mapToGlobal(pressed.rect().bottomLeft()))

    def _set_missing(self, **changes: object) -> None:
        """Imputation and indicators rule each other out."""
        if changes.get("impute") or changes.get("missing_indicator"):
            changes = {"impute": None, "missing_indicator": False} | changes
        self.change(**changes)

    def _dated(self) -> bool:
        table, name = self.model.prepared.combined, self.mapping.end or self.mapping.stop
        column = table.find(name.replace("{j}", "1")) if table and name else None
        return bool(self.mapping.packed_dates or (column and column.kind == "date"))

    def _units(self) -> Items[str | None]:
        if self._dated():
            return [
                ("days", None),
                *((unit, unit) for unit in DAYS_IN if unit != "days" or self.mapping.unit == unit),
            ]
        return [("Not named", None), *((unit, unit) for unit in ("minutes", "hours", *DAYS_IN))]

    def _set_unit(self, unit: str | None) -> None:
        """Times from dates are converted, so those that the analyst has set must follow."""
        options, scale = self.model.project.options, 1.0
        if self._dated():
            scale = DAYS_IN.get(self.mapping.unit or "", 1) / DAYS_IN.get(unit or "", 1)
        times = {n: v and v * scale for n in ("horizon", "until") for v in [getattr(options, n)]}
        self.model.step(mapping=replace(self.mapping, unit=unit), options=replace(options, **times))

    def show_content(self) -> None:
        mapping = self.mapping
        self.naming.setEnabled(self.model.prepared.data is not None)
        self.panel.offer("half_limits", mapping.half_limits)
        self.panel.offer("number of impute", mapping.impute)
        self.panel.offer("pauses", mapping.layout == "intervals" or mapping.pauses)
        self.panel.offer("outside", mapping.layout == "log" or mapping.outside)
        self.panel.groups[ANSWERED].setVisible(bool(mapping.confirmed))
        super().show_content()

    def concerns(self, finding: Finding) -> bool:
        """The Columns page has them all."""
        return finding.suspicion or finding.code.startswith(("missing", "rule"))

    def blocks(self) -> list[Block]:
        from core.report.sections.flow import flow_table, tables_table
        from core.report.sections.subjects import missing_table

        data = self.model.prepared.data
        assert data is not None and data.record and data.flow
        flow = flow_table(data.record, data.labels, data.flow.rows)
        tables = tables_table(data.record) * bool(self.model.project.further)
        return [flow, *missing_table(data.flow, data.labels), *tables]
