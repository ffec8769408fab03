"""A copy of unsaved work, kept until it is saved or given up, for use after a crash."""

import os
import time
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

import core
from core.base.errors import InputError
from core.base.logs import home
from core.project.value import SUFFIX, Project
from gui.workbench import Workbench

DELAY_MS = 2000
BYTES_PER_MS = 5000  # a large file is copied less often


class Recovery(QObject):
    """Each window has a file of its own, locked while that window lives."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bench = bench
        self._folder = home() / "recovery"
        self.path = self._folder / f"{time.time_ns()}-{os.getpid()}{SUFFIX}"
        self._lock = _lock_for(self.path)
        self._kept: Project | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.keep)
        bench.model.subscribe(self._changed)
        bench.faulted.connect(self.keep)

    def _changed(self) -> None:
        model = self._bench.model
        if not model.unsaved:
            self._drop()
        elif model.project is not self._kept and not self._timer.isActive():
            size = sum(len(source.content) for source in model.project.sources)
            self._timer.start(DELAY_MS + size // BYTES_PER_MS)

    def keep(self, replaces: Path | None = None) -> None:
        """Write the copy now. The abandoned copy that it `replaces` goes once that is done."""
        if not self._bench.model.unsaved:
            return
        project = self._kept = self._bench.model.project
        with suppress(OSError):  # The write then fails too, and says so.
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._lock.tryLock(0)

        def work() -> None:
            core.save_project(project, self.path)
            if replaces:
                discard(replaces)

        def failed(error: InputError) -> None:
            self._bench.said.emit(f"No recovery copy is being kept. {error}")

        self._bench.tasks.start("recovery", work, refused=failed, quiet=True)

    def _drop(self) -> None:
        self._timer.stop()
        if self._kept is not None:
            self._bench.tasks.cancel("recovery")
            self._kept = None
            discard(self.path)

    def close(self) -> None:
        self._drop()
        self._lock.unlock()

    def abandoned(self) -> list[Path]:
        """Copies whose window is gone, the newest first."""
        found = []
        for path in sorted(self._folder.glob(f"*{SUFFIX}"), reverse=True):
            lock = _lock_for(path)
            if path != self.path and lock.tryLock(0):
                lock.unlock()
                found.append(path)
        return found


def discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _lock_for(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only when its process has ended, however old
    return lock
