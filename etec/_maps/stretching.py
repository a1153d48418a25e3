"""How much each edge between the tracks is stretched. docs/maps.md gives the method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._base.findings import as_fields, rules
from etec._base.options.syntax import with_options
from etec._maps.exiting import shorter_spans
from etec._maps.found import Map, shared_fields
from etec._maps.spans import recorded
from etec._record import webs
from etec._record.chunks import Flips
from etec._record.curves import Tracer, Triangulation
from etec._record.motion import Motion
from etec._record.record import Record, parts_of, record
from etec._results.printed import Rows
from etec._tracks.export import Column, Columns, rate_unit
from etec._tracks.tracks import Tracks
from etec._tracks.validate import one_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stretching(Map):
    """A map of where the flow stretches. `etec.stretching` makes one.

    Attributes
    ----------
    direction : str
        "forward", on the first frame, or "backward", on the last.
    ids : array
        The ids of the tracks used, in the order of `points` and `rates`.
    edges : array of shape (M, 2)
        The pairs of neighbours in that frame (its Delaunay edges), as rows of `points`.
    offsets : array of shape (M, 2)
        The whole periods of each edge, as `Band.offsets` has them.
    log_stretch : array of shape (M,)
        For each edge, ln(1 + n), where the edge, advected to the other end of the span, crosses the
        Delaunay edges there n times.
    span : (float, float)
        The first and the last time.
    time_unit : str or None
        The unit of the times, such as "second"; rates are per this unit.
    findings : list of Finding
        What was found in the data, and done to them. `reliable`, `warnings` and `notes` follow from
        these.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
    >>> etec.stretching(tracks).rates.shape
    (100,)
    """

    direction: str
    ids: Array
    edges: Array
    offsets: Array
    log_stretch: Array
    _durations: Array | None = None

    @property
    def durations(self) -> Array:
        """For each edge, the time that it was advected: less than the span if an end leaves."""
        whole = np.full(len(self.edges), np.ptp(self.span))
        return whole if self._durations is None else self._durations

    @cached_property
    def rates(self) -> Array:
        """For each track, the `log_stretch` of its edges over their `durations`, each summed."""
        ends, size = self.edges.ravel(), len(self.ids)
        totals = np.bincount(ends, np.repeat(self.log_stretch, 2), size)
        times = np.bincount(ends, np.repeat(self.durations, 2), size)
        return np.asarray(totals / np.where(times, times, 1))

    def _columns(self) -> Columns:
        rates = Column(self.rates, "rate of stretching", rate_unit(self.time_unit))
        return self._by_track(self.ids, rate=rates)

    def to_dict(self) -> dict[str, Any]:
        low, usual, high = np.quantile(self.rates, (0.1, 0.5, 0.9)).tolist()
        rates = {"10%": low, "median": usual, "90%": high}
        return {
            "direction": self.direction,
            "edges": len(self.edges),
            "rates": rates,
            **super().to_dict(),
        }

    def _answer(self) -> str:
        (low, usual, high), units = self.to_dict()["rates"].values(), self._plane.units
        rates = f"median {units.rate(usual)}; 80% of the tracks lie from {units.rates(low, high)}"
        return f"Local stretching, {self.direction}: {rates}"

    def _details(self) -> Rows:
        frame = "first" if self.direction == "forward" else "last"
        return [("map", f"on the {len(self.edges)} edges of the {frame} frame")]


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
    # Crossings are symmetric: a first edge, advected forward, crosses the last frame's web as
    # often as that web, advected back, crosses it.
    web = -flips.is_true.astype(np.int64)
    return motion.tracer.triangulation(), webs.pushed(web, flips.rows, True)


def _advected_edges(source: Record, direction: str) -> tuple[Triangulation, Array]:
    """The mesh, and for each of its true edges the logarithm of its stretch, and the time."""
    mesh, limbs = exact_counts(source, direction)
    logs = webs.logs_of_one_more(limbs)[mesh.is_true]
    return mesh, np.stack([logs, np.full(len(logs), np.ptp(source.times))], axis=1)


def _keys(mesh: Triangulation, ids: Array) -> list[tuple[Any, ...]]:
    ends, offsets = ids[mesh.edges[mesh.is_true]].T.tolist(), mesh.offsets[mesh.is_true].T.tolist()
    return list(zip(*ends, *offsets, strict=True))


@with_options
def stretching(
    positions: Any,
    times: Any = None,
    chunks: int = 1,
    executor: Any = None,
    *,
    direction: str = "forward",
    every: int = 1,
    progress: bool = False,
    **reading: Any,
) -> Stretching:
    """Maps where the flow stretches and where it does not, from the tracks alone.

    Parameters
    ----------
    positions : Record, or as for `etec.record`
        Of tracks that start and end, those that last the span are used; and if that leaves blanks,
        the others while they last.
    direction : {"forward", "backward"}, default "forward"
        "forward" maps, on the first frame, what is about to be stretched. "backward" maps, on the
        last, what has been brought together from far apart.
    start : float, str or date, optional
        With `end`, the span of time. By default the whole record, or if few tracks last that long,
        a span that half of them last.

    Returns
    -------
    Stretching
        A rate of stretching for each track.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(300, duration=10, seed=0)
    >>> etec.stretching(tracks).to_dataframe().columns.tolist()
    ['id', 'x', 'y', 'rate']
    """
    one_of(direction, "direction", ("forward", "backward"))
    made = recorded(positions, times, chunks, executor, every, progress, **reading)
    (motion, flips), source = parts_of(made.record), made.record
    mesh, values = _advected_edges(source, direction)
    logs, counts = motion.alone(motion.tracer.trace(None), flips)
    findings = motion.findings(logs, counts, flips, accepts=made.accepts, what="map")
    spans = iter(list[Tracks]())
    if made.everything and made.data:
        spans = shorter_spans(made.everything, made.data, direction == "backward")
    for shorter in spans:
        earlier = _keys(mesh, source.ids), values
        source = record(shorter, None, chunks, executor, every=len(shorter.times))
        mesh, values = _advected_edges(source, direction)
        # An edge between many tracks is also one between any fewer that include its ends.
        known = dict(zip(*earlier, strict=True))
        values = np.array(list(map(known.get, _keys(mesh, source.ids), values)))
    if added := len(source.ids) - len(motion.ids):
        note = f"Added {count_of(added, 'track')} that do not last, for as long as they do."
        findings.append(rules.note("selection", note))
    return Stretching(
        direction=direction,
        ids=source.ids,
        edges=mesh.edges[mesh.is_true],
        offsets=mesh.offsets[mesh.is_true],
        log_stretch=values[:, 0].copy(),
        _durations=values[:, 1].copy(),
        **shared_fields(motion, mesh),
        **as_fields(findings),
    )
