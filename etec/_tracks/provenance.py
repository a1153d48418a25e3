"""What is known of trajectories beside their frames."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from etec._base.arrays import Array
from etec._base.dates import Epoch
from etec._base.findings import Finding
from etec._base.units import NO_UNITS, Units
from etec._tracks.groups import Groups
from etec._tracks.plane import Coast, Projection


@dataclass(frozen=True)
class Change:
    """The positions to which cleaning did one kind of thing, as they were before."""

    times: Array
    ids: Array
    xy: Array


@dataclass(frozen=True)
class Provenance:
    projection: Projection | None = None
    epoch: Epoch | None = None
    coast: Coast | None = None
    units: Units = NO_UNITS
    changes: dict[str, Change] | None = None  # None unless the data were cleaned
    virtual: bool = False  # they are tracers, advected by interpolation
    ends_are_exits: bool = False  # no track ends but by leaving the data
    is_sealed: bool = False  # they follow tracks that never leave, so one that does is in error
    is_simulated: bool = False  # no tracker made them
    has_chosen_gaps: bool = False  # the caller gave `max_gap`
    groups: Groups | None = None
    beached: Sequence[Array] = ()  # the last positions, as complex numbers, of those that met land
    pending: Callable[[], list[Finding]] | None = None  # known once every frame has been made
