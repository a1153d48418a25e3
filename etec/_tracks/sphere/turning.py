"""The plane in which the kernel sees a sphere. docs/sphere.md gives the method.

Infinity in that plane is an obstacle to the band, so it must stand for a true one: a track, which
is the pivot, or a void that no track comes near.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from etec._base.arrays import Array
from etec._tracks.frames import Block, DenseFrames, single_frame
from etec._tracks.projections import Sphere, unit_vectors
from etec._tracks.sphere.rotations import TURN, Follower, flattened
from etec._tracks.tracks import Tracks

GLANCES, CANDIDATES = 16, 16
TRIED, SEEN = 400, 20_000  # places for a void, and positions that they are held against
VOID = 3  # spacings from every point; among points placed at random, the widest gap is under 2


def _gaps(places: Array, others: Array, rank: int = 0) -> Array:
    """The chord from each unit vector to the nearest of the others, or to the next."""
    found = []
    for some in np.array_split(places, 1 + len(places) * len(others) // 2**18):
        cosines = np.einsum("ik,kj->ij", some, np.ascontiguousarray(others.T))
        found.append(np.partition(cosines, -1 - rank)[:, -1 - rank] if rank else cosines.max(1))
    return np.asarray(np.sqrt(np.maximum(2 - 2 * np.concatenate(found), 0)))


def _directions(sphere: Sphere, xy: Array) -> Array:
    return np.asarray(sphere.places(xy) / (sphere.diameter / 2))


def _emptiness(sphere: Sphere, frames: list[Array]) -> tuple[Array, Array]:
    """Places spread evenly, and how many spacings each is from the nearest in any frame."""
    turn = np.arange(TRIED) + 0.5
    tried = unit_vectors(turn * 180 * (3 - 5**0.5), np.degrees(np.arcsin(2 * turn / TRIED - 1)))
    seen = [_directions(sphere, xy[:: 1 + len(xy) * len(frames) // SEEN]) for xy in frames]
    if len(fullest := max(seen, key=len)) < 3:
        return tried, np.zeros(TRIED)
    spacing = 2 * np.median(_gaps(fullest[:: 1 + len(fullest) // 100], fullest, 1))
    return tried, _gaps(tried, np.vstack(seen)) / max(spacing, 1e-9)


def void_among(sphere: Sphere, frames: list[Array]) -> Array | None:
    """The middle of the largest region that all these frames leave empty, if there is one."""
    tried, gaps = _emptiness(sphere, frames)
    return sphere.mapped(tried[gaps.argmax()]) if gaps.max() > VOID else None


def covered_share(data: Tracks) -> float:
    """Of the sphere: the part that tracks come within a spacing of, if they leave a void."""
    assert data.sphere
    gaps = _emptiness(data.sphere, [xy for _, xy in data.glances(GLANCES)])[1]
    return max(float(np.mean(gaps < 1)), 1 / TRIED) if gaps.max() > VOID else 1


def void_of(data: Tracks) -> Array | None:
    """Tracks that all last need none, and tracers that are yet to be advected are not searched."""
    if data.provenance.void is not None or data.provenance.pending or not data.sphere:
        return data.provenance.void
    seen = list(data.glances(GLANCES))
    if all(np.array_equal(tracks, seen[0][0]) for tracks, _ in seen):
        return None
    return void_among(data.sphere, [xy for _, xy in seen])


def _pivot_of(data: Tracks, sphere: Sphere) -> int:
    """Of the tracks that last longest, one that keeps clear of the others."""
    seen = list(data.glances(1 if data.provenance.virtual else GLANCES))
    if not len(tracks := seen[0][0]):
        return -1
    sightings = np.bincount(np.concatenate([present for present, _ in seen]))[tracks]
    tracks = tracks[sightings == sightings.max()][:CANDIDATES]
    if not data.provenance.virtual:
        lives = data.subset(tracks=tracks).lives()
        tracks = tracks[lives == lives.max()]
    room = np.full(len(tracks), math.inf)
    for present, xy in seen[:: 1 + len(seen[0][1]) // 2000]:
        if len(present) > 1 and (is_here := np.isin(tracks, present)).any():
            places = _directions(sphere, xy)
            gaps = _gaps(places[present.searchsorted(tracks[is_here])], places, 1)
            room[is_here] = np.minimum(room[is_here], gaps)
    return int(tracks[room.round(6).argmax()])  # so that rounding breaks no tie


@dataclass(frozen=True, eq=False)
class Turning:
    sphere: Sphere
    turns: Array  # for each frame; those of the frames not yet followed are void of meaning
    follower: Follower | None = None  # None if the pole stands still, or all have been followed
    is_fixed: bool = False

    @classmethod
    def of(cls, data: Tracks) -> Turning | None:
        if not (sphere := data.sphere):
            return None
        turns = np.zeros(len(data.times), TURN)
        if (void := void_of(data)) is None:
            return cls(sphere, turns, Follower(sphere.diameter, _pivot_of(data, sphere)))
        turns[:] = void / sphere.diameter, (1, 0), (1, 0), -1
        return cls(sphere, turns, None, True)

    def following(
        self, data: Tracks, start: int = 0, for_kernel: bool = False
    ) -> Iterator[tuple[Array, Block]]:
        """`data.blocks`, each once its turns are known. It may be called only once."""
        done, earlier = 0, data.subset(slice(start)).blocks() if start and self.follower else ()
        for is_wanted, blocks in ((False, earlier), (True, data.blocks(start, for_kernel))):
            for times, block in blocks:
                if self.follower:
                    turns = self.follower.follow(block.xy, block.tracks, block.starts)
                    self.turns[done : (done := done + len(block))] = turns
                if is_wanted:
                    yield times, block

    def part(self, frames: slice | list[int]) -> Turning:
        return replace(self, turns=self.turns[frames], follower=None)

    def flat(self, block: Block, first: int) -> Block:
        """`first` is the number of its first frame."""
        turns, starts = self.turns[first:][: len(block)], block.starts
        xy = flattened(block.xy, block.tracks, starts, turns, self.sphere.diameter)
        tracks = None if block.tracks is None else block.tracks[starts[0] : starts[-1]]
        return Block(xy, tracks, starts - starts[0])

    def flat_frame(self, xy: Array, frame: int) -> Array:
        """Of every track."""
        return self.flat(single_frame(np.ascontiguousarray(xy)), frame).xy

    def flat_places(self, xy: Array, frame: int) -> Array:
        """Of places that are no tracks."""
        unpivoted = self.part([frame])
        unpivoted.turns["pivot"] = -1
        return unpivoted.flat_frame(xy, 0)

    @np.errstate(all="ignore")
    def restored(self, flat: Array, frame: int) -> Array:
        """On the sphere's own map, from a row for each track."""
        turn, size = self.turns[frame], self.sphere.diameter
        pole, spin = (complex(*turn[name]) for name in ("pole", "spin"))
        points = flat @ (1, 1j) / (size * spin)
        points = (1 + pole * points) / (points - pole.conjugate())
        if turn["pivot"] >= 0 and not np.isnan(flat[turn["pivot"], 0]):
            points[(flat == flat[turn["pivot"]]).all(axis=1)] = pole
        return np.asarray(size * np.stack([points.real, points.imag], axis=1))


def followed_through(data: Tracks) -> Turning | None:
    if not (turning := Turning.of(data)):
        return None
    for _ in turning.following(data) if turning.follower else ():
        pass
    return turning.part(slice(None))


def in_the_plane(data: Tracks) -> Tracks:
    """Complete tracks as the kernel sees them, held in memory."""
    if not (turning := followed_through(data)):
        return data
    flat = turning.flat(data.frames.block(0, len(data.times)), 0).xy
    frames = DenseFrames(flat.reshape(len(data.times), -1, 2), range(len(data.times)))
    return replace(data, frames=frames).knowing(projection=None, coast=None)
