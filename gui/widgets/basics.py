"""Small widgets. Every label here shows its text as typed, never as markup."""

import html
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

READING_WIDTH = 1100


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
    widget.clicked.connect(lambda: call())
    return widget


class Choice(QComboBox):
    """A combo box that long items cannot widen, and that a scroll passing over cannot change."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._offered: list[tuple[str, object]] = []

    def offer(self, items: list[tuple[str, object]], chosen: object) -> None:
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

    @property
    def value(self) -> object:
        return self._offered[self.currentIndex()][1] if self._offered else None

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
        if names != [self.tabText(index) for index in range(self.count())]:
            chosen = self.chosen
            self.blockSignals(True)
            while self.count():
                self.removeTab(0)
            for name in names:
                self.addTab(name)
            self.setCurrentIndex(names.index(chosen) if chosen in names else 0)
            self.blockSignals(False)
            self.updateGeometry()
        self.setVisible(len(names) > 1)

    @property
    def chosen(self) -> str:
        return self.tabText(self.currentIndex())


class Disclosure(QWidget):
    """A section that opens on request."""

    def __init__(self, title: str, content: QWidget) -> None:
        super().__init__()
        self._title, self._content = title, content
        self.toggle = button(title, lambda: self.set_open(content.isHidden()), "link")
        self.toggle.setAccessibleName(title)
        column(self.toggle, content, parent=self, spacing=4)
        self.set_open(False)

    def set_open(self, opened: bool) -> None:
        self._content.setVisible(opened)
        self.toggle.setText(f"{'▾' if opened else '▸'} {self._title}")


def _fill(layout: QBoxLayout, items: tuple[QWidget | QLayout | None, ...], spacing: int) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def column(
    *items: QWidget | QLayout | None, parent: QWidget | None = None, spacing: int = 10
) -> QVBoxLayout:
    """None stands for the space left over."""
    layout = QVBoxLayout(parent) if parent else QVBoxLayout()
    _fill(layout, items, spacing)
    return layout


def row(
    *items: QWidget | QLayout | None, parent: QWidget | None = None, spacing: int = 8
) -> QHBoxLayout:
    layout = QHBoxLayout(parent) if parent else QHBoxLayout()
    _fill(layout, items, spacing)
    return layout


def framed(layout: QLayout, look: str = "card", margin: int = 12) -> QFrame:
    frame = QFrame()
    frame.setObjectName(look)
    layout.setContentsMargins(12, margin, 12, margin)
    frame.setLayout(layout)
    return frame


def scrolling(*items: QWidget | QLayout | None) -> QScrollArea:
    """A column that scrolls, and stays narrow enough to read on a wide screen."""
    content = QWidget()
    content.setMaximumWidth(READING_WIDTH)
    column(*items, None, parent=content).setContentsMargins(0, 0, 12, 12)
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setAccessibleName("Page content")
    area.setWidget(content)
    return area


def removable(text: str, verb: str, remove: Callable[[], object]) -> QWidget:
    """A line of a list, with the link that takes it off."""
    link, holder = button(verb, remove, "link"), QWidget()
    link.setAccessibleName(f"{verb} {text}")
    row(link, label(text), parent=holder)
    return holder


def clear(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


class Notice(QFrame):
    """A message across the page, with the button that answers it."""

    def __init__(
        self, look: str, action: str = "", call: Callable[[], object] = lambda: None
    ) -> None:
        super().__init__()
        self.setObjectName(look)
        self.message, self.button = label(), button(action, call)
        layout = row(self.message, self.button, parent=self)
        layout.setContentsMargins(12, 7, 8, 7)
        layout.setStretch(0, 1)
        self.say("")

    def say(self, text: str, answerable: bool = True) -> None:
        self.message.setText(text)
        self.button.setVisible(answerable and bool(self.button.text()))
        self.setVisible(bool(text))
