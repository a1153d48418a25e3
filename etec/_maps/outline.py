"""A polygon round some of a frame's points."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import Box

BODY = 1.5  # times the median member's distance from the middle; a disc's rim is at 1.41
CORNERS = 96


def gathered_round(members: Array, xy: Array, box: Box) -> Array:
    """The images of the points that are nearest the middle of the members."""
    turns = np.exp(2j * np.pi * (xy[members] @ box.dual)).mean(axis=0)
    middle = np.angle(turns) / (2 * np.pi) @ box.short[:2]
    if box.open_axis is not None:
        middle[box.open_axis] = 0
    middle += box.whole_periods(xy[members[0]] - middle)
    return np.asarray(xy - box.whole_periods(xy - middle))


def outline_of(members: Array, xy: Array, box: Box | None) -> Array:
    """Counterclockwise, halfway to the other points, round the members' largest piece."""
    from scipy.spatial import Delaunay, cKDTree

    xy = gathered_round(members, xy, box) if box else xy
    low, high = xy[members].min(axis=0), xy[members].max(axis=0)
    centre, size = (low + high) / 2, float((high - low).max()) or 1.0
    is_member = np.zeros(len(xy), bool)
    is_member[members] = True
    near = (np.abs(xy - centre) <= (high - low) / 2 + size / 4).all(axis=1)
    places = np.vstack([(xy[near] - centre) / size, 9 * np.array([(-1, -1), (1, -1), (0, 2)])])
    is_member = np.append(is_member[near], [False] * 3)
    reach = np.median(cKDTree(places).query(places[is_member], 2)[0][:, 1]) or 0.01

    # Each triangle with corners of both kinds leads from one edge that leaves the set to the next.
    triangles, following = Delaunay(places).simplices, {}
    for corners in triangles[np.ptp(is_member[triangles].astype(int), axis=1) > 0].tolist():
        sides = list(zip(corners, [*corners[1:], corners[0]], strict=True))
        leaving = next((a, b) for a, b in sides if is_member[a] and not is_member[b])
        following[leaving] = next((b, a) for a, b in sides if is_member[b] and not is_member[a])
    loops = []
    while following:
        loop = [next(iter(following))]
        while (edge := following.pop(loop[-1])) != loop[0]:
            loop.append(edge)
        inner, outer = places[np.array(loop).T]
        share = np.minimum(0.5, reach / np.hypot(*(outer - inner).T))
        loops.append(inner + share[:, None] * (outer - inner))
    return np.asarray(centre + size * max(loops, key=area_of, default=np.zeros((1, 2))))


def rounded_outline(members: Array, xy: Array, box: Box | None) -> Array:
    """Smooth, convex and counterclockwise, round all the members but those in long arms."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.spatial import cKDTree

    own = gathered_round(np.arange(len(members)), xy[members], box) if box else xy[members]
    margin = np.median(cKDTree(own).query(own, 2)[0][:, 1]) / 2
    body = own
    for _ in range(3):
        arms = own - (centre := body.mean(axis=0))
        spread = np.linalg.pinv(np.cov(body.T) + margin**2 * np.eye(2))
        apart = np.sqrt(np.einsum("ni,ij,nj->n", arms, spread, arms))
        body = own[apart <= BODY * (1 + 1 / len(own) ** 0.5) * np.median(apart)]
    # How far the body reaches in each direction defines it, and to smooth that keeps it convex.
    ways = np.exp(2j * np.pi * np.arange(CORNERS) / CORNERS)
    reach = ((body - centre) @ np.array([ways.real, ways.imag])).max(axis=0)
    smooth = gaussian_filter1d(reach, CORNERS / 24, mode="wrap")
    slope = (np.roll(smooth, -1) - np.roll(smooth, 1)) / (2 * np.sin(2 * np.pi / CORNERS))
    curve = (smooth + max((reach - smooth).max(), 0) + margin / 2 + 1j * slope) * ways
    return np.asarray(centre + curve.view(float).reshape(-1, 2))


def area_of(polygon: Array) -> float:
    x, y = polygon.T
    return float((x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2)
