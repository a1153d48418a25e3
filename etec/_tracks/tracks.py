"""The plain record of tracks that every inner layer takes. Callers see `Trajectories`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import as_time, holds_dates, no_frame
from etec._base.errors import InputError
from etec._base.findings import Finding, codes_of, rules
from etec._base.units import Units
from etec._kernel.boxes.box import Box, Space, as_box, fewest_points
from etec._kernel.mesh.state import MOST_POINTS
from etec._tracks.frames import BLOCK_ROWS, Block, DenseFrames, Frames
from etec._tracks.plane import Plane
from etec._tracks.projections import Sphere
from etec._tracks.provenance import Provenance
from etec._tracks.validate import as_array, as_ids, as_times

KERNEL_FRAMES = 14  # two lookaheads
BOX_ON_GLOBE = (
    "a box needs positions on a plane, and these are longitude and latitude; to take the degrees "
    "as they are, read them with lonlat=False (--no-lonlat)"
)


@dataclass(frozen=True, eq=False)
class Tracks:
    frames: Frames
    times: Array
    ids: Array
    time_unit: str | None = None
    findings: tuple[Finding, ...] = ()  # from their making, which the frames no longer show
    box: Box | None = None
    provenance: Provenance = field(default_factory=Provenance)

    @classmethod
    def checked(
        cls, positions: Any, times: Any = None, ids: Any = None, time_unit: str | None = None
    ) -> Tracks:
        """From frames, or from (frames, points, 2) positions."""
        if isinstance(positions, Frames):
            frames, count, width = positions, len(times), len(ids)
        else:
            if isinstance(positions, np.memmap):
                as_array(positions, "positions")
            elif not _reads_on_demand(positions):
                positions = as_array(positions, "positions")
            count, width = _checked_shape(tuple(positions.shape))
            frames = DenseFrames(positions, range(count))
        if time_unit is None:
            time_unit = "frame" if times is None else "second" if holds_dates(times) else None
        times = as_times(np.arange(count) if times is None else times, count)
        ids = np.arange(width) if ids is None else as_ids(ids, width)
        return cls(frames, times, ids, time_unit)

    @property
    def plane(self) -> Plane:
        known, in_degrees = self.provenance, "in_degrees" in codes_of(self.findings)
        return Plane(self.box, known.projection, in_degrees, known.epoch, known.coast, self.units)

    @property
    def sphere(self) -> Sphere | None:
        return Plane(projection=self.provenance.projection).sphere

    @property
    def space(self) -> Space | None:
        return self.sphere or self.box

    @property
    def units(self) -> Units:
        span = float(self.times[-1]) - float(self.times[0]) if len(self.times) else 0
        return self.provenance.units.over(self.time_unit, span)

    @property
    def is_slow_to_read(self) -> bool:
        """Its frames are neither in memory nor mapped, and are many."""
        if not isinstance(self.frames, DenseFrames) or self.frames.rows <= BLOCK_ROWS // 4:
            return False
        source = self.frames.source
        return not (isinstance(source, np.ndarray) or getattr(source, "is_mapped", False))

    @property
    def is_mostly_padding(self) -> bool:
        """By a few of its frames, if those are quick to read."""
        if self.is_slow_to_read or self.frames.rows <= BLOCK_ROWS:
            return False
        count = len(self.times)
        frames = (self.frames.block(k, k + 1).frame(0)[0] for k in range(0, count, 1 + count // 4))
        return all(2 * np.isnan(xy[::7]).sum() > xy[::7].size for xy in frames)

    def blocks(self, start: int = 0, for_kernel: bool = False) -> Iterator[tuple[Array, Block]]:
        """The times and frames from `start` on, a bounded number at once.

        `for_kernel` suits them to its lookahead: they are long enough, name no tracks
        needlessly, and leave out padding that is most of the data.
        """
        count = len(self.times)
        size = max(1, BLOCK_ROWS * count // max(self.frames.rows, 1))
        if for_kernel and self.is_slow_to_read:  # so that the band soon runs beside the reading
            size = min(size, 1 + count // 16)
        if for_kernel and size < KERNEL_FRAMES:
            size = min(KERNEL_FRAMES, 4 * size)
        is_full = self.frames.rows == count * len(self.ids)
        is_padded = for_kernel and self.is_mostly_padding
        for first in range(start, count, size):
            stop = min(first + size, count)
            block = self.frames.block(first, stop)
            if is_padded:
                block = block.without_absent()
            elif for_kernel and is_full:
                block = replace(block, tracks=None)
            yield self.times[first:stop], block

    def frame(self, index: int) -> tuple[Array, Array]:
        """The ids and the positions of the points that are present in one frame."""
        index = range(len(self.times))[index]
        xy, tracks = self.frames.block(index, index + 1).frame(0)
        present = ~np.isnan(xy).any(axis=1)
        return self.ids[tracks[present]], xy[present]

    def present(self) -> Array:
        """How many points each frame has."""
        counts = [np.diff(block.without_absent().starts) for _, block in self.blocks()]
        return np.concatenate(counts) if counts else np.zeros(0, np.int64)

    def lives(self) -> Array:
        """In how many frames each track is present."""
        seen = np.zeros(len(self.ids), np.int64)
        for _, block in self.blocks():
            if block.tracks is None and not np.isnan(block.xy.min(initial=0)):
                seen += len(block)
            else:
                seen += np.bincount(block.present_rows()[1], minlength=len(seen))
        return seen

    def glances(self, most: int) -> Iterator[tuple[Array, Array]]:
        """The tracks present, and their positions, in a few frames from the first to the last."""
        for k in np.unique(np.linspace(0, len(self.times) - 1, most, dtype=int)).tolist():
            xy, tracks = self.frames.block(k, k + 1).frame(0)
            present = ~np.isnan(xy).any(axis=1)
            yield tracks[present], xy[present]

    def subset(self, frames: slice = slice(None), tracks: Array | None = None) -> Tracks:
        ids = self.ids if tracks is None else self.ids[tracks]
        times = np.ascontiguousarray(self.times[frames])
        part = replace(self, frames=self.frames.select(frames, tracks), times=times, ids=ids)
        depth = self.provenance.depth
        return part.knowing(depth=depth.select(frames, tracks)) if depth else part

    def between(self, start: Any, end: Any, stride: int = 1) -> slice:
        """The frames from one time or date to another, inclusive."""
        epoch = self.provenance.epoch
        low, high = as_time(start, epoch, "start"), as_time(end, epoch, "end")
        first = 0 if low is None else int(np.searchsorted(self.times, low))
        stop = len(self.times) if high is None else int(np.searchsorted(self.times, high, "right"))
        if stop <= first or low != low or high != high:
            raise no_frame(start, end, self.times, epoch)
        return slice(first, stop, stride)

    def in_box(self, box: Any, wrapped: bool | None) -> Tracks:
        """None leaves an option as it is."""
        if box is None and wrapped is None:
            return self
        if self.box:
            box = self.box.given if box is None else box
            wrapped = self.box.wrapped if wrapped is None else wrapped
        if (new := as_box(box, wrapped)) is None:
            return self
        if self.provenance.projection:
            is_earth = not self.sphere or self.sphere.is_earth
            raise InputError(BOX_ON_GLOBE if is_earth else "tracks on a sphere take no box")
        findings = tuple(each for each in self.findings if each.code != "may_be_wrapped")
        return replace(self, box=new, findings=findings)

    def adding(self, *findings: Finding) -> Tracks:
        return replace(self, findings=(*self.findings, *findings))

    def noting(self, code: str, *notes: str) -> Tracks:
        return self.adding(*(rules.note(code, note) for note in notes))

    def knowing(self, **provenance: Any) -> Tracks:
        return replace(self, provenance=replace(self.provenance, **provenance))

    def with_findings(self) -> Tracks:
        """With what was learnt in making the frames."""
        if self.provenance.pending is None:
            return self
        return self.adding(*self.provenance.pending()).knowing(pending=None)

    def require_enough(self) -> None:
        least = fewest_points(self.box)
        if len(self.ids) < least:
            raise InputError(
                f"too few tracks: at least {least} points are needed, and there are {len(self.ids)}"
            )
        if len(self.times) < 2:
            raise InputError(f"at least 2 frames are needed, and there are {len(self.times)}")


def _reads_on_demand(source: Any) -> bool:
    """True of the arrays of h5py, zarr and the like, which need not fit in memory."""
    return (
        hasattr(source, "shape")
        and hasattr(source, "__getitem__")
        and not isinstance(source, (np.ndarray, np.generic))
    )


def _checked_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 3 or shape[2] != 2:
        hint = "; transpose it" if len(shape) == 3 and 2 in shape else ""
        if shape[2:] == (3,):
            hint += "; etec.read takes x, y and z, with sphere=True if they lie on a closed surface"
        raise InputError(f"positions must have shape (frames, points, 2), not {shape}{hint}")
    if shape[1] > MOST_POINTS:
        raise InputError(f"positions has {shape[1]} points; the limit is {MOST_POINTS}")
    return shape[0], shape[1]
