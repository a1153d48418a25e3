from etec.flows._cavity import Cavity as Cavity
from etec.flows._classic import (
    BickleyJet as BickleyJet,
    DoubleGyre as DoubleGyre,
    SineFlow as SineFlow,
)
from etec.flows._fields.field import Field as Field
from etec.flows._flow import Flow as Flow
from etec.flows._from_tracks import FromTracks as FromTracks
from etec.flows._in_space import ABC as ABC, TwistedSphere as TwistedSphere
from etec.flows._rods import Rods as Rods
from etec.flows._simple import (
    RandomMotion as RandomMotion,
    RankineVortex as RankineVortex,
    RigidRotation as RigidRotation,
    Shear as Shear,
)
from etec.flows._velocity import Velocity as Velocity
from etec.flows._waves import RandomWaves as RandomWaves
