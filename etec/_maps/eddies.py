"""Eddies, from the tracks alone. docs/eddies.md gives the method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etec._band.judge import assess_tracks
from etec._base.arrays import Array
from etec._base.errors import InputError, count_of
from etec._base.findings import as_fields, rules
from etec._base.options.syntax import with_options
from etec._io.parsing.lengths import METRES_PER_DEGREE
from etec._kernel.boxes.box import Space, gap_between, step_between
from etec._maps.again import coming_back
from etec._maps.found import Groups, outlines_of
from etec._maps.outline import area_of, rounded_outline
from etec._maps.spans import Span
from etec._maps.winding import FEWEST, first_mesh, whirls_in
from etec._record.record import Record
from etec._results.printed import Rows
from etec._tracks.export import Column, Columns, place_columns
from etec._tracks.names import require_all_in_range
from etec._tracks.projections import Sphere, log_scales
from etec._tracks.validate import whole
from etec.flows._prepare import prepare

SENSES = {True: "counterclockwise", False: "clockwise"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Eddies(Groups):
    """Groups of tracks that wind round a common centre. `etec.eddies` finds them.

    Its length is the number of eddies.

    Attributes
    ----------
    labels : array of int
        For each track used, its eddy: 0, 1, ... by size, or -1 for none.
    track_ids : array
        The ids of those tracks, in the order of `labels` and `points`.
    turns : array
        How often each eddy's median member goes round its centre in the span. It is positive if
        counterclockwise, with y upward, or on a sphere as seen from outside.
    times : array
        The time of each frame.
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
    >>> tracks = etec.flows.DoubleGyre(epsilon=0).trajectories(200, duration=40, seed=0)
    >>> sorted((etec.eddies(tracks).turns > 0).tolist())  # they turn opposite ways
    [False, True]
    """

    turns: Array
    _weights: Array  # of each track in its eddy's centre

    _noun = "eddy"

    @cached_property
    def _paths(self) -> Array:
        """(eddies, frames, 2), as the data have positions."""
        assert self._data is not None
        members, box = np.flatnonzero(self.labels >= 0), self._plane.box
        if not len(members):
            return np.empty((0, len(self.times), 2))
        rows = [np.flatnonzero(self.labels[members] == k) for k in range(len(self))]
        parts, space = [], self._plane.space
        for _, block in self._data.subset(tracks=members).blocks():
            xy = block.xy[block.starts[0] : block.starts[-1]].reshape(len(block), -1, 2)
            parts.append(
                [_centre_of(xy[:, own], self._weights[members[own]], space) for own in rows]
            )
        paths: Array = np.concatenate(parts, axis=1)
        if box:
            steps = step_between(paths[:, :-1], paths[:, 1:], box)
            paths[:, 1:] = paths[:, :1] + np.cumsum(steps, axis=1)
        return paths

    @cached_property
    def centres(self) -> Array:
        """Of each eddy at the start, in the coordinates of `points`."""
        return self._plane.shown(self._paths[:, 0])

    def _scales(self, xy: Array) -> Array:
        """True lengths for a unit of x and of y."""
        if self._plane.in_degrees:
            return METRES_PER_DEGREE * np.cos(np.radians(xy[:, 1:]) * (1, 0))
        shrunk = np.exp(-log_scales(xy)) if self._plane.projection else np.ones(len(xy))
        return np.asarray(shrunk[:, None] * (1, 1))

    @cached_property
    def radii(self) -> Array:
        """Of a circle as large as each outline at the start; in metres on the globe."""
        outlines = outlines_of(self, self._mesh.points)
        if sphere := self._plane.sphere:
            about = map(sphere.about, self._paths[:, 0], outlines)
            reach = np.sqrt(np.abs([area_of(outline) for outline in about]) / np.pi)
            return np.asarray(sphere.diameter * np.arctan(reach / sphere.diameter))
        areas = [area_of(outline) for outline in outlines]
        return np.asarray(np.sqrt(areas * self._scales(self._paths[:, 0]).prod(axis=1) / np.pi))

    @cached_property
    def drifts(self) -> Array:
        """How far each centre ends from where it starts; in metres on the globe."""
        first, last = self._paths[:, 0], self._paths[:, -1]
        if self._plane.sphere:
            return self._plane.sphere.arcs(first, last)
        return np.asarray(np.hypot(*((last - first) * self._scales((first + last) / 2)).T))

    def _outline(self, members: Array, xy: Array) -> Array:
        return rounded_outline(members, xy, self._plane.box)

    def path(self, k: int) -> Array:
        """Follows the centre of one eddy.

        Parameters
        ----------
        k : int
            The eddy's number, from 0.

        Returns
        -------
        array of shape (frames, 2)
            The centre at each of `times`. It does not jump at the edge of a periodic box.
        """
        self._members(k)
        return self._plane.shown(self._paths[k].copy())

    def table(self) -> Any:
        """Lists the eddies, one to a row.

        Returns
        -------
        pandas.DataFrame
            The size, centre, radius, sense, turns and drift of each, indexed by its number.
        """
        import pandas as pd

        x, y = self.centres.T
        names = ["size", "radius", "sense", "turns", "drift"]
        table = pd.DataFrame(self.to_dict()["eddies"], columns=names).rename_axis("eddy")
        for k, (name, column) in enumerate(place_columns(x, y, self._plane).items()):
            table.insert(1 + k, name, column.values)
        return table

    def _columns(self) -> Columns:
        turns = Column(np.append(self.turns, 0)[self.labels], "counterclockwise turns of the eddy")
        eddy = Column(self.labels, "eddy, or -1 for none")
        return self._by_track(self.track_ids, eddy=eddy, turns=turns)

    def to_dict(self) -> dict[str, Any]:
        rows = np.column_stack([self.centres, self.radii, self.turns, self.drifts]).tolist()
        found = [
            {"size": len(ids), "centre": [x, y], "radius": radius, "sense": SENSES[turns > 0]}
            | {"turns": turns, "drift": drift, "ids": ids}
            for k, (x, y, radius, turns, drift) in enumerate(rows)
            for ids in [self.ids(k).tolist()]
        ]
        return {"eddies": found, **super().to_dict()}

    def _answer(self) -> str:
        counts = np.count_nonzero(self.turns > 0), np.count_nonzero(self.turns < 0)
        found = f"{len(self)} ({counts[0]} counterclockwise, {counts[1]} clockwise)"
        return f"Eddies: {found if len(self) else 'none'}"

    def _table(self) -> Rows:
        def length(value: float) -> str:
            if self._plane.is_on_earth:
                return f"{value / 1000:.{0 if value >= 10_000 else 2}f} km"
            return f"{value:.3g} {self._plane.units.length or ''}".strip()

        return [
            (
                f"eddy {k}",
                f"{row['size']} tracks from ({row['centre'][0]:.4g}, {row['centre'][1]:.4g}); "
                f"radius {length(row['radius'])}; {abs(row['turns']):.1f} turns {row['sense']}; "
                f"drifts {length(row['drift'])}",
            )
            for k, row in enumerate(self.to_dict()["eddies"])
        ]


def _centre_of(paths: Array, weights: Array, space: Space | None) -> Array:
    """Of (frames, tracks, 2) positions."""
    if isinstance(space, Sphere):
        return space.mapped(weights @ space.places(paths))
    gaps = gap_between(paths[:, :1], paths, space)
    return np.asarray(paths[:, 0] + weights @ gaps / weights.sum())


@with_options
def eddies(
    positions: Any,
    times: Any = None,
    *,
    min_size: int | None = None,
    progress: bool = False,
    **reading: Any,
) -> Eddies:
    """Finds the groups of tracks that wind round a common centre, and stay by it.

    Parameters
    ----------
    min_size : int, optional
        The fewest tracks in an eddy. By default 4.
    start : float, str or date, optional
        With `end`, the span of time. By default the whole record, or if few tracks last that long,
        a span that half of them last.

    Returns
    -------
    Eddies
        The eddy of each track, and the path and the turns of each eddy.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.DoubleGyre(epsilon=0).trajectories(200, duration=40, seed=0)
    >>> len(etec.eddies(tracks))
    2
    """
    fewest = FEWEST if min_size is None else whole(min_size, "min_size", 3)
    if isinstance(positions, Record):
        raise InputError(
            "a record holds no positions between its ends, so it does not show how tracks wind; "
            "pass the tracks themselves"
        )
    is_shared = isinstance(positions, Span)
    span = positions if is_shared else Span(prepare(positions, times, **reading), progress)
    prepared, data, own = span.prepared, span.data, []
    data.require_enough()
    require_all_in_range(data)
    seen = whirls_in(data, mesh := first_mesh(data), fewest)
    if (whirls := coming_back(seen, prepared, data, fewest)) is None:
        note = "The small eddies may be chance: the tracks are too few or too rough to test them."
        whirls, own = seen, [rules.note("grouping", note)]
    elif lost := len(seen) - len(whirls):
        note = (
            f"Left out {count_of(lost, 'small group')} that did not come back with other tracers."
        )
        own.append(rules.note("grouping", note))
    turns = np.array([whirl.usual_turns for whirl in whirls])
    labels, weights = np.full(len(data.ids), -1), np.zeros(len(data.ids))
    for k, whirl in enumerate(whirls):
        labels[whirl.tracks], weights[whirl.tracks] = k, np.abs(whirl.turns).clip(1) ** 2
    if not seen:
        note = (
            f"No {fewest} tracks go once round a centre and stay by it. An eddy must last the "
            "span, and turn once in it; another span, or more tracks, may show some."
        )
        own.append(rules.note("grouping", note))
    quickest = np.abs(turns).max(initial=0) / (len(data.times) - 1)
    if quickest > rules.turns_too_fast.turns:
        own.append(rules.turns_too_fast(turns=quickest))
    findings = assess_tracks(prepared, data, "list of eddies", *own)
    return Eddies(
        labels=labels,
        track_ids=data.ids,
        turns=turns,
        times=data.times,
        _weights=weights,
        _data=data,
        _last=None,
        span=(float(data.times[0]), float(data.times[-1])),
        time_unit=data.time_unit,
        _plane=data.plane,
        _mesh=mesh,
        **as_fields(findings),
    )
