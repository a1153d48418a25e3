"""Groups of tracks that the flow does not mix with the rest. docs/maps.md gives the method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of, option
from etec._base.findings import as_fields, rules
from etec._base.options.syntax import with_options
from etec._kernel.boxes.box import gap_between, step_between
from etec._maps.again import other_tracers
from etec._maps.found import MOST_LISTED, Groups, shared_fields
from etec._maps.grouping import FEWEST, Group, Grouper
from etec._maps.parting import Parting
from etec._maps.smoothing import Neighbours
from etec._maps.spans import Span, recorded
from etec._maps.stretching import exact_counts
from etec._maps.winding import whirls_in
from etec._record import webs
from etec._record.curves import Triangulation
from etec._record.motion import Motion
from etec._record.record import Record, parts_of
from etec._results.diagnose import looks_polynomial
from etec._results.fit import fit_line, frames_in
from etec._results.printed import Rows
from etec._tracks.export import Column, Columns
from etec._tracks.faults.diagnosis import is_cleanable
from etec._tracks.tracks import Tracks
from etec._tracks.validate import positive, whole

FAST = 0.9  # the quantile of the edges' stretching that stands for the mixing
LEAST_MIXING = math.log(200)  # of those edges; with less, slow and fast cannot be told apart
PATH_FRAMES = 200
NO_CHANCE = 200  # tracks in a set


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoherentSets(Groups):
    """Groups of tracks that stay together. `etec.coherent_sets` finds them.

    Its length is the number of sets. If there is none, a note says why.

    Attributes
    ----------
    labels : array of int
        For each track used, its set: 0, 1, ... by size, or -1 for none.
    track_ids : array
        The ids of those tracks, in the order of `labels` and `points`.
    rates : array
        How fast each set's outline grows, fitted as an entropy is.
    entropy : float
        That of the whole flow, from the same record.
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
    >>> tracks = etec.flows.Cavity().trajectories(1000, duration=10, seed=0)
    >>> sets = etec.coherent_sets(tracks)
    >>> bool(sets.rates.max() < sets.entropy)
    True
    """

    rates: Array
    entropy: float
    _growths: list[float]

    _noun = "set"

    def _columns(self) -> Columns:
        return self._by_track(self.track_ids, set=Column(self.labels, "set, or -1 for none"))

    def to_dict(self) -> dict[str, Any]:
        sets = [
            {"size": len(ids), "rate": rate, "log_growth": growth, "ids": ids}
            for k, (rate, growth) in enumerate(zip(self.rates.tolist(), self._growths, strict=True))
            for ids in [self.ids(k).tolist()]
        ]
        return {"sets": sets, "entropy": self.entropy, **super().to_dict()}

    def _answer(self) -> str:
        held = f"{np.count_nonzero(self.labels >= 0)} of the {len(self.labels)} tracks"
        found = f"{len(self)}, which hold {held}" if len(self) else "none"
        return (
            f"Coherent sets: {found} (the flow stretches at {self._plane.units.rate(self.entropy)})"
        )

    def _table(self) -> Rows:
        sizes, rate = np.bincount(self.labels[self.labels >= 0]), self._plane.units.rate
        return [
            (f"set {k}", f"{size} tracks; its outline grows at {rate(own, digits=2)}")
            for k, (size, own) in enumerate(zip(sizes[:MOST_LISTED], self.rates, strict=False))
        ]


def _why_none_can_stand_out(
    motion: Motion, parting: Parting, web: Array, fast: float, fast_pairs: Array
) -> str | None:
    frames = frames_in(motion.times, None)
    if fast < LEAST_MIXING:
        return (
            f"even the fast edges stretch only {math.exp(fast):.0f}-fold, and it takes "
            f"{math.exp(LEAST_MIXING):.0f} to tell slow from fast; try a longer span"
        )
    if looks_polynomial(motion.times, web, fit_line(motion.times[frames], web[frames])):
        return "the stretching looks polynomial, as in steady shear or a vortex"
    # Among random walkers, some patches are calmer than others by chance.
    if any(f.code == "noise" and is_cleanable(f) for f in motion.diagnosis.findings):
        return "the braiding is that of noise or Brownian motion"
    if not parting.are_strangers(fast_pairs):
        return "the tracks wind round their neighbours but stay near them, as random walkers do"
    return None


def _moving(groups: list[Group], motion: Motion, data: Tracks | None) -> list[Group]:
    """Those whose members travel further than the group is wide. A record shows only where they
    end, which in an island may be near where they start."""
    if not groups or (data is None and motion.last is None):
        return groups
    tracks = np.unique(np.concatenate([group.tracks for group in groups]))
    if data is None:
        paths = np.array([motion.first, motion.last])[:, tracks]
    else:
        paths = data.subset(np.s_[:: 1 + len(data.times) // PATH_FRAMES], tracks).frames.dense()
    steps = (step_between(*ends, motion.plane.space) for ends in pairwise(paths))
    travelled = np.asarray(sum(np.hypot(*step.T) for step in steps))

    def moves(group: Group) -> bool:
        first = motion.first[group.tracks]
        width = np.hypot(*gap_between(first[:1], first, motion.plane.space).std(axis=0))
        return bool(
            np.median(travelled[tracks.searchsorted(group.tracks)]) >= width / (1 if data else 10)
        )

    return list(filter(moves, groups))


def _grouped(
    source: Record, level: float, min_size: int | None
) -> tuple[Triangulation, Array, Array, tuple[list[Group], int, int] | str]:
    """The mesh; the web's series and last counts; and what `Grouper.find` gives, or why not."""
    (motion, flips), (mesh, limbs) = parts_of(source), exact_counts(source, "forward")
    logs = webs.logs_of_one_more(limbs)
    web, counts = motion.alone(motion.tracer.trace(None), flips)
    fast = float(np.quantile(logs[mesh.is_true], FAST))
    parting = Parting(flips.edges[flips.is_true], len(motion.ids))
    fast_pairs = mesh.edges[mesh.is_true & (logs >= fast)]
    if reason := _why_none_can_stand_out(motion, parting, web, fast, fast_pairs):
        return mesh, web, counts, reason
    grouper = Grouper(mesh, logs, parting, partial(motion.series, flips=flips))
    return mesh, web, counts, grouper.find(level * fast, min_size)


