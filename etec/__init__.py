"""Topological entropy of two-dimensional flows, from particle trajectories alone.

The method is E-tec: Roberts, Sindi, Smith and Mitchell, Chaos (2019), doi:10.1063/1.5045060.
"""

import os as _os
import sys as _sys


def _borrow_extensions() -> None:
    """In a checkout that was installed but not built in place, finds the compiled modules.

    Python started at the checkout's root imports the source folder, which has none.
    """
    from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, FileFinder, ModuleSpec
    from importlib.util import find_spec

    def compiled(name: str, root: str) -> ModuleSpec | None:
        folder = _os.path.join(root, *name.split(".")[:-1])
        return FileFinder(folder, (ExtensionFileLoader, EXTENSION_SUFFIXES)).find_spec(name)

    if find_spec("etec._core") is not None:
        return
    installed = next((root for root in _sys.path if compiled("etec._core", root)), "")
    if not installed:
        raise ImportError("etec is not compiled; run `pip install .` in its checkout")

    class Borrower:
        def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
            return compiled(name, installed) if name.startswith("etec.") else None

    _sys.meta_path.append(Borrower())


_borrow_extensions()

import typing as _typing

from etec._base.lazy import on_first_use as _on_first_use

if _typing.TYPE_CHECKING:
    from etec import flows, plot
    from etec._band.run import run
    from etec._band.tracker import Tracker
    from etec._base.errors import CollisionError, CollisionWarning, EtecWarning, InputError
    from etec._base.findings.finding import Finding
    from etec._base.version import __version__
    from etec._braids.braid import Braid, braid
    from etec._io.read import read
    from etec._maps.eddies import Eddies, eddies
    from etec._maps.lyapunov import FTLE, ftle
    from etec._maps.sets import CoherentSets, coherent_sets
    from etec._maps.stretching import Stretching, stretching
    from etec._record.curves import circle
    from etec._record.record import Record, growth, record
    from etec._report.page import Report, report
    from etec._results.result import Growth, Result
    from etec._results.snapshot import Band
    from etec._studies.check import check
    from etec._studies.clean import clean
    from etec._studies.outcome import Check, Study
    from etec._tracks.trajectories import Trajectories
else:
    __getattr__, __dir__ = _on_first_use(
        __name__,
        {
            "flows": "",
            "plot": "",
            "_band.run": "run",
            "_band.tracker": "Tracker",
            "_base.errors": "CollisionError CollisionWarning EtecWarning InputError",
            "_base.findings.finding": "Finding",
            "_braids.braid": "Braid braid",
            "_io.read": "read",
            "_maps.eddies": "Eddies eddies",
            "_maps.lyapunov": "FTLE ftle",
            "_record.curves": "circle",
            "_record.record": "Record growth record",
            "_report.page": "Report report",
            "_results.result": "Growth Result",
            "_results.snapshot": "Band",
            "_studies.check": "check",
            "_studies.clean": "clean",
            "_studies.outcome": "Check Study",
            "_maps.sets": "CoherentSets coherent_sets",
            "_maps.stretching": "Stretching stretching",
            "_tracks.trajectories": "Trajectories",
            "_base.version": "__version__",
        },
    )

__all__ = [
    "FTLE",
    "Band",
    "Braid",
    "Check",
    "CoherentSets",
    "CollisionError",
    "CollisionWarning",
    "Eddies",
    "EtecWarning",
    "Finding",
    "Growth",
    "InputError",
    "Record",
    "Report",
    "Result",
    "Stretching",
    "Study",
    "Tracker",
    "Trajectories",
    "__version__",
    "braid",
    "check",
    "circle",
    "clean",
    "coherent_sets",
    "eddies",
    "flows",
    "ftle",
    "growth",
    "plot",
    "read",
    "record",
    "report",
    "run",
    "stretching",
]
