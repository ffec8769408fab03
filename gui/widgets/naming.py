"""Naming the arms, the variables and their levels, once for the window and every report."""

from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit

from core.records.mapping import display_name
from core.records.variables import TIME_ZERO, sources
from gui.widgets.basics import closing, elided, label
from gui.widgets.boxes import column, scrolling
from gui.workbench import Workbench

MOST_LEVELS = 12
Key = tuple[str, ...]  # a column, and perhaps one of its values


class NamingDialog(QDialog):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench.window)
        self.setWindowTitle("Names for the report")
        self.resize(500, 520)
        data, mapping = bench.model.prepared.data, bench.model.project.mapping
        assert data is not None
        labels, form = data.labels, QFormLayout()
        arms = data.arms.levels if data.arms else (labels.treated, labels.untreated)
        keys = {
            display_name(key): key for key in (mapping.treatment, *mapping.covariates, *mapping.by)
        }
        keys |= {labels.treatment: labels.treatment} if mapping.treated_by_date else {}
        levels = {labels.treatment: arms} | {
            c.name: c.levels for c in (*data.covariates, *data.at_entry)
        }
        # The Methods name these too.
        table, dates = bench.model.prepared.combined, (mapping.treated_from, mapping.treated_until)
        made = (name for step in mapping.variables for name in (step[0], *sources(step)))
        others = [name for name in made if table and table.find(name) and name != TIME_ZERO]
        for name in filter(None, (mapping.entry, mapping.resume, mapping.end, *dates, *others)):
            keys.setdefault(display_name(name), name)
            levels.setdefault(display_name(name), ())
        own = {entry[:-1]: entry[-1] for entry in mapping.labels}
        self.edits: dict[Key, QLineEdit] = {}
        for name, values in ((name, levels[name]) for name in levels if name in keys):
            for value in ((), *((each,) for each in values[:MOST_LEVELS])):
                key, shown = (keys[name], *value), ": ".join((name, *value))
                usual = labels.names.get(shown, (name, *value)[-1])
                edit = self.edits[key] = QLineEdit(own.get(key, ""), placeholderText=usual)
                edit.setAccessibleName(shown)
                title = label(elided((name, *value)[-1], 32), "" if value else "caption", False)
                title.setIndent(18 * len(value))
                form.addRow(title, edit)
        self._others = [entry for entry in mapping.labels if entry[:-1] not in self.edits]
        words = label(
            "The treatment's values name the arms. An empty field keeps the grey name.", "muted"
        )
        ends = closing(self, "Use these names")[1]
        column(words, scrolling(form), ends, parent=self).setContentsMargins(14, 14, 14, 12)

    def labels(self) -> tuple[Key, ...]:
        typed = ((*key, edit.text().strip()) for key, edit in self.edits.items())
        return (*self._others, *(entry for entry in typed if entry[-1]))


def name_things(bench: Workbench) -> None:
    dialog = NamingDialog(bench)
    if dialog.exec():
        bench.model.edit("mapping", labels=dialog.labels())
    dialog.deleteLater()
