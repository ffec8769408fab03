"""Runs Recurra from a checkout, first making an environment with the pinned versions.

python installer/run.py [ARGUMENTS]     the window, or the command line
python installer/run.py test [...]      the tests
python installer/run.py lint            ruff, mypy and import-linter
python installer/run.py benchmark [...] speed beside R and lifelines
python installer/run.py validate [...]  the full simulation checks
python installer/run.py bundle          the installer for this system
"""

from __future__ import annotations  # so that an old Python gets as far as finding a newer one

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PINS = ROOT / "installer" / "constraints.txt"

OLDEST, NEWEST = (3, 11), (3, 14)  # the Pythons under which no pin needs a compiler

# Each task's extras, and the commands that it runs in the checkout.
TASKS = {
    "test": (["test"], [["-m", "pytest"]]),
    "lint": (
        ["test"],
        [
            ["-m", "ruff", "check", "."],
            ["-m", "ruff", "format", "--check", "."],
            ["-m", "mypy"],
            ["-c", "from importlinter.cli import lint_imports_command as run; run()"],
        ],
    ),
    "benchmark": (["test"], [["-m", "tests.benchmarks.speed"]]),
    "validate": (["test"], [["-m", "tests.benchmarks.validation"]]),
    "bundle": (["bundle"], [["-m", "installer.build"]]),
}
# Each library that Qt loads, with its package under apt and under dnf.
OFFSCREEN = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
ON_SCREEN = {
    **OFFSCREEN,
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(command: list[str]) -> bool:
    """Output goes to standard error, which keeps `--json -` clean."""
    return subprocess.run(command, stdout=sys.stderr, check=False).returncode == 0


def requirements(extras: list[str]) -> list[str]:
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    optional = project["optional-dependencies"]
    return [*project["dependencies"], *(name for extra in extras for name in optional[extra])]


def prepare_environment(extras: list[str]) -> None:
    """Install only when the requirements, the pins or the Python have changed."""
    wanted = requirements(extras)
    digest = hashlib.sha256(repr((wanted, sys.version, PINS.read_bytes())).encode()).hexdigest()
    stamp = ENVIRONMENT / f"ready-{digest[:16]}"
    if stamp.exists() and PYTHON.exists():
        return
    say(f"Setting up {ENVIRONMENT}. This downloads libraries, once.")
    made_by = ENVIRONMENT / "made-by"
    if not (PYTHON.exists() and made_by.exists() and made_by.read_text() == sys.version):
        if not succeeds([sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT)]):
            sys.exit("Could not make the environment. On Debian: sudo apt-get install python3-venv")
        made_by.write_text(sys.version)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if not succeeds([*pip, "--constraint", str(PINS), *wanted]):
        sys.exit("Could not install the libraries. Check the network and run this again.")
    stamp.touch()


def is_missing(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return True
    return False


def install_commands(missing: list[tuple[str, str]], apt: bool) -> list[list[str]]:
    if apt:
        packages = [*(names[0] for names in missing), "fonts-dejavu-core"]
        return [["apt-get", "update"], ["apt-get", "install", "-y", *packages]]
    return [["dnf", "install", "-y", *dict.fromkeys(names[1] for names in missing)]]


def prepare_qt(libraries: dict[str, tuple[str, str]]) -> None:
    """On Linux, install Qt's system libraries where that needs no password, or say how to."""
    if sys.platform != "linux":
        return
    missing = {library: names for library, names in libraries.items() if is_missing(library)}
    if not missing:
        return
    apt = shutil.which("apt-get") is not None
    if not apt and shutil.which("dnf") is None:
        sys.exit(f"Install the packages that provide {', '.join(missing)}, then run this again.")
    commands = install_commands(list(missing.values()), apt)
    root = os.geteuid() == 0
    if root or shutil.which("sudo"):
        say("Installing the system libraries that Qt needs.")
        prefix = ["env", "DEBIAN_FRONTEND=noninteractive"]
        if all(succeeds([*([] if root else ["sudo", "-n"]), *prefix, *c]) for c in commands):
            return
    line = " && ".join(" ".join(["sudo", *command]) for command in commands)
    sys.exit(f"Qt needs system libraries. Install them, then run this again:\n    {line}")


def fitting_python() -> list[str]:
    """The command of another installed Python that the pins suit."""
    versions = [f"3.{minor}" for minor in range(NEWEST[1], OLDEST[1] - 1, -1)]
    for version in versions:
        for command in ([f"python{version}"], ["py", f"-{version}"]):
            probe = [*command, "-c", "import venv, ensurepip"]
            if (
                shutil.which(command[0])
                and not subprocess.run(probe, capture_output=True, check=False).returncode
            ):
                return command
    sys.exit(
        f"Recurra needs Python {versions[-1]} to {versions[0]}, and this is "
        f"{sys.version.split()[0]}. Install Python {versions[0]} beside it, then run this again."
    )


def main(arguments: list[str]) -> int:
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        return subprocess.call([*fitting_python(), __file__, *arguments])
    first = arguments[0] if arguments else ""
    if first in TASKS:
        extras, commands = TASKS[first]
        if first not in ("lint", "validate"):
            prepare_qt(OFFSCREEN if first == "test" else ON_SCREEN)
        prepare_environment(extras)
        for command in commands:
            if status := subprocess.call([str(PYTHON), *command, *arguments[1:]], cwd=ROOT):
                return status
        return 0
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if first == "self-test":
        prepare_qt(OFFSCREEN)
    elif display and first not in ("analyze", "simulate") and not first.startswith("-"):
        prepare_qt(ON_SCREEN)
    prepare_environment(["cluster"] if any(a.startswith("--scheduler") for a in arguments) else [])
    command = [str(PYTHON), str(ROOT / "main.py"), *arguments]
    if os.name == "posix":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
