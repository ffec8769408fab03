"""The Columns page's controls for treatment: where it is recorded, and when follow-up begins."""

from dataclasses import replace
from functools import partial

from core.records.edits import with_design, without_treatment
from core.records.forms import DesignKind
from core.records.mapping import Mapping
from core.records.setting import settings_of
from gui.widgets.basics import button, elided, no_mnemonic
from gui.widgets.dated import RowsDialog
from gui.widgets.form import Form, Items
from gui.widgets.panel import Panel
from gui.workbench import Workbench

SETTINGS = settings_of(Mapping)
A_COLUMN, A_START, FIXED_SUPPLY = "\ncolumn", "\nstart", "30"
OF_A_DESIGN = ("follow", "washout", "start_within")
SOURCE = replace(
    SETTINGS["prescriptions"],
    label="Treatment is given by",
    help="A column, as it was when each gap began; a table of prescriptions, or of dated rows that "
    "state it; or the date on which each subject started.",
)


class ByDate:
    """`source` stands above the treatment's column, and `details` under it."""

    def __init__(self, bench: Workbench, panel: Panel) -> None:
        self.bench, self.model, self.panel = bench, bench.model, panel
        make = partial(Form, self.model, "mapping")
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
        tables = ((f"The table “{name}”", name) for name in self.model.prepared.dated)
        return [("A column", A_COLUMN), *tables, ("A start date", A_START)]

    def _source(self) -> str:
        by_start = self.mapping.treated_from is not None
        return self.mapping.prescriptions or (A_START if by_start else A_COLUMN)

    def _set_source(self, source: str) -> None:
        from core.tables.registry import from_prescriptions

        if source == self._source():
            return
        mapping = without_treatment(self.mapping)
        if linked := self.model.prepared.dated.get(source):
            mapping = from_prescriptions(mapping, linked)
        self.model.set("mapping", replace(mapping, treated_from="" if source == A_START else None))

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
        unset = "Choose…" if name == "treated" else "No cover; or choose a drug…"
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
                self.model.edit("mapping", **{name: dialog.values or None})

    def show(self) -> None:
        prepared, mapping, offer = self.model.prepared, self.mapping, self.panel.offer
        table, taken = prepared.combined, mapping.roles().values()
        # A date that only some subjects have may be the start of their treatment.
        spare = table and any(
            c.kind == "date" and c.missing.any() and c.name not in taken for c in table.columns
        )
        listed, course = mapping.prescriptions is not None, mapping.treated_from is not None
        offer("prescriptions", prepared.dated or spare or mapping.treated_by_date)
        in_rows = not mapping.treated_by_date or (course and mapping.design == "new-users")
        offer("treatment", listed or in_rows)
        record = prepared.data and prepared.data.record
        changes = prepared.varying or (record and record.changes_in_gaps)
        offer("design", mapping.design or mapping.treated_by_date or changes)
        for name in OF_A_DESIGN:
            offer(name, mapping.design or getattr(mapping, name) != SETTINGS[name].default)
        for name in ("treated", "untreated"):
            offer(name, in_rows)
            offer(f"codes for {name}", listed and mapping.treatment)
        offer("treated_from", course)
        offer("treated_until", mapping.treated_by_date and not mapping.supply)
        offer("supply", listed and not mapping.treated_until)
        offer("days of supply", listed and self._fixed())
        offer("lapse", mapping.supply or mapping.treated_until or mapping.lapse is not None)
