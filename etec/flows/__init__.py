"""Flows to carry tracers: from tracks, grids and functions, and models with known behaviour."""

from etec.flows._cavity import Cavity
from etec.flows._classic import BickleyJet, DoubleGyre, SineFlow
from etec.flows._field import Field
from etec.flows._flow import Flow
from etec.flows._from_tracks import FromTracks
from etec.flows._rods import Rods
from etec.flows._simple import RandomMotion, RankineVortex, RigidRotation, Shear
from etec.flows._velocity import Velocity

__all__ = [
    "BickleyJet",
    "Cavity",
    "DoubleGyre",
    "Field",
    "Flow",
    "FromTracks",
    "RandomMotion",
    "RankineVortex",
    "RigidRotation",
    "Rods",
    "Shear",
    "SineFlow",
    "Velocity",
]
