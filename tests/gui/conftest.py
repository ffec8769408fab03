import pytest
from PySide6.QtWidgets import QApplication

from tests.gui.driver import Driver


@pytest.fixture
def user(qtbot):
    driver = Driver(qtbot)
    yield driver
    driver.stop()
    QApplication.clipboard().clear()
    assert not driver.unexpected
    assert not driver.replies
