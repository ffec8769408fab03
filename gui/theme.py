"""The light and dark looks, from the same colours as the figures."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from core.report.palette import DARK, LIGHT, Palette

THEMES = ("System", "Light", "Dark")
STYLE = """
QLabel#title {{ font-size: 17pt; font-weight: 600; }}
QLabel#section, QLabel#caption {{ font-weight: 600; }}
QLabel#section {{ font-size: 11pt; }}
QLabel#figure {{ font-weight: 600; color: {c.accent}; }}
QLabel#muted {{ color: {c.muted}; }}
QLabel#problem, QLabel#level-error {{ color: {c.error}; }}
QLabel#level-warning {{ color: {c.warning}; }}
QLabel#level-error, QLabel#level-warning, QLabel#level-note {{ font-weight: 600; }}
QLabel#lead {{ background: {c.tint}; border-radius: 6px; padding: 10px; font-size: 11pt; }}
QFrame#card, QLabel#code {{ background: {c.panel}; border-radius: 6px; }}
QLabel#code {{ padding: 8px; }}
QFrame#note, QFrame#warning, QFrame#error {{ background: {c.panel};
    border-left: 4px solid {c.rule}; }}
QFrame#warning {{ border-left-color: {c.warning}; }}
QFrame#error {{ border-left-color: {c.error}; }}
QLineEdit, QListWidget#ticks {{ border: 1px solid {c.rule}; border-radius: 3px; padding: 2px;
    background: {c.paper}; }}
QLineEdit:focus, QListWidget#ticks:focus {{ border-color: {c.accent}; }}
QCheckBox::indicator:unchecked, QListWidget#ticks::indicator:unchecked {{ width: 12px;
    height: 12px; border: 1px solid {c.muted}; border-radius: 2px; background: {c.paper}; }}
QCheckBox::indicator:unchecked:focus {{ border-color: {c.accent}; background: {c.tint}; }}
QRadioButton::indicator {{ width: 12px; height: 12px; border: 1px solid {c.muted};
    border-radius: 7px; background: {c.paper}; }}
QRadioButton::indicator:checked {{ width: 6px; height: 6px; border: 4px solid {c.accent}; }}
QRadioButton:focus {{ color: {c.accent}; }}
QPushButton {{ padding: 5px 14px; }}
QPushButton#primary {{ background: {c.accent}; color: {c.paper}; font-weight: 600;
    border: 2px solid {c.accent}; border-radius: 4px; padding: 4px 16px; }}
QPushButton#primary:focus {{ border-color: {c.ink}; }}
QPushButton#primary:disabled {{ background: {c.rule}; border-color: {c.rule}; color: {c.muted}; }}
QPushButton#link {{ color: {c.accent}; border: 1px solid transparent; padding: 2px 4px;
    text-align: left; background: transparent; }}
QPushButton#link:hover {{ text-decoration: underline; }}
QPushButton#link:focus {{ border-color: {c.accent}; border-radius: 3px; }}
QPushButton#link:disabled {{ color: {c.muted}; }}
QPushButton#compact {{ padding: 5px 9px; min-width: 0; }}
QPushButton#help {{ color: {c.muted}; border: 1px solid {c.rule}; border-radius: 8px; padding: 0;
    min-width: 14px; max-width: 14px; min-height: 14px; max-height: 14px; font-size: 8pt; }}
QPushButton#help:hover {{ color: {c.accent}; border-color: {c.accent}; }}
QPushButton#help:focus {{ color: {c.paper}; background: {c.accent}; border-color: {c.accent}; }}
QPushButton#group {{ font-weight: 600; text-align: left; border: 1px solid transparent;
    border-bottom-color: {c.rule}; padding: 4px 0; background: transparent; }}
