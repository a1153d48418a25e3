"""How much each edge between the tracks is stretched. docs/maps.md gives the method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import as_fields
from etec._base.options.syntax import with_options
from etec._io.parsing.lengths import METRES_PER_DEGREE
from etec._maps.found import Map, shared_fields
from etec._maps.smoothing import Smoother, nodes_of
from etec._maps.spans import recorded
from etec._record import webs
from etec._record.chunks import Flips
from etec._record.curves import Tracer, Triangulation
from etec._record.motion import Motion
from etec._record.record import Record, parts_of
from etec._results.printed import Rows
from etec._results.result import plane_of
from etec._tracks.export import Column, Columns, Lattice, place_columns, rate_unit
from etec._tracks.validate import one_of
from etec.flows._flow import limits_of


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
    _durations: Array | None = None  # unused; the released constructor takes it

    @property
    def durations(self) -> Array:
        """For each edge, the time that it was advected, which is the length of the span."""
        return np.full(len(self.edges), np.ptp(self.span))

    @cached_property
    def rates(self) -> Array:
        """For each track, the mean `log_stretch` of its edges, over the length of the span."""
        ends, size = self.edges.ravel(), len(self.ids)
        totals = np.bincount(ends, np.repeat(self.log_stretch, 2), size)
        return np.asarray(totals / (np.bincount(ends, minlength=size).clip(1) * np.ptp(self.span)))

    @cached_property
    def _smoother(self) -> Smoother:
        return Smoother(self._mesh.points, self._plane)

    def _columns(self) -> Columns:
        return self._by_track(self.ids, rate=_column(self.rates, self.time_unit))

    def to_xarray(self, grid: Any = False) -> Any:
        """Converts to xarray, from which `.to_netcdf` writes a file.

        Parameters
        ----------
        grid : bool, float or (x, y), default False
            False gives a rate for each track. True gives the smoothed map on a regular grid, so
            that one map can be subtracted from another. A number sets that grid's spacing, in the
            units of `points`, and two vectors set its nodes.

        Returns
        -------
        xarray.Dataset
            The variable "rate", with the summary as attributes. On a grid it is NaN on land, and
            where no track lasts the span.
        """
        if grid is False or grid is None:
            return super().to_xarray()
        return on_grid(self, grid).to_xarray()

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


def smoothed(field: Stretching, x: Array, y: Array) -> Array:
    return field._smoother.at(field.rates, x, y)  # noqa: SLF001


def on_grid(field: Stretching, grid: Any) -> Lattice:
    plane, points, spacing = plane_of(field), field.points, field._smoother.spacing  # noqa: SLF001
    if plane.box:
        points = points - plane.box.whole_periods(points - plane.box.periods.sum(axis=0) / 2)
    limits = plane.coast.raster[0] if plane.coast else limits_of(points)
    degree = plane.sphere.diameter * np.pi / 360 if plane.sphere else METRES_PER_DEGREE
    x, y = nodes_of(grid, limits, spacing / (degree if plane.projection else 1))
    rates = _column(smoothed(field, x, y), field.time_unit)
    return Lattice(place_columns(x, y, plane), {"rate": rates}, field.to_dict())


def _column(rates: Array, time_unit: str | None) -> Column:
    return Column(rates, "rate of stretching", rate_unit(time_unit))


def _backward_counts(motion: Motion, flips: Flips) -> tuple[Triangulation, Array]:
    if motion.last is None:
        raise InputError(
            "this record, from an older file, lacks the last frame that a backward map is drawn "
            "on; pass the tracks themselves"
        )
    turning = motion.turning and motion.turning.part([-1])
    mesh = Tracer(motion.last, motion.keys, motion.ids, motion.box, turning).triangulation()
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
        Of tracks that start and end, those that last the span are used.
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
    mesh, limbs = exact_counts(source, direction)
    logs, counts = motion.alone(motion.tracer.trace(None), flips)
    findings = motion.findings(logs, counts, flips, accepts=made.accepts, what="map")
    return Stretching(
        direction=direction,
        ids=source.ids,
        edges=mesh.edges[mesh.is_true],
        offsets=mesh.offsets[mesh.is_true],
        log_stretch=webs.logs_of_one_more(limbs)[mesh.is_true],
        **shared_fields(motion, mesh),
        **as_fields(findings),
    )
