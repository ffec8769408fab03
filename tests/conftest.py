import multiprocessing
import os
import threading

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
pytest.register_assert_rewrite("tests.support", "tests.core.report.claims")


@pytest.fixture(autouse=True)
def private_home_and_no_leaks(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("RECURRA_HOME", str(tmp_path_factory.mktemp("home")))
    yield
    assert not [t.name for t in threading.enumerate() if t.name.startswith("recurra")]
    assert not multiprocessing.active_children()
