"""What maps, sets and eddies share."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import span_values
from etec._base.errors import InputError
from etec._base.findings import Finding
from etec._maps.outline import outline_of
from etec._record.curves import Triangulation
from etec._record.motion import Motion
from etec._results.printed import Printed
from etec._tracks.export import Column, Columns, id_column, place_columns
from etec._tracks.plane import Plane
from etec._tracks.tracks import Tracks
from etec._tracks.validate import whole

MOST_LISTED = 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Found(Printed):
    span: tuple[float, float]
    time_unit: str | None
    findings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field()
    notes: list[str] = field()
    _cause: str | None = field()
    _plane: Plane

    def to_dict(self) -> dict[str, Any]:
        """Sums it up in plain values, as `--json` prints them.

        Returns
        -------
        dict
            What was found, the span and its units, the verdict and the findings.
        """
        span = span_values(*self.span, self._plane.epoch)
        units = {"time_unit": self.time_unit, "length_unit": self._plane.units.length}
        return {**span, **units, **self._judgement()}

    def _extent(self) -> str:
        raise NotImplementedError

    def _read(self) -> str:
        return f"Used {self._extent()}, over {self._plane.span_text(*self.span)}."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Map(Found):
    """On the tracks of one frame."""

    _mesh: Triangulation

    @cached_property
    def points(self) -> Array:
        """The position of each track; in degrees if the data are longitude and latitude."""
        return self._plane.shown(self._mesh.points)

    def to_dict(self) -> dict[str, Any]:
        return {"tracks": len(self._mesh.points), **super().to_dict()}

    def _extent(self) -> str:
        return f"{len(self._mesh.points)} tracks"

    def _by_track(self, ids: Array, **results: Column) -> Columns:
        places = place_columns(self.points[:, 0], self.points[:, 1], self._plane)
        return {"id": id_column(ids), **places, **results}


def mesh_of(found: Map) -> Triangulation:
    return found._mesh


def shared_fields(motion: Motion, mesh: Triangulation) -> dict[str, Any]:
    return {
        "span": (float(motion.times[0]), float(motion.times[-1])),
        "time_unit": motion.time_unit,
        "_plane": motion.plane,
        "_mesh": mesh,
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Groups(Map):
    labels: Array
    track_ids: Array
    times: Array
    _data: Tracks | None
    _last: Array | None

    _noun: ClassVar[str]

    def __len__(self) -> int:
        return int(self.labels.max(initial=-1)) + 1

    def _opening(self, in_command: bool) -> list[str]:
        return super()._opening(in_command) + why_none(self)

    def _members(self, k: int) -> Array:
        if whole(k, f"the number of the {self._noun}", 0) >= len(self):
            raise InputError(
                f"there is no {self._noun} {k}: there are {len(self)}, numbered from 0"
            )
        return np.flatnonzero(self.labels == k)

    def ids(self, k: int) -> Array:
        """Lists the members of one group.

        Parameters
        ----------
        k : int
            The group's number, from 0.

        Returns
        -------
        array
            The ids of its tracks.
        """
        return np.asarray(self.track_ids[self._members(k)])

    def outline(self, k: int, frame: int = 0) -> Array:
        """Draws a polygon round one group.

        A set's is round its largest piece. An eddy's is smooth, and leaves out its filaments. In a
        periodic box it is in one piece, across the box's edge; a group that winds round the box is
        cut at one place.

        Parameters
        ----------
        k : int
            The group's number, from 0.
        frame : int, default 0
            The number of the frame.

        Returns
        -------
        array of shape (corners, 2)
            The polygon, in the coordinates of `points`.
        """
        return self._plane.shown(_outline_in(self, k, positions_of(self, frame)))

    def _outline(self, members: Array, xy: Array) -> Array:
        return outline_of(members, xy, self._plane.box)


def _outline_in(found: Groups, k: int, xy: Array) -> Array:
    members, sphere = found._members(k), found._plane.sphere
    if sphere is None:
        return found._outline(members, xy)
    centre = sphere.mapped(sphere.places(xy[members]).mean(axis=0))
    return sphere.about(-centre, found._outline(members, sphere.about(centre, xy)))


def outlines_of(found: Groups, xy: Array) -> list[Array]:
    return [_outline_in(found, k, xy) for k in range(len(found))]


def why_none(found: Groups) -> list[str]:
    notes = [finding.message for finding in found.findings if finding.code == "grouping"]
    return [] if len(found) else notes


def positions_of(sets: Groups, frame: int) -> Array:
    """As the data have them."""
    count = len(sets.times)
    if not isinstance(frame, (int, np.integer)) or not -count <= frame < count:
        raise InputError(f"frame must be the number of one of the {count} frames, not {frame!r}")
    if frame % count == 0:
        return sets._mesh.points
    if sets._data is not None:
        return sets._data.frame(frame)[1]
    if frame % count < count - 1 or sets._last is None:
        raise InputError(
            f"these sets are from a record, which holds no positions for frame {frame}; find them "
            "from the tracks themselves"
        )
    return sets._last
