"""Worker processes that stop at once when asked, and never outlive the program."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from itertools import islice
from multiprocessing.connection import Connection
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from core.base.errors import InputError, require
from core.base.progress import checkpoint, report, watching

Job = TypeVar("Job")
Answer = TypeVar("Answer")

POLL_SECONDS = 0.05
PARALLEL_SECONDS = 0.8
MOST_WORKERS = 61  # Windows can wait on no more.


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return min(MOST_WORKERS, len(affinity(0)) if affinity else os.cpu_count() or 1)


def workers_for(seconds: float, workers: int | None) -> int:
    """Those asked for; if none were, all cores for work long enough to repay starting them."""
    if workers is not None:
        return workers
    return available_cores() if seconds > PARALLEL_SECONDS else 1


def check_workers(workers: int | None) -> None:
    within = workers is None or 1 <= workers <= MOST_WORKERS
    require(within, f"Use 1 to {MOST_WORKERS} workers.", "workers")


def one_blas_thread() -> AbstractContextManager[object]:
    """A context in which sums run in one order, so that a seed gives the same digits anywhere."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the loaded libraries takes milliseconds, too long to repeat for every batch."""
    return ThreadpoolController()


def keep_freed_memory() -> None:
    """Stop each replicate from handing its memory back and faulting it in again.

    glibc keeps up to twice the largest block that it has seen freed. Elsewhere this does nothing.
    """
    np.empty(30_000_000, dtype=np.uint8)


@contextmanager
def worker_pool(workers: int) -> Iterator[Executor | None]:
    """A pool whose processes end when the block does; None if this process is to do the work."""
    with _processes(workers) if workers > 1 else nullcontext() as pool:
        yield pool


@contextmanager
def _processes(workers: int) -> Iterator[Executor]:
    context = multiprocessing.get_context("spawn")
    lifeline, holder = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (lifeline,))
    try:
        yield pool
    except BrokenExecutor as error:
        raise InputError(
            "worker-lost",
            "A worker process ended unexpectedly, perhaps for lack of memory. Try fewer workers.",
            "workers",
        ) from error
    finally:
        holder.close()
        pool.shutdown()
        lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    def watch() -> None:
        # The pipe closes when the parent is done, cancels, or is killed.
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    one_blas_thread()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker that starts meanwhile inherits this, so Ctrl+C cannot reach it half loaded."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def in_order(
    pool: Executor | None, work: Callable[[Job], Answer], jobs: Iterable[Job], workers: int
) -> Generator[Answer, None, None]:
    """`map`, with only a few jobs per worker in flight and an eye on cancellation."""
    if pool is None:
        yield from map(work, jobs)
        return
    waiting = iter(jobs)
    running: deque[Future[Answer]] = deque()
    try:
        while True:
            room = 4 * workers - len(running)
            for job in islice(waiting, room):
                with _interrupts_held():
                    running.append(pool.submit(work, job))
            if not running:
                return
            checkpoint()
            with suppress(TimeoutError):
                running[0].exception(POLL_SECONDS)
            if running[0].done():
                yield running.popleft().result()
    finally:
        # Our own pool is about to be ended; somebody else's should not be left with our jobs.
        if not isinstance(pool, ProcessPoolExecutor):
            for future in running:
                future.cancel()


def shared(
    work: Callable[[Job], Answer], jobs: Sequence[Job], workers: int, stage: str
) -> list[Answer]:
    """`map` on `workers` processes, this one among them, so no time is lost while they start.

    With `workers` 0 it stays in this process and reports no progress.
    """
    waiting, answers = deque(enumerate(jobs)), dict[int, Answer]()
    running: dict[Future[Answer], int] = {}
    with _processes(workers - 1) if workers > 1 else nullcontext() as pool:
        while len(answers) < len(jobs):
            while pool and len(waiting) > 1 and len(running) < min(2 * (workers - 1), len(waiting)):
                index, job = waiting.popleft()
                with _interrupts_held():
                    running[pool.submit(work, job)] = index
            if waiting:
                index, job = waiting.popleft()
                answers[index] = work(job)
            for future in wait(running, 0 if waiting else POLL_SECONDS, FIRST_COMPLETED).done:
                answers[running.pop(future)] = future.result()
            checkpoint()
            if workers:
                report(stage, len(answers) / len(jobs))
    return [answers[index] for index in range(len(jobs))]


@contextmanager
def meanwhile(work: Callable[[], Answer], worthwhile: bool) -> Iterator[Callable[[], Answer]]:
    """Gives a call that returns `work`'s answer. If `worthwhile`, a thread starts on it at once.

    NumPy lets threads run side by side on long arrays.
    """
    if not worthwhile:
        yield work
        return
    left = threading.Event()

    def quietly() -> Answer:
        with watching(None, left.is_set):
            return work()

    def answer() -> Answer:
        while not wait([future], POLL_SECONDS).done:
            checkpoint()
        return future.result()

    with ThreadPoolExecutor(1, "recurra beside") as thread:
        future = thread.submit(quietly)
        try:
            yield answer
        finally:
            left.set()
