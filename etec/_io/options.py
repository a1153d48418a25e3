"""What the caller asked of a read, and what the format readers hand on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from etec._base.arrays import Array
from etec._base.errors import Doubt, InputError, count_of
from etec._io.conditions import conditions_of
from etec._kernel.boxes.box import Box
from etec._tracks.plane import Projection
from etec._tracks.validate import one_of, positive

ROLES = ("id", "time", "x", "y")
MOST_LOST = 0.03  # of the rows, without a warning


class NoRows(InputError):
    """A file holds no rows, as that of an empty frame does."""


class IsField(InputError):
    """The source is a velocity field."""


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
    part: str | None = None
    table: str | None = None
    box: Box | None = None
    wrapped: bool = True  # for a box that the file gives
    where: Any = ()  # as conditions, once it is made
    u: str | None = None  # from here to `flip_v`, the options of `etec.flows.Field.read`
    v: str | None = None
    depth: float | str | None = None
    select: Mapping[str, Any] | None = None
    grid: Any = None
    period: float | None = None
    region: Any = None
    velocity_unit: str | None = None
    length_unit: str | None = None
    flip_v: bool = False
    as_field: bool = False
    joining: bool = False  # this is one file of several, so it may lack an id or a time
    on_demand: bool = False  # leave the positions on disk, unread, where the format allows
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    projection: Projection | None = None
    longest_stride: float = 0  # the longest step of any track, as a share of the data's extent
    rows: int = 0  # that the source has
    lost: dict[str, int] = field(default_factory=dict)  # rows, by the reason
    empty: dict[str, int] = field(default_factory=dict)  # likewise, of rows that held no position

    def __post_init__(self) -> None:
        if self.dt is not None and self.fps is not None:
            raise InputError("give dt or fps, not both")
        for name in ("dt", "fps"):
            if getattr(self, name) is not None:
                setattr(self, name, positive(getattr(self, name), name))
        if self.max_gap is not None and self.max_gap not in (0, float("inf")):
            self.max_gap = positive(self.max_gap, "max_gap")
        self.where = conditions_of(self.where)
        one_of(self.decimal, "decimal", (".", ",", None))

    def note_stride(self, step: float, extent: float) -> None:
        if extent > 0:
            self.longest_stride = max(self.longest_stride, step / extent)

    def note(self, line: str) -> None:
        if line not in self.notes:
            self.notes.append(line)

    def doubt(self, cause: str | None, text: str) -> None:
        if Doubt(cause, text) not in self.doubts:
            self.doubts.append(Doubt(cause, text))

    def lose(self, count: int, why: str, empty: bool | None = False) -> None:
        """`empty` rows held no position; None says that they are no loss, like padding."""
        if count:
            self.note(f"Left out {count_of(count, 'row')} {why}.")
            if empty is not None:
                tally = self.empty if empty else self.lost
                tally[why] = tally.get(why, 0) + count

    def doubt_losses(self) -> None:
        for tally, cause in ((self.lost, "much of the file was left out"), (self.empty, None)):
            if sum(tally.values()) > MOST_LOST * self.rows:
                share = sum(tally.values()) / max(self.rows, 1)
                reasons = "; ".join(f"{count} {why}" for why, count in tally.items())
                advice = "Check what `etec info` took from the file." if cause else "They are gaps."
                self.doubt(cause, f"{share:.0%} of the rows were left out: {reasons}. {advice}")


@dataclass
class Clock:
    """Times as a file gives them."""

    values: Array
    unit: str | None = None  # "frame" for frame numbers
    dated: bool = False  # the values are in `unit` since some date
    fps: float | None = None  # a frame rate that the file states
    since: Any = None  # that date, as text or as numpy has it
    calendar: str = "proleptic_gregorian"  # CF's; "none" if `since` is only a time of day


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
    is_listed: bool = False  # each row was written as a fix, and none as padding
    frames: Array | None = None  # times that are frames even if no row has them


@dataclass
class Grid:
    """Anything that slices like a (frames, points, 2) array."""

    positions: Any
    clock: Clock | None = None
    ids: Array | None = None
    lonlat: bool = False
    z: Any = None  # slices like a (frames, points) array
