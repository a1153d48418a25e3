"""From a simulator's frames to tracks in its box."""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, option
from etec._base.findings import rules
from etec._base.options.conditions import chosen, outcome
from etec._io import likeness
from etec._io.options import Clock, Fixes, Grid, Request
from etec._kernel.boxes.box import Box, gap_between

MOST_STRAIN = 2.0  # the most that the box may stretch one way, against the other
UNFOLLOWED = (
    "the periodic box changes shape too far to follow, as under shear, by frame {}; etec needs a "
    "box that is nearly fixed. Dump the positions relative to the mean flow, and give their fixed "
    "box with box= (--box LX,LY)"
)


@dataclass(frozen=True)
class Cell:
    vectors: Array  # three rows
    origin: Array
    periodic: tuple[bool, ...]


@dataclass
class Configuration:
    """One frame."""

    xyz: Array
    ids: Array | None = None  # None if the rows keep their order
    step: float | None = None
    time: float | None = None
    time_unit: str | None = None
    cell: Cell | None = None
    is_unwrapped: bool = False
    properties: dict[str, Array] = field(default_factory=dict)  # those that were asked for


@dataclass
class Simulation:
    frames: Iterator[Configuration]


def properties_for(request: Request) -> set[str]:
    names = {each.name for each in request.where} | {str(request.id or "id")}
    return names - {"id", "x", "y", "z"}


@dataclass
class _Gathered:
    """Buffers grow in place, so that the positions are never held twice."""

    xy: bytearray = field(default_factory=bytearray)
    z: bytearray = field(default_factory=bytearray)  # in single precision, to halve its cost
    ids: list[Array] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])
    rises: bool = True

    def add(self, xyz: Array, ids: Array, time: float) -> None:
        xy = np.empty((len(xyz), 2))
        xy[:, 0], xy[:, 1] = xyz[:, 0], xyz[:, 1]  # far quicker than both at once
        self.xy += xy.data
        self.z += xyz[:, 2].astype(np.float32).tobytes()
        self.rises = self.rises and not (self.times and time <= self.times[-1])
        self.ids.append(self.ids[-1] if self.ids and np.array_equal(ids, self.ids[-1]) else ids)
        self.times.append(time)
        self.starts.append(self.starts[-1] + len(ids))

    def _distance(self, xy: Array, frame: int, box: Box | None) -> float:
        rows = slice(16 * self.starts[frame], 16 * self.starts[frame + 1])
        gaps = gap_between(np.frombuffer(self.xy[rows]).reshape(-1, 2), xy, box)
        return float(np.abs(gaps).mean()) if len(gaps) else 0.0

    def reset(self, xy: Array, ids: Array, time: float, box: Box | None) -> float:
        """What to add to a clock that has gone back while the particles carry on from where they
        were. After a restart they go back with it."""
        last = len(self.times) - 1
        if not (self.rises and last > 0 and time < self.times[-1]):
            return 0
        then = min(bisect_left(self.times, time), last - 1)
        if not all(np.array_equal(ids, self.ids[k]) for k in (then, last)):
            return 0
        onward = self._distance(xy, last, box)
        if not onward < self._distance(xy, then, box) / 2:
            return 0
        return self.times[-1] - time + (self.times[-1] - self.times[-2] if onward else 0)

    def rewind(self, ids: Array, time: float) -> int:
        """Drops the frames that a restart writes again. Returns the rows of all but the first."""
        frame = bisect_left(self.times, time)
        if not (self.rises and self.times[frame : frame + 1] == [time]):
            return 0
        if not np.array_equal(ids, self.ids[frame]):  # another processor's share of the frame
            return 0
        lost = self.starts[-1] - self.starts[frame + 1]
        del self.xy[16 * self.starts[frame] :], self.z[4 * self.starts[frame] :]
        del self.ids[frame:], self.times[frame:], self.starts[frame + 1 :]
        return lost


def _plane(request: Request) -> list[int]:
    axes = []
    for role in "xy":
        named = re.fullmatch(r"([xyz])s?u?", str(getattr(request, role) or role).lower())
        if named is None:
            raise InputError(f"in a simulator's file, {option(role)} must be x, y or z")
        axes.append("xyz".index(named[1]))
    if axes[0] == axes[1]:
        raise InputError("x and y are the same axis")
    return [*axes, 3 - sum(axes)]


