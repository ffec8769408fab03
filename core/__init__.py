"""Recurra's statistics, files and reports, with no user interface.

The names in `__all__` are the public API. Each is imported on first use, so that the window
can open before NumPy has loaded.
"""

from importlib import import_module
from typing import Any

from core.base.version import VERSION as __version__  # noqa: F401

_HOMES = {
    "core.analysis": ("analyze", "diagnose"),
    "core.replication.cross_check": ("cross_check",),
    "core.replication.rows": ("export_rows",),
    "core.enrolment.build": ("build_gaps",),
    "core.reading.read": ("read_table",),
    "core.records.mapping": ("Mapping",),
    "core.records.reading": ("ImportOptions",),
    "core.base.errors": ("InputError", "NotEstimableError"),
    "core.estimation.cox": ("fit_cox",),
    "core.records.options": ("Options",),
    "core.project.value": ("Project",),
    "core.project.file": ("load_project", "save_project"),
    "core.report.writers.data": ("to_dict",),
    "core.report.export": ("write_report",),
    "core.simulation.sample_size": ("plan_size",),
    "core.simulation.runner": ("simulate",),
    "core.records.design": ("Design",),
    "core.records.study": ("Study", "preset"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'core' has no attribute {name!r}")
