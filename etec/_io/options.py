"""What the caller asked of a read, and what the format readers hand on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from etec._base.arrays import Array
from etec._base.errors import Doubt, InputError
from etec._kernel.box import Box
from etec._tracks.provenance import Projection
from etec._tracks.validate import one_of, positive

ROLES = ("id", "time", "x", "y")


@dataclass
class Request:
    """The options of `etec.read`, which documents them, and what has been learnt so far."""

    id: str | int | None = None
    time: str | int | None = None
    x: str | int | None = None
    y: str | int | None = None
    axes: str | None = None
    lonlat: bool | None = None
    dt: float | None = None
    fps: float | None = None
    time_unit: str | None = None
    max_gap: float | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    ignore_z: bool = False
    box: Box | None = None
    on_demand: bool = False  # leave the positions on disk, unread, where the format allows
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    projection: Projection | None = None
    longest_stride: float = 0  # the longest step of any track, as a share of the data's extent

    def __post_init__(self) -> None:
        if self.dt is not None and self.fps is not None:
            raise InputError("give dt or fps, not both")
        for name in ("dt", "fps"):
            if getattr(self, name) is not None:
                setattr(self, name, positive(getattr(self, name), name))
        if self.max_gap is not None and self.max_gap not in (0, float("inf")):
            self.max_gap = positive(self.max_gap, "max_gap")
        one_of(self.decimal, "decimal", (".", ",", None))

    def note_stride(self, step: float, extent: float) -> None:
        if extent > 0:
            self.longest_stride = max(self.longest_stride, step / extent)

    def note(self, line: str) -> None:
        if line not in self.notes:
            self.notes.append(line)


@dataclass
class Clock:
    """Times as a file gives them."""

    values: Array
    unit: str | None = None  # "frame" for frame numbers
    dated: bool = False  # the values are in `unit` since some date
    fps: float | None = None  # a frame rate that the file states


@dataclass
class Fixes:
    """One position per row, in any order. NaN marks what is missing, and -1 a missing track."""

    ids: Array
    track: Array  # an index into `ids`
    clock: Clock
    x: Array
    y: Array
    lonlat: bool = False
    z: Array | None = None


@dataclass
class Grid:
    """Anything that slices like a (frames, points, 2) array."""

    positions: Any
    clock: Clock | None = None
    ids: Array | None = None
    lonlat: bool = False
    z: Any = None  # slices like a (frames, points) array