QPushButton#group:focus {{ color: {c.accent}; border-bottom-color: {c.accent}; }}
QPushButton#picture {{ border: 1px solid {c.rule}; border-radius: 5px; background: {c.paper}; }}
QPushButton#picture:hover, QPushButton#picture:focus {{ border-color: {c.accent}; }}
QPushButton#picture[chosen="true"] {{ border: 2px solid {c.accent}; }}
QLabel#cell, QLabel#cell-heading {{ border-bottom: 1px solid {c.rule}; padding: 0 2px;
    font-size: 8.5pt; }}
QLabel#cell-heading {{ background: {c.tint}; }}
QLabel#remark {{ color: {c.accent}; font-weight: 600; }}
QScrollArea#panel {{ border: none; }}
QScrollArea#panel, QWidget#panel-content {{ background: {c.panel}; }}
QFrame#strip {{ border-left: 4px solid {c.rule}; }}
QFrame#strip[look="done"] {{ background: {c.tint}; border-left-color: {c.accent}; }}
QFrame#strip[look="warning"] {{ background: {c.panel}; border-left-color: {c.warning}; }}
QFrame#strip[look="error"] {{ background: {c.panel}; border-left-color: {c.error}; }}
QLineEdit[refused="true"], QListWidget#ticks[refused="true"] {{ border-color: {c.error}; }}
QLineEdit[refused="true"], QComboBox[refused="true"], QCheckBox[refused="true"],
    QLabel[refused="true"] {{ color: {c.error}; }}
QListWidget#rail {{ background: {c.panel}; border: none; border-right: 1px solid {c.rule};
    padding: 10px 8px; outline: none; font-size: 11pt; }}
QListWidget#rail::item {{ padding: 9px 6px; border-radius: 5px; border: 1px solid transparent; }}
QListWidget#rail::item:selected {{ background: {c.tint}; color: {c.ink}; }}
QListWidget#rail::item:focus {{ border-color: {c.accent}; }}
QTableView#figures {{ border: none; }}
QTableView#figures::item {{ border-bottom: 1px solid {c.rule}; padding: 0 4px; }}
QTableView#figures::item:selected {{ background: {c.tint}; color: {c.ink}; }}
QTableView#figures QHeaderView::section {{ background: {c.paper}; color: {c.muted}; border: none;
    border-bottom: 1px solid {c.muted}; padding: 3px 6px; }}
QTabBar::tab {{ background: transparent; color: {c.muted}; padding: 6px 7px;
    border-bottom: 2px solid {c.rule}; }}
QTabBar::tab:selected {{ color: {c.ink}; border-bottom-color: {c.accent}; }}
QTabBar::tab:focus {{ background: {c.tint}; }}
QScrollBar {{ background: {c.panel}; border: none; }}
QScrollBar::handle:disabled {{ background: {c.panel}; }}
QScrollBar:vertical {{ width: 12px; }}
QScrollBar:horizontal {{ height: 12px; }}
QScrollBar::handle {{ background: {c.rule}; border-radius: 4px; margin: 2px; }}
QScrollBar::handle:vertical {{ min-height: 28px; }}
QScrollBar::handle:horizontal {{ min-width: 28px; }}
QScrollBar::handle:hover {{ background: {c.muted}; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QStatusBar {{ background: {c.panel}; }}
QStatusBar::item {{ border: none; }}
"""


def apply_theme(window: QWidget, theme: str) -> Palette:
    system_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    colours = DARK if theme == "Dark" or (theme == "System" and system_dark) else LIGHT
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.panel), QColor(colours.paper))
    for colour, roles in {
        colours.paper: (role.Window, role.Base, role.HighlightedText),
        colours.panel: (role.AlternateBase, role.Button, role.ToolTipBase),
        colours.ink: (role.WindowText, role.Text, role.ButtonText, role.ToolTipText),
        colours.accent: (role.Highlight, role.Link, role.Accent),
        colours.muted: (role.PlaceholderText,),
    }.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    faded = QColor(colours.muted)
    faded.setAlpha(150)
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded)
    QApplication.setPalette(palette)
    window.setStyleSheet(STYLE.format(c=colours))
    return colours
