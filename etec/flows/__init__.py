"""Flows to carry tracers: from tracks, grids and functions, and models with known behaviour."""

import typing as _typing

from etec._base.lazy import on_first_use as _on_first_use

if _typing.TYPE_CHECKING:
    from etec.flows._cavity import Cavity
    from etec.flows._classic import BickleyJet, DoubleGyre, SineFlow
    from etec.flows._fields.field import Field
    from etec.flows._flow import Flow
    from etec.flows._from_tracks import FromTracks
    from etec.flows._rods import Rods
    from etec.flows._simple import RandomMotion, RankineVortex, RigidRotation, Shear
    from etec.flows._velocity import Velocity
    from etec.flows._waves import RandomWaves
else:
    __getattr__, __dir__ = _on_first_use(
        __name__,
        {
            "_cavity": "Cavity",
            "_classic": "BickleyJet DoubleGyre SineFlow",
            "_fields.field": "Field",
            "_flow": "Flow",
            "_from_tracks": "FromTracks",
            "_rods": "Rods",
            "_simple": "RandomMotion RankineVortex RigidRotation Shear",
            "_velocity": "Velocity",
            "_waves": "RandomWaves",
        },
    )

__all__ = [
    "BickleyJet",
    "Cavity",
    "DoubleGyre",
    "Field",
    "Flow",
    "FromTracks",
    "RandomMotion",
    "RandomWaves",
    "RankineVortex",
    "RigidRotation",
    "Rods",
    "Shear",
    "SineFlow",
    "Velocity",
]
