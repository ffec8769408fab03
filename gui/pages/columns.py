"""The Columns page: a role for each column, with live counts of what that gives."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from core.records.edits import with_index
from core.records.forms import GAP_NUMBER, TIME_ROLES
from core.records.mapping import ANY, TIME_COLUMNS, Mapping, display_name
from core.records.setting import settings_of
from core.records.syntax import spelled
from core.records.variables import TIME_ZERO
from core.report.content import Block, Paragraph
from gui.pages.base import Services
from gui.pages.mapped import MappedPage
from gui.pages.treatment import TreatmentControls
from gui.widgets.basics import button
from gui.widgets.boxes import clear, column
from gui.widgets.checklist import Checklist
from gui.widgets.dated import RowsDialog, add_covariate
from gui.widgets.figure import FigureView
from gui.widgets.form import Form, Items
from gui.widgets.layouts import Picture, choose_layout
from gui.widgets.lookup import Lookup
from gui.widgets.rules import add_rule, diagnosis_column
from gui.widgets.series import SeriesDialog

SETTINGS = settings_of(Mapping)
PER_GAP = ("gap", "start", "stop", "resume", "event", "censored")
# Choosing one of these clears the others.
CLEARS: dict[str, dict[str, object]] = {
    "event": {"censored": None, "event_values": ()},
    "censored": {"event": None, "event_values": ()},
    "death": {"death_values": ()},
    "treatment": {"treated": None, "untreated": None, "reference": None},
    "reference": {"treated": None, "untreated": None},
}
ONE_BY_ONE, BY_CODE = object(), object()


class ColumnsPage(MappedPage):
    def __init__(self, services: Services) -> None:
        super().__init__(
            services,
            "Columns",
            "Say when treatment was decided, and check each column's role. They start as guesses.",
        )
        self.add_next("cohort", lambda: self.bench.when_sure(self._go_on))
        self._wide_chosen = False
        self._series_for: object = None
        self._series_found: dict[str, tuple[str, ...]] = {}
        self._pictured: object = None
        self._displaced: dict[str, object] = {}
        holder, self._picture = QWidget(), column()
        column(
            self._picture,
            button("Choose another layout…", self._choose_layout, "link"),
            parent=holder,
            spacing=2,
        )

        self.treatment = treatment = TreatmentControls(self.bench, self.panel)
        arms, form = self._roles("treatment"), Form(self.model, "mapping")
        for name in ("treated", "untreated", "reference"):
            write = partial(self._set_arm, name)
            arms.choice(SETTINGS[name], partial(self._arms, name), write=write)
        self._ticks(form, "covariates", self._show_covariates)
        form.add(
            "dated",
            button("Add a covariate from dated rows…", partial(add_covariate, self.bench), "link"),
        )
        form.add("series", button("Add a covariate that changes…", self._add_series, "link"))
        self._ticks(form, "categorical", self._show_categorical)
        form.settings("values_hold")
        times = self._roles("id", "join_id", *TIME_COLUMNS, "order")
        times.settings("study_end")
        times.choice(SETTINGS["index"], self._indexes, write=self._set_index)
        times.settings("match_ids")
        events = self._roles("event", "censored")
        self._ticks(events, "event_values", self._show_event_values)
        add = partial(add_rule, self.bench, "count_if")
        events.listed(
            SETTINGS["count_if"],
            lambda: map(spelled, self.mapping.count_if),
            "Add a rule for events…",
            add,
        )
        deaths = self._roles("death", "death_time")
        self._ticks(deaths, "death_values", self._show_death_values)
        parts = (
            treatment.source,
            arms,
            treatment.codes,
            treatment.details,
            treatment.days,
            treatment.lapse,
            treatment.design,
        )
        self.panel.group("Treatment", *parts, opened=True)
        self.panel.group("Covariates", form, opened=True)
        self.panel.group("Subjects and times", holder, times, opened=True)
        self.panel.group("Events and death", events, deaths, opened=True)
        self.lookup = Lookup(self._look_up)
        self.lay_out(self.content, below=self.lookup)

    def _look_up(self) -> None:
        self.refresh()
        if self.area and (picture := self.content.findChild(FigureView)):
            QTimer.singleShot(50, picture, partial(self.area.ensureWidgetVisible, picture))

    def also_shown(self) -> list[object]:
        return [self.lookup.wanted]

    def _roles(self, *roles: str) -> Form:
        form = Form(self.model, "mapping")
        for role in roles:
            write = partial(self._set_role, role)
            form.choice(SETTINGS[role], partial(self._columns, role), write=write)
        return form

    def _go_on(self) -> None:
        self.bench.went_to.emit("Cohort")

    @property
    def wide(self) -> bool:
        """The mapping says so once a time column is chosen; until then, the layout control."""
        timed = self.mapping.gap or self.mapping.stop
        return self.mapping.wide or (self._wide_chosen and not timed)

    def _names(self) -> list[str]:
        work = self.model.prepared.work
        made = work and work.treatment and work.treatment.name
        return [name for name in work.table.names if name not in (made, TIME_ZERO)] if work else []

    def _indexes(self) -> Items[object]:
        rule = self.mapping.index
        own: Items[object] = (
            [(f"The first with {spelled(rule)}", rule)] if rule and rule != ANY else []
        )
        return [("No", None), ("The first event", ANY), *own, ("The first with a code…", BY_CODE)]

    def _set_index(self, chosen: object) -> None:
        index = chosen if isinstance(chosen, str) else None
        if chosen is BY_CODE and (table := self.model.prepared.table):
            dialog = RowsDialog(self.bench, "The index event", table, "", "")
            index = f"{dialog.column.value}={dialog.values}" if dialog.ask() else self.mapping.index
        self.model.set("mapping", with_index(self.mapping, index))
        self.refresh()

    def _series(self) -> dict[str, tuple[str, ...]]:
        """The per-gap series on offer, with their columns."""
        table = self.model.prepared.combined
        if table is None or not self.wide:
            return {}
        # Every control asks on each refresh, and the answer scans every column's name.
        if self._series_for == (table, self.mapping):
            return self._series_found
        from core.tables.series import members, numbered_series

        used = [*self.mapping.roles().values(), *self.mapping.covariates]
        names = [
            *numbered_series(table),
            *dict(self.mapping.series),
            *(n for n in used if GAP_NUMBER in n),
        ]
        self._series_for = table, self.mapping
        self._series_found = {name: members(table, self.mapping.numbering, name) for name in names}
        return self._series_found

    def _columns(self, role: str) -> Items[object]:
        if role == "join_id":
            subjects = self.model.prepared.subjects
            return [
                (SETTINGS[role].empty, None),
                *((n, n) for n in (subjects.names if subjects else ())),
            ]
        chosen, empty = getattr(self.mapping, role), SETTINGS[role].empty
        items: Items[object] = [("Choose…", chosen)] * (
            chosen == "" or (chosen is None and not empty)
        )
        # A log is known by its entry or its end, so it keeps one of them.
        other = {"end": "entry", "entry": "end"}.get(role)
        needed = other and getattr(self.mapping, other) is None and not self.mapping.index
        items += [(empty, None)] * bool(empty and not (needed and chosen is not None))
        if self.wide and role in (*PER_GAP, "treatment"):
            items += [(", ".join(names) or name, name) for name, names in self._series().items()]
            items.append(("Pick a column for each event…", ONE_BY_ONE))
            if role != "treatment":
                return items
        listed = role == "treatment" and self.mapping.prescriptions
        return items + [
            (name, name) for name in (self.treatment.names() if listed else self._names())
        ]

    def _choose_layout(self) -> None:
        from core.tables.guess_roles import guess_mapping

        table, now = self.model.prepared.combined, (self.mapping.layout, self.wide)
        if table is None:
            return
        first = guess_mapping(table)
        chosen = choose_layout(self, now, (first.layout, first.wide))
        if chosen and chosen != now:
            guess, self._wide_chosen = guess_mapping(table, *chosen), chosen[1]
            roles = [*TIME_COLUMNS, "order", "event", "censored", "event_values"]
            roles += ["treatment", "treated", "covariates"] * (chosen[1] != now[1])
            mapping = replace(
                self.mapping,
                pauses=False,
                values_hold=None,
                index=None,
                **{r: getattr(guess, r) for r in roles},
            )
            taken = mapping.roles().values()
            free = tuple(name for name in mapping.covariates if name not in taken)
            declared = tuple(name for name in mapping.categorical if name in free)
            self.model.set("mapping", replace(mapping, covariates=free, categorical=declared))
            self.refresh()

    def _pick(
        self, title: str, name: str | None, chosen: tuple[str, ...]
    ) -> tuple[str, tuple[str, ...]] | None:
        gaps = len(self._series().get(self.mapping.gap or self.mapping.stop or "", ()))
        dialog = SeriesDialog(self, title, self._names(), chosen or ("",) * gaps, name)
        accepted = dialog.exec()
        dialog.deleteLater()
        return (dialog.name.text().strip(), dialog.columns()) if accepted else None

    def _with_series(self, name: str, columns: tuple[str, ...]) -> dict[str, object]:
        return {"series": tuple({**dict(self.mapping.series), name: columns}.items())}

    def _set_role(self, role: str, name: object) -> None:
        changes: dict[str, object] = {}
        columns: tuple[str, ...] = ()
        if name is ONE_BY_ONE:
            picked = self._pick(
                SETTINGS[role].label, None, self._series().get(getattr(self.mapping, role), ())
            )
            if picked is None:
                self.refresh()
                return
            name, columns = f"{role} {GAP_NUMBER}", picked[1]
            changes = self._with_series(name, columns)
        elif name == getattr(self.mapping, role):
            return
        cleared = CLEARS.get(role, {})
        changes |= {k: v for k, v in cleared.items() if name or k.endswith("values")}
        # A covariate that was given this role by a slip is a covariate again.
        before, covariates = getattr(self.mapping, role), list(self.mapping.covariates)
        covariates += [before] * (
            self._displaced.pop(role, None) == (before, self.model.project.source)
        )
        if name in covariates:
            self._displaced[role] = name, self.model.project.source
        taken = {name, *columns}
        self._set_covariates([c for c in covariates if c not in taken], **{role: name}, **changes)

    def _add_series(self) -> None:
        if picked := self._pick("A covariate that changes", "", ()):
            name, columns = f"{picked[0]} {GAP_NUMBER}", picked[1]
            kept = [c for c in self.mapping.covariates if c not in (name, *columns)]
            self._set_covariates([*kept, name], **self._with_series(name, columns))

    def _set_covariates(self, covariates: Sequence[str], **changes: object) -> None:
        declared = tuple(name for name in self.mapping.categorical if name in covariates)
        self.change(covariates=tuple(covariates), categorical=declared, **changes)

    def _set_arm(self, setting: str, value: str | None) -> None:
        others = CLEARS.get(setting, {"reference": None}) if value else {}
        self.change(**others, **{setting: value})

    def _arms(self, setting: str) -> Items[str | None]:
        data, levels = self.model.prepared.data, self.model.prepared.levels.get("treatment", ())
        unset = SETTINGS[setting].empty or "Choose…"
        if (
            data
            and not data.arms
            and setting != "reference"
            and getattr(self.mapping, setting) is None
        ):
            unset = f"Automatic: {getattr(data.labels, setting)}"
        return [(unset, None), *((level, level) for level in levels)]

    def _ticks(self, form: Form, setting: str, show: Callable[[Checklist], None]) -> None:
        def changed(values: tuple[str, ...]) -> None:
            if setting == "covariates":
                self._set_covariates(values)
            else:
                self.change(**{setting: values})

        ticks, described = Checklist(changed), SETTINGS[setting]
        form.add(setting, ticks, partial(show, ticks), described.label, described.help)

    def _show_values(self, ticks: Checklist, role: str, ticked: tuple[str, ...]) -> None:
        levels = self.model.prepared.levels.get(role, ())
        if levels and not ticked:
            from core.tables.coding import obvious_yes

            yes = obvious_yes(levels)
            if yes is not None and not (
                role == "death" and self.mapping.death == self.mapping.event
            ):
                ticked = tuple(
                    v for k, v in enumerate(levels) if (k in yes) != (role == "censored")
                )
        ticks.offer([(level, level) for level in dict.fromkeys([*levels, *ticked])], ticked)

    def _show_event_values(self, ticks: Checklist) -> None:
        role = "censored" if self.mapping.censored else "event"
        self._show_values(ticks, role, self.mapping.event_values)

    def _show_death_values(self, ticks: Checklist) -> None:
        self._show_values(ticks, "death", self.mapping.death_values)

    def _show_covariates(self, ticks: Checklist) -> None:
        series, roles = self._series(), set(self.mapping.roles().values())
        taken = roles | {
            c for name in (*roles, *self.mapping.covariates) for c in series.get(name, ())
        }
        free = [name for name in (*series, *self._names()) if name not in taken]
        items = [
            (f"{display_name(name)} ({', '.join(series[name])})" if name in series else name, name)
            for name in dict.fromkeys([*free, *self.mapping.covariates])
        ]
        ticks.offer(items, self.mapping.covariates)

    def _show_categorical(self, ticks: Checklist) -> None:
        data, declared = self.model.prepared.data, self.mapping.categorical
        read = {c.name for c in data.covariates if c.levels} if data else set()
        names = self.mapping.covariates
        fixed = [name for name in names if display_name(name) in read and name not in declared]
        if not self.model.prepared.fits(self.model.project):
            fixed = [
                name
                for name in fixed
                if name not in self.model.prepared.made_from.mapping.categorical
            ]
        ticks.offer([(display_name(name), name) for name in names], declared, fixed)

    def show_content(self) -> None:
        prepared, mapping, panel = self.model.prepared, self.mapping, self.panel
        log, arms = mapping.layout == "log", len(prepared.levels.get("treatment", ()))
        if (shape := (mapping.layout, self.wide)) != self._pictured:
            self._pictured = shape
            clear(self._picture)
            self._picture.addWidget(Picture(shape, self._choose_layout))
        record = prepared.data.record if prepared.data else None
        blamed = prepared.problem and prepared.problem.setting
        offered = {role: role in TIME_ROLES[mapping.layout] for role in TIME_COLUMNS} | {
            "resume": log,
            "entry": log and not mapping.index,
            "order": not self.wide and not log,
            "join_id": False,
            "censored": False,
            "match_ids": False,
            "event_values": mapping.flagged,
            "death_values": mapping.death,
            "reference": arms > 2 and not (mapping.treated_by_date or mapping.design),
            "index": log,
            "values_hold": record and record.all("values-before", "values-after"),
            "categorical": mapping.covariates,
        }
        for name, wanted in offered.items():
            panel.offer(name, wanted or getattr(mapping, name) or name == blamed)
        panel.offer("study_end", log and not mapping.end)
        panel.offer("series", self.wide)
        panel.offer("dated", prepared.dated or (log and not self.wide))
        self.treatment.show()
        for name in ("treated", "untreated"):
            panel.control(name).setEnabled(mapping.reference is None)
        self.lookup.setEnabled(prepared.data is not None)
        super().show_content()

    def _kinds(self) -> list[Block]:
        """That events of every kind count is easily overlooked."""
        table = self.model.prepared.table
        if not (name := table and not self.mapping.count_if and diagnosis_column(table)):
            return []
        return [
            Paragraph(f"Events count whatever their {name}. “Count events where” chooses some.")
        ]

    def blocks(self) -> list[Block]:
        from core.report.sections.subjects import arms_table, counts_table

        data = self.model.prepared.data
        assert data is not None
        counts = self.model.prepared.counts
        return [
            *self._kinds(),
            self.lookup.picture(data),
            arms_table(data) if data.arms else counts_table(counts, data.labels),
        ]