def _coming_back(groups: list[Group], span: Span, level: float) -> list[Group]:
    """The large ones, and those of which half or more lies in a set of other tracers."""
    is_any_small = any(len(group.tracks) < NO_CHANCE for group in groups)
    if not is_any_small or not (others := other_tracers(span.prepared, span.data.times)):
        return groups
    mesh, _, _, found = _grouped(span.record_of(others), level, FEWEST)
    is_held = np.zeros(len(mesh.points), bool)
    nearest = Neighbours(mesh.points, others.space).of(span.data.frame(0)[1], 1)[1][:, 0]
    for group in () if isinstance(found, str) else found[0]:
        is_held[group.tracks] = True

    def comes_back(group: Group) -> bool:
        held = is_held[nearest[group.tracks]]
        return bool(held.sum() >= max(len(held) / 2, FEWEST))

    return [group for group in groups if len(group.tracks) >= NO_CHANCE or comes_back(group)]


@with_options
def coherent_sets(
    positions: Any,
    times: Any = None,
    chunks: int = 1,
    executor: Any = None,
    *,
    level: float = 0.5,
    min_size: int | None = None,
    every: int = 1,
    progress: bool = False,
    **reading: Any,
) -> CoherentSets:
    """Finds the groups of tracks that stay together while the flow mixes the rest.

    Parameters
    ----------
    positions : Record, or as for `etec.record`
        Of tracks that start and end, those that last the span are used.
    level : float, default 0.5
        Two neighbours stay together if the line between them stretches less than this share of the
        90th percentile of all such lines, on a logarithmic scale.
    min_size : int, optional
        The fewest tracks in a set. By default a fifth of the typical set, but at most 2% of the
        tracks.
    start : float, str or date, optional
        With `end`, the span of time. By default the whole record, or if few tracks last that long,
        a span that half of them last.

    Returns
    -------
    CoherentSets
        The set of each track, and the outline of each set.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(1000, duration=10, seed=0)
    >>> len(etec.coherent_sets(tracks))
    3
    """
    if not positive(level, "level") < 1:
        raise InputError(f"level must lie between 0 and 1, not {level}")
    min_size = None if min_size is None else whole(min_size, "min_size", 2)
    made = recorded(positions, times, chunks, executor, every, progress, **reading)
    (motion, flips), data = parts_of(made.record), made.span.data if made.span else None
    mesh, web, counts, found = _grouped(made.record, level, min_size)
    groups, notes = list[Group](), list[str]()
    if isinstance(found, str):
        notes.append(f"Nothing mixes enough for a set to stand out: {found}.")
    else:
        groups, least, small = found
        if still := len(groups) - len(groups := _moving(groups, motion, data)):
            notes.append(f"Left out {count_of(still, 'group')} that hardly moves, as on land.")
        seen = len(groups)
        groups = _coming_back(groups, made.span, level) if made.span else groups
        if lost := seen - len(groups):
            notes.append(
                f"Left out {count_of(lost, 'group')} that did not come back with other tracers."
            )
        if not seen:
            notes.append(
                f"Nothing is coherent: no {least} tracks keep a calm outline through the span. A "
                "shorter span, or more tracks, may show sets that are brief or small."
            )
        if small:
            notes.append(
                f"Left out {count_of(small, 'group')} of under {least} tracks; "
                f"{option('min_size', 'N')} changes that."
            )
    if not groups and data and whirls_in(data, mesh):
        notes.append(
            "There are tracks that wind round each other, though: "
            "try etec.eddies (etec eddies FILE)."
        )
    labels, frames = np.full(len(motion.ids), -1), frames_in(motion.times, None)
    for k, group in enumerate(groups):
        labels[group.tracks] = k
    entropy, *rates = (
        float(np.nan_to_num(fit_line(motion.times[frames], series[frames]).slope))
        for series in (web, *(group.logs for group in groups))
    )
    findings = motion.findings(web, counts, flips, accepts=made.accepts, what="result")
    return CoherentSets(
        labels=labels,
        track_ids=motion.ids,
        rates=np.array(rates),
        entropy=entropy,
        times=motion.times if data is None else data.times,
        _growths=[group.growth for group in groups],
        _data=data,
        _last=motion.last,
        **shared_fields(motion, mesh),
        **as_fields([*findings, *(rules.note("grouping", note) for note in notes)]),
    )
