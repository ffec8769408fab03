"""Small widgets. Every label here shows its text as typed, never as markup."""

import html
from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QStandardItemModel, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QTabBar,
    QToolTip,
    QWidget,
)

from gui.widgets.boxes import column, in_reading_order, row

Value = TypeVar("Value")


def label(text: str = "", look: str = "", wrap: bool = True) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setObjectName(look)
    widget.setWordWrap(wrap)
    widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    if wrap:
        widget.setMinimumWidth(1)  # so that one long word cannot widen the page
    return widget


def no_mnemonic(text: str) -> str:
    """For a button or a menu item, which would take '&' for a shortcut."""
    return text.replace("&", "&&")


def plain_tip(text: str) -> str:
    """For a tooltip, which would take '<b>' for markup."""
    return f"<qt>{html.escape(text)}</qt>"


def button(text: str, call: Callable[[], object], look: str = "") -> QPushButton:
    widget = QPushButton(no_mnemonic(text))
    widget.setObjectName(look)
    widget.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    widget.setAutoDefault(True)  # so that Enter presses it while it has the focus
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.clicked.connect(lambda: call())
    return widget


class _FirstFocus(QObject):
    """Acts as the dialog opens, since its fields may be added after its buttons."""

    def __init__(self, dialog: QDialog, main: QPushButton) -> None:
        super().__init__(dialog)
        self._main = main
        dialog.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Show and isinstance(watched, QDialog):
            watched.removeEventFilter(self)
            fields = (
                each
                for each in in_reading_order(watched.layout())
                if each.isVisibleTo(watched) and not isinstance(each, QPushButton)
            )
            next(fields, self._main).setFocus()
        return False


def closing(dialog: QDialog, action: str) -> tuple[QPushButton, QLayout]:
    """A dialog's main button, which Enter presses, and its row with Cancel.

    The focus starts in the first field, or else on that button. On Cancel it would take Enter.
    """
    cancel, main = button("Cancel", dialog.reject), button(action, dialog.accept, "primary")
    # A button becomes the default only once it belongs to its dialog.
    main.setParent(dialog)
    main.setDefault(True)
    _FirstFocus(dialog, main)
    return main, row(None, cancel, main)


def buttons(actions: dict[str, Callable[[], object]], look: str = "") -> QLayout:
    """Side by side, or one under another if their words are many."""
    made = [button(elided(text, 56), call, look) for text, call in actions.items()]
    narrow = sum(len(text) + 6 for text in actions) < 60
    return row(*made, None) if narrow else row(column(*made, spacing=4), None)


def elided(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 16]}…{text[-15:]}"


def help_button(title: str, text: str) -> QPushButton:
    def show() -> None:
        QToolTip.showText(mark.mapToGlobal(mark.rect().bottomLeft()), plain_tip(text), mark)

    mark = button("?", show, "help")
    mark.setToolTip(plain_tip(text))
    mark.setAccessibleName(f"Help on {title}")
    mark.setAccessibleDescription(text)
    return mark


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet looks at."""
    if (widget.property(name) or False) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


class Choice(QComboBox, Generic[Value]):
    """A combo box that long items cannot widen, and that a scroll passing over cannot change."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._offered: list[tuple[str, Value]] = []

    def offer(self, items: list[tuple[str, Value]], chosen: Value) -> None:
        """Items are text and value. A `chosen` value that is not among them is added."""
        values = [value for _, value in items]
        if chosen not in values:
            items, values = [*items, (str(chosen), chosen)], [*values, chosen]
        if items != self._offered:
            self._offered = items
            self.clear()
            self.addItems([text for text, _ in items])
        self.setCurrentIndex(values.index(chosen))
        self.setToolTip(plain_tip(self.currentText()))

    def rule_out(self, reasons: dict[object, str]) -> None:
        """Grey out values that would be refused, each with its reason."""
        items = self.model()
        assert isinstance(items, QStandardItemModel)
        for index, (_, value) in enumerate(self._offered):
            items.item(index).setEnabled(value not in reasons)
            items.item(index).setToolTip(plain_tip(reasons[value]) if value in reasons else "")

    def value_at(self, index: int) -> Value:
        return self._offered[index][1]

    @property
    def value(self) -> Value | None:
        return self.value_at(self.currentIndex()) if self._offered else None

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(700, self.view().sizeHintForColumn(0) + 30))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Tabs(QTabBar):
    def __init__(self, name: str, changed: Callable[[], object]) -> None:
        super().__init__(drawBase=False, expanding=False)
        self.setAccessibleName(name)
        self.currentChanged.connect(lambda _: changed())

    def offer(self, names: list[str]) -> None:
        """Keep the chosen tab if it is still there."""
        if names != [self.tabData(index) for index in range(self.count())]:
            chosen = self.chosen
            self.blockSignals(True)
            while self.count():
                self.removeTab(0)
            for name in names:
                self.setTabData(self.addTab(no_mnemonic(elided(name, 36))), name)
            self.setCurrentIndex(names.index(chosen) if chosen in names else 0)
            self.blockSignals(False)
            self.updateGeometry()
        self.setVisible(len(names) > 1)

    @property
    def chosen(self) -> str:
        return self.tabData(self.currentIndex()) or ""

    def choose(self, name: str) -> None:
        self.setCurrentIndex([self.tabData(index) for index in range(self.count())].index(name))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Disclosure(QWidget):
    """A section that opens on request."""

    def __init__(self, title: str, content: QWidget) -> None:
        super().__init__()
        self._title, self._content, self._summary = title, content, label(look="muted")
        self.toggle = button(title, lambda: self.set_open(content.isHidden()), "group")
        self.toggle.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        column(self.toggle, self._summary, content, parent=self, spacing=8)
        self.set_open(False)

    def set_open(self, opened: bool) -> None:
        self._content.setVisible(opened)
        self._summary.setVisible(bool(self._summary.text()) and not opened)
        self.toggle.setText(f"{'▾' if opened else '▸'} {self._title}")
        self.toggle.setAccessibleName(self._title)

    def describe(self, title: str, summary: str) -> None:
        """The `summary` stands in for the content while that is hidden."""
        self._title = title
        self._summary.setText(summary)
        self.set_open(not self._content.isHidden())


def removable(text: str, verb: str, remove: Callable[[], object]) -> QWidget:
    """A line of a list, with the link that takes it off."""
    link, holder = button(verb, remove, "link"), QWidget()
    link.setAccessibleName(f"{verb} {text}")
    row(label(text), link, parent=holder).setStretch(0, 1)
    return holder
