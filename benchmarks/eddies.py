"""Eddies from tracks alone, against Lagrangian-averaged vorticity from the velocity.

python -m benchmarks.eddies                 model flows
python -m benchmarks.eddies FIELD TRACERS   a velocity field's file, over its span or 90 units
"""

from __future__ import annotations

import sys
import warnings
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from timeit import repeat

import contourpy
import numpy as np
from matplotlib.path import Path
from scipy.spatial import ConvexHull

import etec
from etec import flows

SEEDS, TRACKS = range(200, 208), (1000, 4000)
DEFICIENCY = 0.1  # the share of its hull that an eddy's contour may lack
LEAST_TRACKS = 4  # that an eddy's area should hold


@dataclass
class Vortex:
    contour: np.ndarray
    turns: float  # of its centre

    def holds(self, point: np.ndarray) -> bool:
        """Within twice its size, since a contour is drawn tighter than tracks can draw it."""
        middle = self.contour.mean(axis=0)
        return bool(Path(middle + 2 * (self.contour - middle)).contains_point(point))


def averaged_vorticity(
    flow: flows.Flow, x: np.ndarray, y: np.ndarray, times: np.ndarray, lonlat: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Of Haller, Hadjighasem, Farazmand and Huhn (J. Fluid Mech. 2016); and the signed turns."""
    xy, total, angle, nudge = np.dstack(np.meshgrid(x, y)).reshape(-1, 2), 0, 0, 1e-6
    for start, end in pairwise(times.tolist()):
        trio = np.vstack([xy, xy + (nudge, 0), xy + (0, nudge)])  # noqa: RUF005
        xy, right, above = np.split(flow.advect(trio, start, end), 3)
        (a, c), (b, d) = (right - xy).T, (above - xy).T
        narrowing = np.cos(np.radians(xy[:, 1])) if lonlat else 1
        turn = np.arctan2(c / narrowing - b * narrowing, a + d)
        total, angle = total + np.abs(turn - np.nanmean(turn)), angle + turn
    return total, angle / (2 * np.pi)


def vortices(
    x: np.ndarray, y: np.ndarray, total: np.ndarray, turns: np.ndarray, area: float
) -> list[Vortex]:
    """The outermost convex contours, of this area or more, round peaks that turn at least once."""
    starts = np.dstack(np.meshgrid(x, y)).reshape(-1, 2)
    lines, found = contourpy.contour_generator(x, y, total.reshape(len(y), -1)), list[Vortex]()
    for level in np.linspace(np.nanmedian(total), np.nanmax(total), 60)[:-1]:
        for loop in lines.lines(level):
            own = abs(np.sum(loop[:-1, 0] * loop[1:, 1] - loop[1:, 0] * loop[:-1, 1])) / 2
            if (loop[0] != loop[-1]).any() or own < area:
                continue
            is_new = not any(Path(other.contour).contains_point(loop[0]) for other in found)
            if is_new and own > (1 - DEFICIENCY) * ConvexHull(loop).volume:
                inside = np.flatnonzero(Path(loop).contains_points(starts) & ~np.isnan(total))
                peak = inside[np.argmax(total[inside])]
                if np.mean(total[inside]) > level and abs(turns[peak]) > 1:
                    found.append(Vortex(loop, turns[peak]))
    return found


def tally(known: list[Vortex], centres: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Found, missed and false."""
    matches = np.array(
        [
            [v.turns * t > 0 and v.holds(c) for c, t in zip(centres, turns, strict=True)]
            for v in known
        ]
    ).reshape(len(known), len(turns))
    found = np.count_nonzero(matches.any(axis=1))
    return np.array([found, len(known) - found, np.count_nonzero(~matches.any(axis=0))])


def row(known: list[Vortex], found: etec.Eddies, shift: float = 0) -> np.ndarray:
    strong = np.abs(found.turns) >= 2
    centres = found.centres % shift if shift else found.centres
    return np.append(
        tally(known, centres, found.turns), tally(known, centres[strong], found.turns[strong])
    )


def show(name: str, tracks: int, counts: np.ndarray, cost: float) -> None:
    print(f"| {name} | {tracks} | {'{} | {} | {} | {}, {}, {}'.format(*counts)} | {cost:.1f} |")


def timed(data: etec.Trajectories) -> tuple[etec.Eddies, float]:
    """And the time taken, in records."""
    found = etec.eddies(data)
    lasting = data.select(*found.span, ids=found.track_ids)
    whole = etec.Trajectories(lasting.positions, lasting.times, box=data.box, wrapped=data.wrapped)
    own, usual = (min(repeat(partial(f, whole), number=1)) for f in (etec.eddies, etec.record))
    return found, own / usual


def slow_waves() -> None:
    counts, costs, side = (
        np.zeros((2, 6), int),
        np.zeros((2, len(SEEDS))),
        np.linspace(-0.5, 6.5, 176),
    )
    for k, seed in enumerate(SEEDS):
        flow = flows.RandomWaves(seed, frequency=0.3, max_step=0.04)
        field = averaged_vorticity(flow, side, side, np.linspace(0, 4, 101), False)
        for j, tracks in enumerate(TRACKS):
            known = vortices(side, side, *field, LEAST_TRACKS * 36 / tracks)
            known = [v for v in known if (np.abs(v.contour.mean(axis=0) - 3) < 3).all()]
            found, costs[j, k] = timed(flow.trajectories(tracks, 4, 0.01, seed=seed))
            counts[j] += row(known, found, 6)
    for tracks, own, cost in zip(TRACKS, counts, np.median(costs, axis=1), strict=True):
        show("slow random waves, eight seeds", tracks, own, cost)


def sea(source: str, tracks: int) -> None:
    field = flows.Field.read(source)
    data = field.trajectories(tracks, min(90, np.ptp(field.times)), seed=SEEDS[0])
    found, cost = timed(data)
    x, y = (np.linspace(n[0], n[-1], 3 * len(n)) for n in (field.x, field.y))
    places = np.dstack(np.meshgrid(x, y)).reshape(-1, 2)
    wet = np.mean(~np.isnan(field.advect(places, *field.times[[0, 0]])[:, 0]))
    area = LEAST_TRACKS * wet * np.ptp(x) * np.ptp(y) / tracks
    known = vortices(x, y, *averaged_vorticity(field, x, y, found.times[::2], True), area)
    show(source, tracks, row(known, found), cost)


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Flow | Tracks | Found | Missed | False | The same, of 2 turns or more | Records |")
    if sys.argv[1:]:
        sea(sys.argv[1], int(sys.argv[2]))
    else:
        slow_waves()


if __name__ == "__main__":
    main()
