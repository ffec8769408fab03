"""Running a command: progress and errors to standard error, and never a traceback."""

import errno
import io
import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress

from core.base.errors import InputError
from core.base.files import reason
from core.base.logs import log_exception
from core.base.progress import watching
from core.base.wording import printable
from core.cli.arguments import make_parser
from core.cli.status import FAULT, INTERRUPTED, PROBLEM_WITH_INPUT
from core.records.mapping import Mapping
from core.records.setting import settings_of
from core.replication.command import fix_arguments, flag

PROGRESS_SECONDS = 2.0
OUTPUT_FAILURES = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def run(arguments: Sequence[str], self_test: Callable[[], int] | None = None) -> int:
    """The exit status of a command. `self_test` is passed in, since it needs the window."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        given = make_parser().parse_args(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        if given.command == "self-test" and self_test is not None:
            return self_test()
        with watching(_progress_printer()):
            status = _command(given)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(printable(f"recurra: {error}{_hint(error, given)}"), file=sys.stderr)
        return PROBLEM_WITH_INPUT
    except MemoryError:
        print("recurra: There is not enough memory for this much data.", file=sys.stderr)
        return PROBLEM_WITH_INPUT
    except KeyboardInterrupt:
        print("recurra: Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except Exception as error:
        if isinstance(error, OSError) and error.errno in OUTPUT_FAILURES:
            return _output_failed(error)
        where = log_exception(error)
        print(f"recurra: Unexpected error: {error!r}. {where}", file=sys.stderr)
        return FAULT


def _hint(error: InputError, given: Namespace) -> str:
    """The flags that settle an error. `simulate` has none for the mapping of its project."""
    flags = [*map(fix_arguments, error.fixes)] or [flag(error.setting or "")] * bool(error.setting)
    saved = "like" in given and error.setting in settings_of(Mapping)
    whose = "the project's " if saved else ""
    return f" [{whose}{' | '.join(flags)}]" * bool(flags)


def _output_failed(error: OSError) -> int:
    """Files have their own refusals, so this is standard output. Python would flush it again."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if isinstance(error, BrokenPipeError):
        return FAULT
    print(f"recurra: Cannot write the output: {reason(error)}.", file=sys.stderr)
    return PROBLEM_WITH_INPUT


def _command(given: Namespace) -> int:
    if given.command == "analyze":
        from core.cli.analyze import run as command
    else:
        from core.cli.simulate import run as command
    return command(given)


def _progress_printer() -> Callable[[str, float | None], None]:
    last = time.monotonic()

    def show(stage: str, fraction: float | None) -> None:
        nonlocal last
        if time.monotonic() - last >= PROGRESS_SECONDS:
            last = time.monotonic()
            print(stage if fraction is None else f"{stage} ({fraction:.0%})", file=sys.stderr)

    return show
