"""The Columns page's controls for treatment: when it was decided, and what follows from that."""

from dataclasses import replace
from functools import partial

from core.base.wording import quoted
from core.records.edits import OF_TREATMENT, with_design, without_treatment
from core.records.forms import DesignKind
from core.records.mapping import Mapping, display_name
from core.records.prescribing import USUAL_LAPSE
from core.records.setting import changed, settings_of
from gui.widgets.basics import Choice, button, elided, no_mnemonic
from gui.widgets.dated import RowsDialog
from gui.widgets.form import Form, Items
from gui.widgets.panel import Panel
from gui.workbench import Workbench

SETTINGS = settings_of(Mapping)
AT_ENTRY, AT_EVENTS, A_START, NO_TABLE = "\nentry", "\nevents", "\nstart", "\ntable"
FIXED_SUPPLY = "30"
OF_A_DESIGN = ("follow", "washout", "start_within")
SOURCE = replace(
    SETTINGS["prescriptions"],
    label="When was it decided?",
    help="Once, at entry; anew at each event; on a date that each treated subject has; or by a "
    "table of prescriptions. In the last two, follow-up begins on the day of the start, since "
    "whoever started later had to survive until then.",
)


class TreatmentControls:
    """`source` stands above the treatment's column, and `details` under it."""

    def __init__(self, bench: Workbench, panel: Panel) -> None:
        self.bench, self.model, self.panel = bench, bench.model, panel
        make = partial(Form, self.model, "mapping")
        self._answer = AT_ENTRY
        self._earlier: dict[tuple[object, str], Mapping] = {}
        self.source, self.details = make(), make(self._change)
        self.source.choice(SOURCE, self._sources, self._source, self._set_source)
        self.codes, self.days = make(prefix="codes for "), make(prefix="days of ")
        for name in ("treated", "untreated"):
            pick = button("", partial(self._pick, name))
            show = partial(self._show_codes, name)
            self.codes.add(name, pick, show, SETTINGS[name].label, SETTINGS[name].help)
        for name in ("treated_from", "treated_until", "supply"):
            self.details.choice(SETTINGS[name], partial(self._columns, name))
        self.days.text(replace(SETTINGS["supply"], label="Days in every supply"))
        self.lapse = make().settings("lapse")
        self.design = make()
        kinds: Items[DesignKind | None] = [(SETTINGS["design"].empty, None)]
        kinds += [(words, kind) for kind, words in SETTINGS["design"].choices.items()]
        self.design.choice(SETTINGS["design"], kinds, write=self._set_design)
        self.design.settings(*OF_A_DESIGN)

    @property
    def mapping(self) -> Mapping:
        return self.model.project.mapping

    def _sources(self) -> Items[str]:
        from core.tables.guess_tables import names_drugs

        tables = [
            (
                f"By {'prescriptions, in' if names_drugs(each.table) else 'the rows of'} “{name}”",
                name,
            )
            for name, each in self.model.prepared.dated.items()
        ]
        record = self.model.prepared.data and self.model.prepared.data.record
        between = record and record.all("treatment-changes-in-gap") and self._source() == AT_EVENTS
        return [
            ("At entry", AT_ENTRY),
            ("Whenever its column changes" if between else "At each event", AT_EVENTS),
            ("On each subject's start date", A_START),
            *(tables or [("By prescriptions", NO_TABLE)]),
        ]

    def _changes(self) -> bool:
        data = self.model.prepared.data
        inside = data and data.record and (data.record.changes_in_gaps or data.design)
        return bool(self.model.prepared.varying or inside)

    def _source(self) -> str:
        """Of a column, its own values tell."""
        if self.mapping.treated_by_date:
            return self.mapping.prescriptions or A_START
        if self.model.prepared.data:
            return AT_EVENTS if self._changes() else AT_ENTRY
        return self._answer

    def _rule_out(self) -> None:
        reasons: dict[object, str] = {NO_TABLE: "Add their table on the Data page first."}
        if self.model.prepared.data and not self.mapping.treated_by_date:
            name = quoted(display_name(self.mapping.treatment))
            does = "changes" if self._changes() else "never changes"
            other = AT_ENTRY if self._changes() else AT_EVENTS
            reasons[other] = f"{name} {does} within a subject. Choose another column for that."
        box = self.panel.control("prescriptions")
        assert isinstance(box, Choice)
        box.rule_out(reasons)

    def _set_source(self, source: str) -> None:
        """An answer keeps its settings, since the arrow keys pass through the others."""
        from core.tables.guess_tables import from_prescriptions

        def key(answer: str) -> tuple[object, str]:
            return self.model.project.source, answer.replace(AT_EVENTS, AT_ENTRY)

        self._earlier[key(self._source())] = self.mapping
        mapping, work = without_treatment(self.mapping), self.model.prepared.work
        # A treatment by date has a column of its own, which goes, and its names with it.
        made = work and work.treatment and work.treatment.name
        mapping = replace(mapping, labels=tuple(n for n in mapping.labels if n[0] != made))
        if earlier := self._earlier.get(key(source)):
            own = {name: getattr(earlier, name) for name in (*OF_TREATMENT, *OF_A_DESIGN)}
            named = {label[:-1]: label for label in (*earlier.labels, *mapping.labels)}
            mapping = changed(
                with_design(mapping, earlier.design), labels=tuple(named.values()), **own
            )
        elif linked := self.model.prepared.dated.get(source):
            mapping = from_prescriptions(mapping, linked)
        elif source == A_START:
            mapping = with_design(replace(mapping, treated_from=""), "any-start")
        else:
            mapping = with_design(mapping, None)
        self._answer = source if source in (AT_ENTRY, AT_EVENTS) else self._answer
        self.model.set("mapping", mapping)

    def _set_design(self, design: DesignKind | None) -> None:
        self.model.set("mapping", with_design(self.mapping, design))

    def _change(self, **changes: object) -> None:
        """A supply and a stop date rule each other out, and a lapse needs one of them."""
        if changes.keys() & {"supply", "treated_until"}:
            changes = {"supply": None, "treated_until": None} | changes
            if not (changes["supply"] or changes["treated_until"]):
                changes["lapse"] = None
        if start := changes.get("treated_from"):
            changes["covariates"] = tuple(c for c in self.mapping.covariates if c != start)
        self.model.edit("mapping", **changes)

    def names(self) -> list[str]:
        """The columns of the table that holds the treatment."""
        prepared = self.model.prepared
        linked = prepared.dated.get(self.mapping.prescriptions or "")
        table = linked.table if linked else prepared.combined
        return table.names if table else []

    def _fixed(self) -> bool:
        return bool(self.mapping.supply and self.mapping.supply not in self.names())

    def _columns(self, name: str) -> Items[str | None]:
        items: Items[str | None] = [(each, each) for each in self.names()]
        if name == "treated_from":
            return [("Choose…", ""), *items]
        if name == "supply":
            items.append(
                ("The same for all", self.mapping.supply if self._fixed() else FIXED_SUPPLY)
            )
        return [(SETTINGS[name].empty, None), *items]

    def _show_codes(self, name: str) -> None:
        unset = "Choose…" if name == "treated" else "Not starting; or choose a drug…"
        self.codes.entries[f"codes for {name}"].control.setProperty(
            "text", no_mnemonic(elided(getattr(self.mapping, name) or unset, 32))
        )

    def _pick(self, name: str) -> None:
        mapping, linked = (
            self.mapping,
            self.model.prepared.dated.get(self.mapping.prescriptions or ""),
        )
        if linked and linked.table.find(mapping.treatment):
            now, title = getattr(mapping, name) or "", SETTINGS[name].label
            dialog = RowsDialog(self.bench, title, linked.table, mapping.treatment, now)
            dialog.optional = name == "untreated"
            if dialog.ask():
                mapping = changed(mapping, **{name: dialog.values or None})
                if name == "untreated" and mapping.design:
                    mapping = with_design(mapping, "new-users" if dialog.values else "any-start")
                self.model.set("mapping", mapping)

    def show(self) -> None:
        mapping, offer = self.mapping, self.panel.offer
        self._rule_out()
        usual = f"{USUAL_LAPSE if mapping.prescriptions else 0:g}"
        self.panel.control("lapse").setProperty("placeholderText", usual)
        listed, course = mapping.prescriptions is not None, mapping.treated_from is not None
        in_rows = not mapping.treated_by_date or (course and mapping.design == "new-users")
        offer("treatment", listed or in_rows)
        offer("design", mapping.design or mapping.treated_by_date or self._changes())
        for name in OF_A_DESIGN:
            offer(name, mapping.design or getattr(mapping, name) != SETTINGS[name].default)
        # Of two values, the untreated is the other one.
        prepared = self.model.prepared
        several = len(prepared.levels.get("treatment", ())) != 2 or prepared.problem
        offer("treated", in_rows)
        offer("untreated", in_rows and (several or mapping.untreated))
        for name in ("treated", "untreated"):
            offer(f"codes for {name}", listed and mapping.treatment)
        offer("treated_from", course)
        offer("treated_until", mapping.treated_by_date and not mapping.supply)
        offer("supply", listed and not mapping.treated_until)
        offer("days of supply", listed and self._fixed())
        offer("lapse", mapping.supply or mapping.treated_until or mapping.lapse is not None)
