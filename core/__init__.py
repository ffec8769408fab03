"""Recurra's statistics, files and reports, with no user interface.

The names in `__all__` are the public API. Each is imported on first use, so that the window
can open before NumPy has loaded.
"""

from importlib import import_module
from typing import Any

from core.version import VERSION as __version__  # noqa: F401

_HOMES = {
    "core.analysis": ("analyze", "diagnose"),
    "core.checking": ("cross_check", "export_rows"),
    "core.data.build": ("build_gaps",),
    "core.data.reading": ("read_table",),
    "core.data.settings": ("ImportOptions", "Mapping"),
    "core.errors": ("InputError", "NotEstimableError"),
    "core.estimation.cox": ("fit_cox",),
    "core.options": ("Options",),
    "core.project": ("Project",),
    "core.project_file": ("load_project", "save_project"),
    "core.report.as_data": ("to_dict",),
    "core.report.export": ("write_report",),
    "core.simulation.planner": ("plan_size",),
    "core.simulation.runner": ("simulate",),
    "core.simulation.settings": ("Design", "Study", "preset"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'core' has no attribute {name!r}")
