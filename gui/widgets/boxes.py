"""Laying widgets out in rows, columns and frames."""

from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

READING_WIDTH = 1100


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
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    # A bar that came and went would shift everything beside it.
    area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
    area.setWidget(content)
    return area


def clear(layout: QLayout) -> None:
    """Qt hands the focus of a widget that goes to the next one, and scrolls there."""
    owner, focused = layout.parentWidget(), QApplication.focusWidget()
    while item := layout.takeAt(0):
        if widget := item.widget():
            if owner and focused and (widget is focused or widget.isAncestorOf(focused)):
                owner.setFocus()
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)
            inner.deleteLater()


def in_reading_order(item: QWidget | QLayout | None) -> Iterator[QWidget]:
    """The controls, as the layouts place them and not as they were made."""
    if isinstance(item, QLayout):
        for entry in filter(None, map(item.itemAt, range(item.count()))):
            yield from in_reading_order(entry.widget() or entry.layout())
    elif isinstance(item, QScrollArea):
        yield from in_reading_order(item.widget())
    elif item is not None and item.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield item
    elif item is not None:
        yield from in_reading_order(item.layout())
