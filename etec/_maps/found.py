"""What maps, sets and eddies share."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import span_text, span_values
from etec._base.errors import InputError
from etec._base.findings import Finding, remarks
from etec._maps.outline import outline_of
from etec._record.curves import Triangulation
from etec._record.motion import Motion
from etec._results.result import Printed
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
        """The summary, as plain values."""
        span = span_values(*self.span, self._plane.epoch)
        return {**span, "time_unit": self.time_unit, **self._judgement()}

    def _details(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def _extent(self) -> str:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("verdict", self._verdict()),
            *self._details(),
            ("data", f"{self._extent()}, {span_text(*self.span, self._plane.epoch)}"),
            *remarks(self),
        ]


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

    def _members(self, k: int) -> Array:
        if whole(k, f"the number of the {self._noun}", 0) >= len(self):
            raise InputError(
                f"there is no {self._noun} {k}: there are {len(self)}, numbered from 0"
            )
        return np.flatnonzero(self.labels == k)

    def ids(self, k: int) -> Array:
        """Of the members of number k."""
        return np.asarray(self.track_ids[self._members(k)])

    def outline(self, k: int, frame: int = 0) -> Array:
        """A (corners, 2) polygon round number k in one frame, in the coordinates of `points`.

        Should it have come apart there, this is round the largest piece. In a box it is in one
        piece, across any seam; a set that winds round the box is cut at one place.
        """
        polygon = outline_of(self._members(k), positions_of(self, frame), self._plane.box)
        return self._plane.shown(polygon)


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
