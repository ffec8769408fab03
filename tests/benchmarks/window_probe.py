"""Run by speed.py in a fresh process: times the window, and prints what it measured."""

import os
import sys
import time


def wait_until_visible(application, window):
    while not window.windowHandle().isExposed():
        application.processEvents()
    application.processEvents()
    print("visible", flush=True)
    os._exit(0)


def bare():
    from PySide6.QtWidgets import QApplication, QLabel, QMainWindow

    application, window = QApplication([]), QMainWindow()
    window.setCentralWidget(QLabel("Bare"))
    window.resize(1280, 800)
    window.show()
    wait_until_visible(application, window)


def start():
    """As `gui.launch.launch` does, short of the event loop."""
    from gui.launch import collect_less_often

    collect_less_often()
    from gui import application

    return application.start(None)


def launch():
    wait_until_visible(*start())


def stalls(file, report):
    """From Open to an exported report, then Cancel at several moments of the analysis."""
    import json
    import threading
    from functools import partial
    from pathlib import Path

    from PySide6.QtCore import QEventLoop, QTimer

    _, window = start()
    sys.excepthook = sys.__excepthook__  # The window's own would wait for a click.
    bench, longest, last, stage = window.bench, {}, [time.perf_counter()], ["open"]

    def tick():
        now = time.perf_counter()
        longest[stage[0]] = max(longest.get(stage[0], 0), now - last[0])
        last[0] = now

    def spin(seconds):
        loop = QEventLoop()
        QTimer.singleShot(int(1000 * seconds), loop.quit)
        loop.exec()

    def step(name, action):
        stage[0] = name
        action()
        spin(0.4)
        while bench.tasks.running():
            spin(0.1)

    def scroll():
        window.go_to("Data")
        bar = window.page().preview.verticalScrollBar()
        for position in range(0, bar.maximum(), bar.maximum() // 100):
            bar.setValue(position)
            spin(0.01)

    def export():
        import core

        bench.tasks.start("write", lambda: core.write_report(bench.model.project.result, report))

    heartbeat = QTimer(interval=5, timeout=tick)
    heartbeat.start()
    step("open", lambda: window.files.open(Path(file)))
    step("scroll", scroll)
    for name in ("Columns", "Cohort", "Weights", "Balance", "Check", "Planner", "Paper", "Cohort"):
        step("pages", partial(window.go_to, name))
    began = time.perf_counter()
    step("analysis", window.page().run)
    took = time.perf_counter() - began
    step("export", export)

    def analysis_under_way(seconds):
        """A run can be much quicker than the timed one, and is then caught earlier."""
        bench.analyze()
        spin(seconds)
        running = [t for t in threading.enumerate() if t.name == "recurra analysis"]
        if not running and seconds > 0.1:
            return analysis_under_way(seconds / 2)
        (thread,) = running
        return thread

    stage[0], cancels = "cancel", []
    for share in (0.05, 0.15, 0.3, 0.45, 0.6, 0.75):
        thread = analysis_under_way(share * took)
        began = time.perf_counter()
        window.cancel.click()
        while thread.is_alive():
            spin(0.01)
        cancels.append(time.perf_counter() - began)
    print(json.dumps({"stalls": longest, "cancel": max(cancels)}))
    window.leave()


if __name__ == "__main__":
    {"bare": bare, "launch": launch, "stalls": stalls}[sys.argv[1]](*sys.argv[2:])
