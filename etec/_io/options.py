"""What the caller asked of a read, and what the format readers hand on."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._base.findings import Finding, rules
from etec._base.options.conditions import conditions_of
from etec._base.options.selection import Given, Selection
from etec._kernel.boxes.box import Box, as_box
from etec._tracks.groups import Groups
from etec._tracks.projections import Projection
from etec._tracks.validate import one_of, positive

ROLES = ("id", "time", "x", "y")
SURFACE = "surface"


class NoRows(InputError):
    """A file holds no rows, as that of an empty frame does."""


@dataclass
class Log:
    """What a read has learnt so far."""

    findings: list[Finding] = field(default_factory=list)
    stated: Given = field(default_factory=dict)  # options that the file itself settles
    lengths: set[str] = field(default_factory=set)  # the units that x and y are said to have
    projection: Projection | None = None
    groups: Groups | None = None
    period_in_z: tuple[float, ...] | None = None  # the box's third vector
    longest_stride: float = 0  # the longest step of any track, as a share of the data's extent
    rows: int = 0  # that the source has
    lost: dict[str, int] = field(default_factory=dict)  # rows, by the reason
    empty: dict[str, int] = field(default_factory=dict)  # likewise, of rows that held no position


@dataclass(frozen=True)
class Request(Selection):
    """The options of a read, which no reader changes, and the log that readers write to."""

    as_field: bool | None = False  # None lets the file decide
    joining: bool = False  # this is one file of several, so it may lack an id or a time
    on_demand: bool = False  # leave the positions on disk, unread, where the format allows
    in_space: bool = False  # a field keeps all its layers, if it has a w
    log: Log = field(default_factory=Log, compare=False)

    def __post_init__(self) -> None:
        if self.dt is not None and self.fps is not None:
            raise InputError("give dt or fps, not both")
        if self.sphere and self.ignore_z and not self.lonlat:
            raise InputError("a sphere needs z, so give sphere or ignore_z, not both")
        one_of(self.decimal, "decimal", (".", ",", None))
        one_of(self.interpolation, "interpolation", ("linear", "cubic", None))
        one_of(self.directions, "directions", ("east", "grid", None))
        if not isinstance(self.select, Mapping | None):
            raise InputError(f"select must be a dict, such as {{'member': 3}}, not {self.select!r}")
        for name, free in (("dt", ()), ("fps", ()), ("max_gap", (0, float("inf")))):
            if (value := getattr(self, name)) is not None and value not in free:
                vars(self)[name] = positive(value, name)
        vars(self).update(where=conditions_of(self.where), depth=_as_depth(self.depth))

    @cached_property
    def periodic(self) -> Box | None:
        return as_box(self.box, self.wrapped)

    def settled(self) -> Request:
        """With what the file has stated."""
        return replace(self, **self.log.stated)

    def trial(self) -> Request:
        """With a log of its own, for a reading that may be given up."""
        return replace(self, log=copy.deepcopy(self.log))

    def adopt(self, trial: Request) -> None:
        vars(self.log).update(vars(trial.log))

    def note_stride(self, step: float, extent: float) -> None:
        if extent > 0:
            self.log.longest_stride = max(self.log.longest_stride, step / extent)

    def state_lengths(self, *units: Any) -> None:
        """What the file says of x and y, which may be no unit that etec knows."""
        self.log.lengths.update(str(unit) for unit in units if unit)

    def add(self, finding: Finding) -> None:
        if finding not in self.log.findings:
            self.log.findings.append(finding)

    def note(self, line: str) -> None:
        self.add(rules.note("reading", line))

    def note_z(self, what: str = "the third coordinate, z") -> None:
        self.add(rules.ignored_z(what=what))

    def lose(self, count: int, why: str, empty: bool | None = False) -> None:
        """`empty` rows held no position; None says that they are no loss, like padding."""
        if count:
            self.note(f"Left out {count_of(count, 'row')} {why}.")
            if empty is not None:
                tally = self.log.empty if empty else self.log.lost
                tally[why] = tally.get(why, 0) + count

    def judge_losses(self) -> None:
        for tally, kind in ((self.log.lost, ""), (self.log.empty, "empty")):
            if (share := sum(tally.values()) / max(self.log.rows, 1)) > rules.rows_lost.share:
                reasons = "; ".join(f"{count} {why}" for why, count in tally.items())
                self.add(rules.rows_lost(kind, stands=bool(kind), share=share, reasons=reasons))


def _as_depth(depth: Any) -> float | str | None:
    try:
        return None if depth is None else SURFACE if str(depth).lower() == SURFACE else float(depth)
    except (TypeError, ValueError):
        raise InputError(f"depth must be a number or 'surface', not {depth!r}") from None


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


@dataclass
class FieldArrays:
    """A velocity field among named arrays."""

    arrays: dict[str, Any]
    cells: dict[str, list[Any]] | None = None  # Matlab's; None in any other format
    units: str = ""  # as PIVlab states them
    is_field = True
