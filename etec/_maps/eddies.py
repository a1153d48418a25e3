"""Eddies, from the tracks alone. docs/eddies.md gives the method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from etec._band.judge import assess_tracks
from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import as_fields, rules
from etec._base.options.syntax import with_options
from etec._kernel.boxes.box import Box, gap_between, step_between
from etec._maps.found import MOST_LISTED, Groups
from etec._maps.spans import in_span
from etec._maps.winding import FEWEST, whirls_in
from etec._record.chunks import first_keys
from etec._record.curves import Tracer
from etec._record.lasting import lasting
from etec._record.record import Record
from etec._results.printed import Rows
from etec._tracks.export import Column, Columns
from etec._tracks.names import require_all_in_range
from etec._tracks.validate import whole
from etec.flows._prepare import prepare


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
        counterclockwise, with y upward.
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
    def centres(self) -> Array:
        """Of each eddy at the start, in the coordinates of `points`."""
        first, box = self._mesh.points[None], self._plane.box
        members = map(self._members, range(len(self)))
        found = [_centre_of(first[:, m], self._weights[m], box) for m in members]
        return self._plane.shown(np.reshape(found, (-1, 2)))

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
        assert self._data is not None
        members, box = self._members(k), self._plane.box
        paths = self._data.subset(tracks=members).frames.dense()
        path = _centre_of(paths, self._weights[members], box)
        if box:
            path[1:] = path[0] + np.cumsum(step_between(path[:-1], path[1:], box), axis=0)
        return self._plane.shown(path)

    def _columns(self) -> Columns:
        turns = Column(np.append(self.turns, 0)[self.labels], "counterclockwise turns of the eddy")
        eddy = Column(self.labels, "eddy, or -1 for none")
        return self._by_track(self.track_ids, eddy=eddy, turns=turns)

    def to_dict(self) -> dict[str, Any]:
        rows = enumerate(zip(self.centres.tolist(), self.turns.tolist(), strict=True))
        found = [
            {"size": len(ids), "centre": centre, "turns": turns, "ids": ids}
            for k, (centre, turns) in rows
            for ids in [self.ids(k).tolist()]
        ]
        return {"eddies": found, **super().to_dict()}

    def _answer(self) -> str:
        counts = np.count_nonzero(self.turns > 0), np.count_nonzero(self.turns < 0)
        found = f"{len(self)} ({counts[0]} counterclockwise, {counts[1]} clockwise)"
        return f"Eddies: {found if len(self) else 'none'}"

    def _table(self) -> Rows:
        rows = []
        for k, ((x, y), turns) in enumerate(zip(self.centres, self.turns[:MOST_LISTED])):  # noqa: B905
            size = len(self._members(k))
            rows.append((f"eddy {k}", f"{size} tracks from ({x:.4g}, {y:.4g}); {turns:+.1f} turns"))
        return rows


def _centre_of(paths: Array, weights: Array, box: Box | None) -> Array:
    """Of (frames, tracks, 2) positions."""
    return np.asarray(paths[:, 0] + weights @ gap_between(paths[:, :1], paths, box) / weights.sum())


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
    prepared = prepare(positions, times, **reading)
    data = lasting(in_span(prepared, progress))
    data.require_enough()
    require_all_in_range(data)
    first, keys = first_keys(data)
    mesh, own = Tracer(first, keys, data.ids, data.box).triangulation(), []
    whirls = whirls_in(data, mesh, fewest)
    turns = np.array([whirl.usual_turns for whirl in whirls])
    labels, weights = np.full(len(data.ids), -1), np.zeros(len(data.ids))
    for k, whirl in enumerate(whirls):
        labels[whirl.tracks], weights[whirl.tracks] = k, np.abs(whirl.turns).clip(1) ** 2
    if not whirls:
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
