"""Tracks on one clock, as callers see them."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import Finding, Judged, offering, rules
from etec._base.options.docstrings import documented
from etec._base.units import Units
from etec._kernel.boxes.box import as_box
from etec._tracks.export import Columns, Tabular
from etec._tracks.interchange import as_columns, as_dataset
from etec._tracks.region import cropped
from etec._tracks.tracks import Tracks
from etec._tracks.validate import whole


@documented
class Trajectories(Tabular):
    """The positions of some points at some times.

    Parameters
    ----------
    positions : array of shape (frames, points, 2)
        x and y. NaN or a mask marks a point as absent.
    ids : sequence, optional
        The name of each track, kept as `.ids`. By default 0, 1, 2, ...
    time_unit : str, optional
        The unit of `times`, such as "second" or "frame", kept as `.time_unit`.
    length_unit : str, optional
        The unit of the positions, such as "μm", for axes and exports.
    notes : iterable of str, optional
        Remarks that every result repeats, kept as `.notes`. `etec.read` gives one for each decision
        that it made.

    Examples
    --------
    >>> import etec
    >>> etec.Trajectories([[(0, 0), (1, 0)], [(0, 1), (1, 1)]], [0, 0.5], time_unit="second")
    <Trajectories: 2 tracks, 2 frames, t = 0 to 0.5 seconds>
    """

    def __init__(
        self,
        positions: Any,
        times: Any = None,
        ids: Any = None,
        *,
        time_unit: str | None = None,
        length_unit: str | None = None,
        notes: Iterable[str] = (),
        box: Any = None,
        wrapped: bool = True,
    ) -> None:
        """`positions` is (frames, points, 2), with NaN or a mask where a point is absent.

        `box` and `wrapped` are as in `etec.run`.
        """
        if isinstance(positions, Tracks):
            tracks = positions
        else:
            box = as_box(box, wrapped)
            tracks = Tracks.checked(positions, times, ids, time_unit)
            tracks = replace(tracks, findings=rules.with_notes((), notes), box=box)
            tracks = tracks.knowing(units=Units(length_unit))
        self._tracks = tracks
        self.times: Array = tracks.times.copy()
        self.ids: Array = tracks.ids.copy()
        self.time_unit = tracks.time_unit
        self.length_unit = tracks.provenance.units.length
        self.notes = Judged(tracks.findings).notes

    def _record(self) -> Tracks:
        """With any changes that the caller has made to the attributes."""
        record = replace(self._tracks, times=self.times, ids=self.ids, time_unit=self.time_unit)
        record = replace(record, findings=rules.with_notes(record.findings, self.notes))
        record = record.knowing(units=replace(record.provenance.units, length=self.length_unit))
        has_its_dates = np.array_equal(self.times, self._tracks.times)
        return record if has_its_dates else record.knowing(epoch=None)

    @property
    def findings(self) -> list[Finding]:
        """The notes, and any warnings from reading. Only a run searches for errors of tracking."""
        return offering(self._record().findings, lambda remedy: remedy.keys() <= {"box", "axes"})

    @property
    def box(self) -> tuple[Any, Any] | None:
        """The periodic box: (Lx, Ly) with None for an open direction, or two lattice vectors."""
        return self._tracks.box.given if self._tracks.box else None

    @property
    def wrapped(self) -> bool:
        """Whether, in a box, each step goes to the nearest image."""
        return self._tracks.box.wrapped if self._tracks.box else True

    @property
    def positions(self) -> Array:
        """(frames, points, 2), NaN where a point is absent. Built on first use if need be.

        Longitudes and latitudes that were read are projected to metres. Tracks that were read as
        x, y and z on a sphere, and tracers round the globe, are in degrees.
        """
        return self._dense

    @cached_property
    def _dense(self) -> Array:
        frames = self._tracks.frames
        positions, source = (
            self._tracks.plane.given(frames.dense()),
            getattr(frames, "source", None),
        )
        if not (isinstance(source, np.ndarray) and np.may_share_memory(positions, source)):
            positions.flags.writeable = False  # a run would not see changes to a copy
        return positions

    @property
    def z(self) -> Array | None:
        """(frames, points): the third coordinate as it was read, if there is one that varies."""
        depth = self._tracks.provenance.depth
        return np.array(depth.frames.dense()[..., 2]) if depth else None

    @property
    def present(self) -> Array:
        """How many points each frame has."""
        return self._record().present()

    def frame(self, index: int) -> tuple[Array, Array]:
        """Gives the points that are present in one frame.

        Parameters
        ----------
        index : int
            The number of the frame, from 0.

        Returns
        -------
        ids : array of shape (N,)
            Their ids.
        positions : array of shape (N, 2)
            Where they are.
        """
        ids, xy = self._record().frame(index)
        return ids, self._tracks.plane.given(xy)

    @documented
    def select(
        self,
        start: Any = None,
        end: Any = None,
        *,
        ids: Iterable[Any] | None = None,
        stride: int = 1,
        region: Any = None,
    ) -> Trajectories:
        """Takes a part of the tracks.

        Parameters
        ----------
        ids : iterable, optional
            The tracks to keep. By default, all.
        stride : int, default 1
            Keep one frame in so many.
        region : ((x_low, x_high), (y_low, y_high)) or array of shape (corners, 2), optional
            Keep only positions in this rectangle, with None for no limit, or in this polygon. It is
            in degrees if the data were. A periodic box is opened along each axis that has limits.

        Returns
        -------
        Trajectories
            That part. Frames at `start` and `end` themselves are kept.
        """
        record = self._record()
        frames = record.between(start, end, whole(stride, "stride"))
        tracks = None
        if ids is not None:
            number = {name: track for track, name in enumerate(self.ids.tolist())}
            try:
                tracks = np.unique(np.array([number[name] for name in ids], np.int64))
            except KeyError as error:
                raise InputError(f"there is no track with id {error.args[0]!r}") from None
        other = copy.copy(self)  # a subclass stays one
        vars(other).pop("_dense", None)
        record = record.subset(frames, tracks)
        Trajectories.__init__(other, record if region is None else cropped(record, region))
        return other

    def _columns(self) -> Columns:
        return as_columns(self._record())

    def _summary(self) -> dict[str, Any]:
        units = {"time_unit": self.time_unit, "length_unit": self.length_unit}
        return {**units, "box": self.box, "notes": self.notes}

    def to_xarray(self) -> Any:
        """Converts to xarray, from which `.to_netcdf` writes a file.

        Returns
        -------
        xarray.Dataset
            Trajectories in the CF conventions, which `etec.read` gives back as they are.
        """
        return as_dataset(self._record())

    def __repr__(self) -> str:
        span = f", t = {self.times[0]:g} to {self.times[-1]:g}" if len(self.times) else ""
        unit = f" {self.time_unit}s" if self.time_unit else ""
        box = f", in the box {self.box}" if self.box else ""
        box += ", on a sphere" * bool(self._tracks.sphere)
        return f"<Trajectories: {len(self.ids)} tracks, {len(self.times)} frames{span}{unit}{box}>"


def as_record(data: Trajectories) -> Tracks:
    """The one way in. `Trajectories(tracks)` is the way out."""
    return data._record()  # noqa: SLF001
