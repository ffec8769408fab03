"""The settings that stand beside a page's content, in groups that open."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QScrollArea, QWidget

from core.base.errors import InputError
from gui.widgets.basics import Disclosure, label
from gui.widgets.boxes import column
from gui.widgets.form import Entry, Form

CHARACTERS_WIDE = 39
ADVANCED = "Advanced"


class Panel(QScrollArea):
    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setObjectName("panel")
        self.setAccessibleName("Settings")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setFixedWidth(max(290, CHARACTERS_WIDE * self.fontMetrics().horizontalAdvance("x")))
        content, self._groups = QWidget(), column(spacing=8)
        content.setObjectName("panel-content")
        content.setFixedWidth(self.width() - 14)
        column(self._groups, None, parent=content).setContentsMargins(10, 8, 8, 10)
        self.setWidget(content)
        self._forms: list[tuple[Form, Disclosure | None]] = []
        self.groups: dict[str, Disclosure] = {}
        self._advanced = column(spacing=8)

    def group(self, title: str, *parts: QWidget, opened: bool = False) -> None:
        """With no title, the parts always show."""
        holder = QWidget()
        column(*parts, parent=holder, spacing=8).setContentsMargins(2, 0, 0, 6)
        group = Disclosure(title, holder) if title else None
        if group:
            group.set_open(opened)
            self.groups[title] = group
        self._groups.addWidget(group or holder)
        self._forms += [(part, group) for part in parts if isinstance(part, Form)]

    def advanced(self, title: str, *parts: QWidget) -> None:
        """Adds to the one group for what few studies change."""
        if ADVANCED not in self.groups:
            holder = QWidget()
            holder.setLayout(self._advanced)
            self.group(ADVANCED, holder)
        for part in (*[label(title, "caption")] * bool(title), *parts):
            self._advanced.addWidget(part)
        self._forms += [(part, self.groups[ADVANCED]) for part in parts if isinstance(part, Form)]

    def mark_advanced(self, changed: dict[str, str]) -> None:
        """`changed` has the words for each setting that is not as usual, wherever it stands."""
        group = self.groups[ADVANCED]
        own = [said for n, said in changed.items() if self.has(n) and self._find(n)[1] is group]
        group.describe(ADVANCED + f": {len(own)} set" * bool(own), "\n".join(own))

    def _find(self, setting: str) -> tuple[Entry, Disclosure | None]:
        for form, group in self._forms:
            if setting in form.entries:
                return form.entries[setting], group
        raise KeyError(setting)

    def has(self, setting: str | None) -> bool:
        return any(setting in form.entries for form, _ in self._forms)

    def control(self, setting: str) -> QWidget:
        return self._find(setting)[0].control

    def offer(self, setting: str, offered: object) -> None:
        self._find(setting)[0].holder.setVisible(bool(offered))
        # An empty form would still take up its spacing.
        form = next(form for form, _ in self._forms if setting in form.entries)
        form.setHidden(all(entry.holder.isHidden() for entry in form.entries.values()))

    def reveal(self, setting: str) -> None:
        if not self.has(setting):
            return
        # A setting may have a second control, for when its first does not apply.
        twin = f"codes for {setting}"
        shown = self.has(twin) and not self._find(twin)[0].holder.isHidden()
        entry, group = self._find(setting := twin if shown else setting)
        if group:
            group.set_open(True)
        self.offer(setting, True)
        entry.control.setFocus()
        QTimer.singleShot(50, self, lambda: self.ensureWidgetVisible(entry.holder, 0, 60))

    def refresh(self, problem: InputError | None = None) -> None:
        for form, _ in self._forms:
            form.refresh([problem.setting or ""] if problem else [])
