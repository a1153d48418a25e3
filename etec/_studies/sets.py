"""Groups of tracks that the flow does not mix with the rest. docs/maps.md gives the method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError, count_of, option
from etec._base.wording import per
from etec._record import webs
from etec._record.motion import Motion
from etec._record.record import parts_of
from etec._results.diagnose import looks_polynomial
from etec._results.fit import fit_line, frames_in
from etec._results.result import as_warnings
from etec._studies.grouping import Group, Grouper
from etec._studies.outline import outline_of
from etec._studies.parting import Parting
from etec._studies.stretching import Map, doubts_of, exact_counts, recorded, shared_fields
from etec._tracks.faults.diagnosis import NOISE
from etec._tracks.tracks import Tracks
from etec._tracks.validate import positive, whole

FAST = 0.9  # the quantile of the edges' stretching that stands for the mixing
LEAST_MIXING = math.log(200)  # of those edges; with less, slow and fast cannot be told apart
MOST_SHOWN = 30


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoherentSets(Map):
    """The outcome of `etec.coherent_sets`. Its length is the number of sets.

    Attributes:
        labels: For each track used, its set: 0, 1, ... by size, or -1 for none.
        track_ids: Of those tracks, in the order of `labels` and `points`.
        rates: How fast each set's outline grows, fitted as an entropy is.
        entropy: The flow's, from the same record.
        times: Of the frames.
        warnings: Reasons to distrust the sets, each with what to do.
        notes: What was done to the data on the way, and why there is no set if there is none.
    """

    labels: Array
    track_ids: Array
    rates: Array
    entropy: float
    times: Array
    _growths: list[float]
    _data: Tracks | None
    _last: Array | None

    def __len__(self) -> int:
        return len(self.rates)

    def _members(self, k: int) -> Array:
        if whole(k, "the number of a set", 0) >= len(self):
            raise InputError(f"there is no set {k}: there are {len(self)}, numbered from 0")
        return np.flatnonzero(self.labels == k)

    def ids(self, k: int) -> Array:
        """Of the members of set k."""
        return np.asarray(self.track_ids[self._members(k)])

    def outline(self, k: int, frame: int = 0) -> Array:
        """A (corners, 2) polygon round set k in one frame, in the coordinates of `points`.

        Should the set have come apart there, it is round the largest piece. In a box it is in one
        piece, across any seam; a set that winds round the box is cut at one place.
        """
        polygon = outline_of(self._members(k), positions_of(self, frame), self._plane.box)
        return self._plane.shown(polygon)

    def to_dict(self) -> dict[str, Any]:
        sets = [
            {"size": len(ids), "rate": rate, "log_growth": growth, "ids": ids}
            for k, (rate, growth) in enumerate(zip(self.rates.tolist(), self._growths, strict=True))
            for ids in [self.ids(k).tolist()]
        ]
        return {"sets": sets, "entropy": self.entropy, **super().to_dict()}

    def _details(self) -> list[tuple[str, str]]:
        sizes = np.bincount(self.labels[self.labels >= 0])
        found = f"{len(self)}, with {sizes.sum()} of the tracks" if len(self) else "none"
        rows = [("sets", found), ("entropy", f"{self.entropy:.3g} {per(self.time_unit)}")]
        for k, (size, rate) in enumerate(zip(sizes[:MOST_SHOWN], self.rates, strict=False)):
            rows.append((f"set {k}", f"{size} tracks; its outline grows at {rate:.2g}"))
        return rows


def positions_of(sets: CoherentSets, frame: int) -> Array:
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
    if any(doubt.cause == NOISE for doubt in motion.diagnosis.doubts):
        return "the braiding is that of noise or Brownian motion"
    if not parting.are_strangers(fast_pairs):
        return "the tracks wind round their neighbours but stay near them, as random walkers do"
    return None


def coherent_sets(
    positions: Any,
    times: Any = None,
    chunks: int = 1,
    executor: Any = None,
    *,
    start: Any = None,
    end: Any = None,
    level: float = 0.5,
    min_size: int | None = None,
    tracers: Any = None,
    every: int = 1,
    progress: bool = False,
    box: Any = None,
    wrapped: bool | None = None,
) -> CoherentSets:
    """Finds the groups of tracks that stay together while the flow mixes the rest.

    Args:
        level: An edge is slow if its `log_stretch` is under this share of the 90th percentile.
        min_size: The fewest tracks in a set. By default a fifth of the typical set, but at
            most 2% of the tracks.
        positions, times, chunks, executor, start, end, tracers, every, progress, box, wrapped:
            As in `etec.stretching`.
    """
    if not positive(level, "level") < 1:
        raise InputError(f"level must lie between 0 and 1, not {level}")
    min_size = None if min_size is None else whole(min_size, "min_size", 2)
    options = {"box": box, "wrapped": wrapped, "tracers": tracers, "start": start, "end": end}
    source, data = recorded(positions, times, chunks, executor, every, progress, **options)
    (motion, flips), (mesh, limbs) = parts_of(source), exact_counts(source, "forward")
    logs = webs.logs_of_one_more(limbs)
    web, counts = motion.alone(motion.tracer.trace(None), flips)
    fast, notes = float(np.quantile(logs[mesh.is_true], FAST)), list(motion.notes)
    groups: list[Group] = []
    parting = Parting(flips.edges[flips.is_true], len(motion.ids))
    fast_pairs = mesh.edges[mesh.is_true & (logs >= fast)]
    if reason := _why_none_can_stand_out(motion, parting, web, fast, fast_pairs):
        notes.append(f"Nothing mixes enough for a set to stand out: {reason}.")
    else:
        grouper = Grouper(mesh, logs, parting, partial(motion.series, flips=flips))
        groups, least, small = grouper.find(level * fast, min_size)
        if not groups:
            notes.append(
                f"Nothing is coherent: no {least} tracks keep a calm outline through the span. A "
                "shorter span, or more tracks, may show sets that are brief or small."
            )
        if small:
            notes.append(
                f"Left out {count_of(small, 'group')} of under {least} tracks; "
                f"{option('min_size', 'N')} changes that."
            )
    labels, frames = np.full(len(motion.ids), -1), frames_in(motion.times, None)
    for k, group in enumerate(groups):
        labels[group.tracks] = k
    entropy, *rates = (
        float(np.nan_to_num(fit_line(motion.times[frames], series[frames]).slope))
        for series in (web, *(group.logs for group in groups))
    )
    return CoherentSets(
        labels=labels,
        track_ids=motion.ids,
        rates=np.array(rates),
        entropy=entropy,
        times=motion.times if data is None else data.times,
        notes=notes,
        _growths=[group.growth for group in groups],
        _data=data,
        _last=motion.last,
        **shared_fields(motion, mesh),
        **as_warnings(doubts_of(motion, flips, (web, counts))),
    )
