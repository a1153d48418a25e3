"""What is known of trajectories beside their frames."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from etec._base.arrays import Array
from etec._base.dates import Epoch
from etec._base.findings import Finding
from etec._base.units import NO_UNITS, Units
from etec._tracks.frames import Frames
from etec._tracks.groups import Groups
from etec._tracks.plane import Coast
from etec._tracks.projections import Projection

Vector = tuple[float, ...]


@dataclass(frozen=True)
class Change:
    """The positions to which cleaning did one kind of thing, as they were before."""

    times: Array
    ids: Array
    xy: Array


@dataclass(frozen=True, eq=False)
class Depth:
    """x, y and z, as the tracks were read. It follows a selection only when it is wanted."""

    whole: Frames  # with three columns
    period: Vector | None = None  # of the box, along z
    is_stale: bool = False  # x and y have since been cleaned or cropped
    cuts: tuple[tuple[slice, Array | None], ...] = ()

    def select(self, frames: slice, tracks: Array | None) -> Depth:
        return replace(self, cuts=(*self.cuts, (frames, tracks)))

    @cached_property
    def frames(self) -> Frames:
        return reduce(lambda frames, cut: frames.select(*cut), self.cuts, self.whole)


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
    depth: Depth | None = None
    z_period: Vector | None = None  # if the frames themselves have x, y and z
    void: Array | None = None  # on a sphere, a place that tracers never come near
    beached: Sequence[Array] = ()  # the last positions, as complex numbers, of those that met land
    pending: Callable[[], list[Finding]] | None = None  # known once every frame has been made
