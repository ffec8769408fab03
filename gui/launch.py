"""Starting the window, or saying why it cannot start."""

import gc
import os
import sys

NO_WINDOW = 2


def collect_less_often() -> None:
    """Launch makes many objects and no garbage, so the usual threshold only delays the window."""
    gc.set_threshold(50_000)


def launch(file: str | None) -> int:
    collect_less_often()  # before Qt and the pages are imported
    if sys.platform == "linux" and not any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    ):
        return _cannot("There is no display to open the window on.")
    try:
        from gui.application import run
    except ImportError as error:
        return _cannot(
            f"Qt could not be loaded ({error}). `python installer/run.py` installs what it needs."
        )
    return run(file)


def self_test() -> int:
    collect_less_often()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from gui.self_test import run

    return run()


def _cannot(why: str) -> int:
    print(f"recurra: {why} `recurra analyze --help` works without a window.", file=sys.stderr)
    return NO_WINDOW
