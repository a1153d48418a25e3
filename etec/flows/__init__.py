"""Model flows with known behaviour, to try the method on."""

from etec.flows._cavity import Cavity
from etec.flows._classic import BickleyJet, DoubleGyre, SineFlow
from etec.flows._flow import Flow
from etec.flows._rods import Rods
from etec.flows._simple import RandomMotion, RankineVortex, RigidRotation, Shear

__all__ = [
    "BickleyJet",
    "Cavity",
    "DoubleGyre",
    "Flow",
    "RandomMotion",
    "RankineVortex",
    "RigidRotation",
    "Rods",
    "Shear",
    "SineFlow",
]
