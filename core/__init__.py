"""Recurra's statistics, files and reports, with no user interface.

The names in `__all__` are the public API. Each is imported on first use, so that the window
can open before NumPy has loaded.
"""

# ruff: noqa: F401

from importlib import import_module
from typing import TYPE_CHECKING

from core.base.version import VERSION as __version__

if TYPE_CHECKING:  # the names of `_HOMES`, so that their callers are checked
    from core.analysis import analyze, diagnose
    from core.base.errors import InputError, NotEstimableError
    from core.enrolment.build import build_gaps
    from core.estimation.cox import fit_cox
    from core.project.file import load_project, save_project
    from core.project.value import Project
    from core.reading.read import read_table
    from core.records.linking import Link
    from core.records.mapping import Mapping
    from core.records.options import Options
    from core.records.reading import ImportOptions
    from core.records.scenario import Design
    from core.records.study import Study, preset
    from core.replication.cross_check import cross_check
    from core.replication.rows import export_rows
    from core.report.export import write_report
    from core.report.writers.data import to_dict
    from core.simulation.runner import simulate
    from core.simulation.sample_size import plan_size

_HOMES = {
    "core.analysis": ("analyze", "diagnose"),
    "core.replication.cross_check": ("cross_check",),
    "core.replication.rows": ("export_rows",),
    "core.enrolment.build": ("build_gaps",),
    "core.reading.read": ("read_table",),
    "core.records.mapping": ("Mapping",),
    "core.records.linking": ("Link",),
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
    "core.records.scenario": ("Design",),
    "core.records.study": ("Study", "preset"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'core' has no attribute {name!r}")
