"""Topological entropy of two-dimensional flows, from particle trajectories alone.

The method is E-tec: Roberts, Sindi, Smith and Mitchell, Chaos (2019), doi:10.1063/1.5045060.
"""

from etec import flows, plot
from etec._check import Check, Study, check
from etec._curves import circle
from etec._errors import CollisionError, CollisionWarning, EtecWarning, InputError
from etec._io import read
from etec._record import Record, growth, record
from etec._result import Growth, Result
from etec._run import run
from etec._snapshot import Band
from etec._tracker import Tracker
from etec._trajectories import Trajectories
from etec._version import __version__

__all__ = [
    "Band",
    "Check",
    "CollisionError",
    "CollisionWarning",
    "EtecWarning",
    "Growth",
    "InputError",
    "Record",
    "Result",
    "Study",
    "Tracker",
    "Trajectories",
    "__version__",
    "check",
    "circle",
    "flows",
    "growth",
    "plot",
    "read",
    "record",
    "run",
]