@dataclass(frozen=True)
class _Tile:
    """A cell in the plane. An open direction is a unit vector, whatever the file's bounds."""

    vectors: Array
    origin: Array
    periodic: Array

    @classmethod
    def of(cls, cell: Cell | None, axes: list[int]) -> _Tile | None:
        if cell is None or not (periodic := np.array(cell.periodic)[axes]).any():
            return None
        vectors = np.where(periodic[:, None], cell.vectors[np.ix_(axes, axes)], np.eye(2))
        if not periodic.all() and (vectors[0, 1] or vectors[1, 0]):
            raise InputError("its box is periodic along one slanted direction; rotate that onto x")
        return cls(vectors, np.where(periodic, cell.origin[axes], 0), periodic)

    @property
    def given(self) -> object:
        if self.vectors[0, 1] or self.vectors[1, 0]:
            return self.vectors
        sides = np.abs(np.diag(self.vectors)).tolist()
        return tuple(side if on else None for side, on in zip(sides, self.periodic, strict=True))


class _Follower:
    """Maps a box that breathes onto the first frame's. That moves no point past another."""

    def __init__(self, first: _Tile, request: Request) -> None:
        self._first = self._last = first
        self._request = request

    def place(self, xy: Array, tile: _Tile | None, frame: int) -> Array:
        first, last = self._first, self._last
        tile = self._last = tile or last
        if np.array_equal(tile.vectors, first.vectors):
            return xy
        if not (np.isfinite(tile.vectors).all() and np.isfinite(tile.origin).all()):
            raise InputError(f"the periodic box of frame {frame} is not finite")
        if not np.array_equal(tile.periodic, first.periodic) or not np.linalg.det(tile.vectors):
            raise InputError(UNFOLLOWED.format(frame))
        mapping = np.linalg.solve(tile.vectors, first.vectors)
        flipped = np.abs(tile.vectors @ np.linalg.inv(last.vectors) - np.eye(2)).max() > 0.5
        if flipped or not (np.isfinite(mapping).all() and np.linalg.cond(mapping) <= MOST_STRAIN):
            raise InputError(UNFOLLOWED.format(frame))
        self._request.note("The box changes, so each frame was mapped onto the first one's box.")
        return np.asarray((xy - tile.origin) @ mapping + first.origin)


def _timed(
    frames: Iterator[Configuration], request: Request
) -> Iterator[tuple[Configuration, float, str | None]]:
    """Each frame, its time and the unit. A clock that stands still at first is no clock."""
    first, second = next(frames, None), next(frames, None)
    if first is None:
        raise InputError("it holds no frames")

    def runs(clock: str) -> bool:
        start = getattr(first, clock)
        if start is None or second is None or getattr(second, clock) != start:
            return start is not None
        is_copy = np.array_equal(first.xyz, second.xyz)
        return is_copy or not np.array_equal(np.sort(_ids(first)), np.sort(_ids(second)))

    is_paced = (request.dt or request.fps) and runs("step")
    clock = "time" if runs("time") and not is_paced else "step" if runs("step") else None
    unit = {"time": first.time_unit, "step": "timestep", None: "frame"}[clock]
    if clock == "step" and not is_paced:
        request.note(f"The times are timesteps; {option('dt', 'T')} gives the length of one.")
    number, frame = 0, first
    while frame is not None:
        time = number if clock is None else getattr(frame, clock)
        if time is None or not np.isfinite(time):
            raise InputError(f"frame {number} gives no {clock}, but the first did")
        yield frame, float(time), unit
        number, frame, second = number + 1, second, next(frames, None)  # type: ignore[assignment]


def unlinked(frame: int, count: int, first: int) -> InputError:
    return InputError(
        f"frame {frame} has {count} particles and the first had {first}, and there are no ids to "
        "link them by"
    )


def _ids(frame: Configuration) -> Array:
    return np.arange(len(frame.xyz)) if frame.ids is None else frame.ids


def _chosen_rows(frame: Configuration, request: Request) -> tuple[Array, Array, int]:
    """The positions and the ids, in order of id; and how many particles they stand for."""
    xyz, ids = frame.xyz, _ids(frame)
    known = frame.properties | {"x": xyz[:, 0], "y": xyz[:, 1], "z": xyz[:, 2], "id": ids}
    rows: Array | slice = (
        slice(None) if (ids[1:] > ids[:-1]).all() else np.argsort(ids, kind="stable")
    )
    if request.where:
        rows = np.arange(len(ids))[rows]
        rows = rows[chosen(request.where, known.__getitem__)[rows]]
    if request.id in (None, "id"):
        return xyz[rows], ids[rows], len(ids[rows])
    request.note(f"Each track is the centre of the particles that share a {request.id!r}.")
    return *_centres(xyz[rows], known[str(request.id)][rows], frame, request), len(ids[rows])


