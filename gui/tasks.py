"""Running work off the UI thread, with progress and cancellation."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from core.base.errors import InputError
from core.base.progress import Cancelled, watching

Outcome = TypeVar("Outcome")
Given = TypeVar("Given")

PROGRESS_SECONDS = 0.08
TURN_SECONDS, REST_SECONDS = 0.02, 0.0003


@dataclass(eq=False)
class _Task:
    lane: str
    quiet: bool
    stop: threading.Event = field(default_factory=threading.Event)
    stage: str = "Working"
    fraction: float | None = None


class Tasks(QObject):
    """One task per lane: a new one cancels the old, and nothing more is heard from that."""

    changed = Signal()
    refused = Signal(object)
    crashed = Signal(object)
    _posted = Signal(object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._lanes: dict[str, _Task] = {}
        self._threads: list[threading.Thread] = []
        self._local = threading.local()
        self._closed = False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        lane: str,
        work: Callable[[], Outcome],
        done: Callable[[Outcome], None] | None = None,
        refused: Callable[[InputError], None] | None = None,
        quiet: bool = False,
    ) -> None:
        """`done` and `refused` run on the UI thread. A `quiet` task shows no progress."""
        if self._closed:
            return
        self.cancel(lane)
        task = self._lanes[lane] = _Task(lane, quiet)
        shown = rested = 0.0

        def stopped() -> bool:
            # NumPy drops and retakes the interpreter lock too fast for the UI thread to get it.
            nonlocal rested
            if time.perf_counter() - rested > TURN_SECONDS:
                time.sleep(REST_SECONDS)
                rested = time.perf_counter()
            return task.stop.is_set()

        def listen(stage: str, fraction: float | None) -> None:
            nonlocal shown
            task.stage, task.fraction = stage, fraction
            if not quiet and time.monotonic() - shown > PROGRESS_SECONDS:
                shown = time.monotonic()
                self.post(self.changed.emit)

        def finish(handler: Callable[[Given], None] | None, value: Given) -> None:
            def call() -> None:
                del self._lanes[lane]
                if not quiet:
                    self.changed.emit()
                if handler is not None:
                    handler(value)

            self.post(call)

        def run() -> None:
            self._local.task = task
            try:
                with watching(listen, stopped):
                    finish(done, work())
            except Cancelled:
                pass
            except InputError as error:
                finish(refused or self.refused.emit, error)
            except MemoryError:
                finish(
                    self.refused.emit, InputError("memory", "There is not enough memory for this.")
                )
            except Exception as error:
                finish(self.crashed.emit, error)

        thread = threading.Thread(target=run, name=f"recurra {lane}")
        self._threads = [*(other for other in self._threads if other.is_alive()), thread]
        thread.start()
        if not quiet:
            self.changed.emit()

    def post(self, call: Callable[[], None]) -> None:
        """From inside a task: run `call` on the UI thread, unless the task is cancelled first."""
        self._posted.emit(self._local.task, call)

    def _deliver(self, task: _Task, call: Callable[[], None]) -> None:
        if self._lanes.get(task.lane) is task:
            call()

    def cancel(self, *lanes: str) -> None:
        for lane in lanes:
            if task := self._lanes.pop(lane, None):
                task.stop.set()
                if not task.quiet:
                    self.changed.emit()

    def cancel_shown(self) -> None:
        self.cancel(*(lane for lane, task in self._lanes.items() if not task.quiet))

    def running(self, lane: str | None = None) -> bool:
        return bool(self._lanes) if lane is None else lane in self._lanes

    @property
    def writing(self) -> bool:
        """Whether a file that the analyst asked for is still being written."""
        return any(lane.startswith("write ") for lane in self._lanes)

    def progress(self, lane: str | None = None) -> tuple[str, float | None] | None:
        """The stage of the newest task that shows progress."""
        shown = [t for t in self._lanes.values() if not t.quiet and lane in (None, t.lane)]
        return (shown[-1].stage, shown[-1].fraction) if shown else None

    def shut_down(self) -> None:
        self._closed = True
        self.cancel(*self._lanes)
        for thread in self._threads:
            thread.join()
