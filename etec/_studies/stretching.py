"""How much each edge between the tracks is stretched. docs/maps.md gives the method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import span_text, span_values
from etec._base.errors import Doubt, InputError
from etec._base.wording import per
from etec._record import webs
from etec._record.chunks import Flips
from etec._record.curves import Tracer, Triangulation
from etec._record.lasting import lasting
from etec._record.motion import Motion
from etec._record.record import Record, parts_of, record
from etec._results.diagnose import warn_of_faults
from etec._results.result import Report, as_warnings, verdict
from etec._tracks.plane import Plane
from etec._tracks.tracks import Tracks
from etec._tracks.validate import one_of
from etec.flows._tracers import opened


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Map(Report):
    """What a stretching map and coherent sets share."""

    span: tuple[float, float]
    time_unit: str | None
    warnings: list[str]
    notes: list[str]
    _cause: str | None
    _plane: Plane
    _mesh: Triangulation

    @property
    def reliable(self) -> bool:
        """False if any of the warnings undermines the result."""
        return self._cause is None

    @cached_property
    def points(self) -> Array:
        """The position of each track; in degrees if the data are longitude and latitude."""
        return self._plane.shown(self._mesh.points)

    def to_dict(self) -> dict[str, Any]:
        """The summary, as plain values."""
        return {
            "reliable": self.reliable,
            "verdict": verdict(self._cause),
            "tracks": len(self._mesh.points),
            **span_values(*self.span, self._plane.epoch),
            "time_unit": self.time_unit,
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def _details(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("verdict", verdict(self._cause)),
            *self._details(),
            (
                "data",
                f"{len(self._mesh.points)} tracks, {span_text(*self.span, self._plane.epoch)}",
            ),
            *(("note", note) for note in self.notes),
            *(("warning", warning) for warning in self.warnings),
        ]


def mesh_of(found: Map) -> Triangulation:
    return found._mesh


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stretching(Map):
    """The outcome of `etec.stretching`.

    Attributes:
        direction: "forward", on the first frame, or "backward", on the last.
        ids: Of the tracks used, in the order of `points` and `rates`.
        edges: That frame's Delaunay edges, as two rows of `points` each.
        offsets: The whole periods of each edge, as a `Band` has them.
        log_stretch: For each edge, ln(1 + n), where the edge, carried to the other end of the
            span, crosses the Delaunay edges there n times.
        span: The first and the last time.
        warnings: Reasons to distrust the map, each with what to do.
        notes: What was done to the data on the way.
    """

    direction: str
    ids: Array
    edges: Array
    offsets: Array
    log_stretch: Array

    @cached_property
    def rates(self) -> Array:
        """For each track, the mean `log_stretch` of its edges, per unit time."""
        ends, size = self.edges.ravel(), len(self.ids)
        totals = np.bincount(ends, np.repeat(self.log_stretch, 2), size)
        return np.asarray(totals / np.bincount(ends, None, size).clip(1) / np.ptp(self.span))

    def to_dict(self) -> dict[str, Any]:
        low, usual, high = np.quantile(self.rates, (0.1, 0.5, 0.9)).tolist()
        rates = {"10%": low, "median": usual, "90%": high}
        return {
            "direction": self.direction,
            "edges": len(self.edges),
            "rates": rates,
            **super().to_dict(),
        }

    def _details(self) -> list[tuple[str, str]]:
        low, usual, high = self.to_dict()["rates"].values()
        frame = "first" if self.direction == "forward" else "last"
        return [
            ("map", f"{self.direction}, on the {len(self.edges)} edges of the {frame} frame"),
            (
                "rates",
                f"median {usual:.3g} {per(self.time_unit)}; 80% lie from {low:.3g} to {high:.3g}",
            ),
        ]


def recorded(
    source: Any, times: Any, chunks: int, executor: Any, every: int, progress: bool, **options: Any
) -> tuple[Record, Tracks | None]:
    """`options` are box, wrapped, tracers, start and end."""
    if not isinstance(source, Record):
        span = options.pop("start"), options.pop("end")
        data = lasting(opened(source, times, **options, span=span), progress)
        return record(data, None, chunks, executor, every=every, progress=progress), data
    if given := [
        name
        for name, value in {
            "times": times,
            "every": None if every == 1 else every,
            **options,
        }.items()
        if value is not None
    ]:
        raise InputError(
            f"a record holds no positions between its ends, so it takes no {given[0]}=; pass the "
            "tracks themselves"
        )
    return source, None


def _backward_counts(motion: Motion, flips: Flips) -> tuple[Triangulation, Array]:
    if motion.last is None:
        raise InputError(
            "this record, from an older file, lacks the last frame that a backward map is drawn "
            "on; pass the tracks themselves"
        )
    mesh = Tracer(motion.last, motion.keys, motion.ids, motion.box).triangulation()
    keys = flips.edges if flips.offsets is None else np.hstack([flips.edges, flips.offsets])
    order = np.lexsort(keys.T[::-1])
    if not np.array_equal(flips.edges[order][mesh.is_true], mesh.edges[mesh.is_true]):
        raise InputError("the record's last frame does not fit its flips")
    return mesh, webs.pushed(motion.tracer.trace(None).counts, flips.rows, False)[order]


def exact_counts(source: Record, direction: str) -> tuple[Triangulation, Array]:
    """The mesh, and the crossings of each of its edges, in limbs."""
    motion, flips = parts_of(source)
    if direction == "backward":
        return _backward_counts(motion, flips)
    # Crossings are symmetric: a first edge, carried forward, crosses the last frame's web as
    # often as that web, carried back, crosses it.
    web = -flips.is_true.astype(np.int64)
    return motion.tracer.triangulation(), webs.pushed(web, flips.rows, True)


def shared_fields(motion: Motion, mesh: Triangulation) -> dict[str, Any]:
    return {
        "span": (float(motion.times[0]), float(motion.times[-1])),
        "time_unit": motion.time_unit,
        "_plane": motion.plane,
        "_mesh": mesh,
    }


def doubts_of(motion: Motion, flips: Flips, web: tuple[Array, Array]) -> list[Doubt]:
    """Those of the entropy, from the series of the web and its last counts. An error that leaves
    the entropy as it is still marks a map, round its own track."""
    warn_of_faults(motion.excused)
    return motion.excused + motion.doubts(web[0], motion.line(web[0], None), web[1], None, flips)


def stretching(
    positions: Any,
    times: Any = None,
    chunks: int = 1,
    executor: Any = None,
    *,
    direction: str = "forward",
    start: Any = None,
    end: Any = None,
    tracers: Any = None,
    every: int = 1,
    progress: bool = False,
    box: Any = None,
    wrapped: bool | None = None,
) -> Stretching:
    """Maps where the flow stretches and where it does not, from the tracks alone.

    Args:
        positions: What `etec.record` takes, or a `Record`. Of tracks that start and end, those
            that last the span are used.
        direction: "forward" maps, on the first frame, what is about to be stretched. "backward"
            maps, on the last, what has been brought together from far apart.
        start, end: The span, as times, or as dates if the data have them; by default the data's.
        times, chunks, executor, tracers, every, progress, box, wrapped: As in `etec.record`.
    """
    one_of(direction, "direction", ("forward", "backward"))
    options = {"box": box, "wrapped": wrapped, "tracers": tracers, "start": start, "end": end}
    source = recorded(positions, times, chunks, executor, every, progress, **options)[0]
    (motion, flips), (mesh, limbs) = parts_of(source), exact_counts(source, direction)
    logs = webs.logs_of_one_more(limbs)[mesh.is_true]
    return Stretching(
        direction=direction,
        ids=motion.ids,
        edges=mesh.edges[mesh.is_true],
        offsets=mesh.offsets[mesh.is_true],
        log_stretch=logs,
        notes=list(motion.notes),
        **shared_fields(motion, mesh),
        **as_warnings(doubts_of(motion, flips, motion.alone(motion.tracer.trace(None), flips))),
    )