def _centres(
    xyz: Array, owners: Array, frame: Configuration, request: Request
) -> tuple[Array, Array]:
    """Each particle is taken at the image nearest to the one before it."""
    try:
        owners = owners.astype(float).astype(np.int64)
    except ValueError:
        raise InputError(f"{request.id!r} must number the molecules, and it holds text") from None
    rows = np.argsort(owners, kind="stable")
    rows = rows[owners[rows] >= (request.id == "mol")]  # LAMMPS's 0 and HOOMD's -1 mark none
    if len(rows) < len(owners):
        request.note(f"Left out the particles that have no {request.id!r}.")
    xyz, (ids, firsts, sizes) = xyz[rows], np.unique(owners[rows], True, False, True)
    if frame.cell and not frame.is_unwrapped and len(ids):
        periods = frame.cell.vectors[list(frame.cell.periodic)]
        laps = np.rint(np.diff(xyz, axis=0, prepend=xyz[:1]) @ np.linalg.pinv(periods)).cumsum(
            axis=0
        )
        xyz = xyz - (laps - np.repeat(laps[firsts], sizes, axis=0)) @ periods
    return np.add.reduceat(xyz, firsts, dtype=float) / sizes[:, None] if len(ids) else xyz, ids


def gather(simulation: Simulation, request: Request) -> Fixes | Grid:
    axes, gathered, follower = _plane(request), _Gathered(), None
    is_named, restarted, unit, offset = True, 0, None, 0.0
    counts, kept, first_cell = list[int](), 0, None  # that, for as long as every frame shares it
    for number, (frame, time, unit) in enumerate(_timed(simulation.frames, request)):  # noqa: B007
        is_named = is_named and frame.ids is not None
        if not is_named and counts and len(frame.xyz) != counts[0]:
            raise unlinked(number, len(frame.xyz), counts[0])
        xyz, ids, members = _chosen_rows(frame, request)
        xyz, kept = xyz[:, axes].astype(float, copy=False), kept + members
        counts.append(len(frame.xyz))
        if number == 0 and frame.cell and frame.cell.periodic[axes[2]]:
            upward = frame.cell.vectors[axes[2], axes]
            request.log.period_in_z = tuple(upward * np.sign(upward[2])) if upward[2] else None
        if number == 0 and request.box is None and (tile := _Tile.of(frame.cell, axes[:2])):
            wrapped = request.wrapped is not False and not frame.is_unwrapped
            request.log.stated |= {"box": Box.of(tile.given).given, "wrapped": wrapped}
            request = request.settled()
            request.note(f"Took the periodic box from the file: {request.box}.")
            follower, first_cell = _Follower(tile, request), frame.cell
        elif follower and not (first_cell and frame.cell is first_cell):
            first_cell = None
            xyz[:, :2] = follower.place(xyz[:, :2], _Tile.of(frame.cell, axes[:2]), number)
        if shift := gathered.reset(xyz[:, :2], ids, time + offset, request.periodic):
            request.note("The clock was reset as the particles went on, so the times go on too.")
            offset += shift
        is_last = shift and math.isclose(time + offset, gathered.times[-1], rel_tol=1e-14)
        time = gathered.times[-1] if is_last else time + offset
        restarted += gathered.rewind(ids, time)
        gathered.add(xyz, ids, time)
    if request.where:
        request.note(outcome(request.where, kept, sum(counts)))
    request.log.rows = gathered.starts[-1] + restarted
    request.lose(restarted, "that a restart wrote again")
    return _as_tracks(gathered, Clock(np.array(gathered.times), unit), is_named, request)


def _as_tracks(gathered: _Gathered, clock: Clock, is_named: bool, request: Request) -> Fixes | Grid:
    xy, ids = np.frombuffer(gathered.xy).reshape(-1, 2), gathered.ids[0]
    z: Array | None = np.frombuffer(gathered.z, np.float32)
    if not len(xy):
        raise InputError("it holds no particles")
    if z is not None and z.min() == z.max():
        z = None
    else:
        request.note_z()
    if all(other is ids for other in gathered.ids) and (np.diff(ids) > 0).all():
        positions = xy.reshape(len(clock.values), len(ids), 2)
        if not is_named and likeness.stride_of_frames(positions) > likeness.LONG:
            request.add(rules.rows_unordered())
        return Grid(positions, clock, ids, z=None if z is None else z.reshape(-1, len(ids)))
    ids, track = np.unique(np.concatenate(gathered.ids), return_inverse=True)
    clock.values = np.repeat(clock.values, np.diff(gathered.starts))
    return Fixes(ids, track, clock, xy[:, 0], xy[:, 1], z=None if z is None else z.astype(float))
