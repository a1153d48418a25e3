"""From an unstructured mesh's cells to the triangles that tracers walk through."""

from __future__ import annotations

import numpy as np

from etec._base.arrays import Array
from etec._io.fields.geometry import cross
from etec.flows._fields.on_triangles import TRIANGLE, Locator

CROWDED = 16  # triangles in a square; those round one node may be half as many
MOST_LISTED = 40  # squares for each triangle, since no halving tells long slivers apart


def _best_ears(corners: Array) -> Array:
    """Of counterclockwise polygons, the corner to cut off. It leaves the widest margin, both for
    its own triangle and for the rest, and its triangle holds no other corner."""
    before, after = np.roll(corners, 1, axis=1), np.roll(corners, -1, axis=1)
    chord = after - before
    margins = cross(corners - before, chord)
    for k in range(2, corners.shape[1] - 1):
        other = np.roll(corners, -k, axis=1)
        beyond = cross(chord, other - before)
        outside = -np.minimum(
            cross(corners - before, other - before), cross(after - corners, other - corners)
        )
        margins = np.minimum(margins, np.maximum(beyond, outside))
    return np.asarray(np.nan_to_num(margins / (chord * chord).sum(axis=-1), nan=-1).argmax(axis=1))


def triangles_of(nodes: Array, cells: Array) -> tuple[Array, Array]:
    """Their corners, counterclockwise, and the cell of each. Cells need not be convex."""
    sizes, found = (cells >= 0).sum(axis=1), [(np.empty((0, 3), int), np.empty(0, int))]
    for size in np.unique(sizes[sizes > 2]).tolist():
        owners = np.flatnonzero(sizes == size)
        left = cells[owners, :size]
        corners = nodes[left] - nodes[left[:, :1]]
        is_clockwise = cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1) < 0
        left[is_clockwise] = left[is_clockwise, ::-1]
        while (size := left.shape[1]) > 3:
            turned = (_best_ears(nodes[left])[:, None] + np.arange(size)) % size
            left = np.take_along_axis(left, turned, axis=1)
            found.append((left[:, [-1, 0, 1]], owners))
            left = left[:, 1:]
        found.append((left, owners))
    triangles, owners = map(np.concatenate, zip(*found, strict=True))
    return triangles, owners


def neighbours_of(triangles: Array) -> Array:
    """The triangle opposite each corner, or -1."""
    starts, ends = (np.roll(triangles, -k, axis=1).ravel().astype(np.int64) for k in (1, 2))
    count = triangles.max() + 1
    sides, reversed_sides = starts * count + ends, ends * count + starts
    order = np.argsort(sides)
    twins = order[np.searchsorted(sides, reversed_sides, sorter=order).clip(max=len(order) - 1)]
    return np.where(sides[twins] == reversed_sides, twins // 3, -1).reshape(-1, 3)


def table_of(nodes: Array, triangles: Array) -> Array:
    table, (first, second, third) = np.zeros(len(triangles), TRIANGLE), nodes[triangles.T]
    a, b = second - first, third - first
    table["x"], table["y"] = first.T
    table["to_weights"] = (np.array([b[:, 1], -b[:, 0], -a[:, 1], a[:, 0]]) / cross(a, b)).T
    table["inverse_size"] = cross(a, b) ** -0.5
    table["corners"], table["neighbours"] = triangles, neighbours_of(triangles)
    return table


def _reached(low: Array, high: Array) -> tuple[Array, Array]:
    """For spans of whole numbers along x and y: the row of the span, and each pair in it."""
    spans = high - low + 1
    rows = np.repeat(np.arange(len(low)), counts := spans.prod(axis=1))
    steps = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    return rows, low[rows] + np.stack(np.divmod(steps, spans[rows, 0])[::-1], axis=1)


def locator_of(nodes: Array, table: Array) -> Locator:
    """Squares of about a triangle's area, each cut in four for as long as it is crowded."""
    corners = nodes[table["corners"]]
    corner, extent = corners.min(axis=(0, 1)), np.ptp(corners, axis=(0, 1))
    side = max(np.sqrt(extent.prod() / len(table)), extent.max() / len(table))
    corner = corner - side / 2
    low, high = ((bound(corners, axis=1) - corner) / side for bound in (np.min, np.max))
    shape = high.max(axis=0).astype(int) + 1
    members, places = _reached(low.astype(int), high.astype(int))
    square, count = places @ (1, shape[0]), int(shape.prod())
    squares, listed = list[Array](), list[Array]()
    while count:
        sizes, done = np.bincount(square, minlength=count), sum(map(len, listed))
        is_cut = (sizes > CROWDED) & (done + len(members) < MOST_LISTED * len(table))
        is_cut &= len(squares) < 30
        kept, quarters = np.where(is_cut, 0, sizes), 4 * (np.cumsum(is_cut) - 1)
        spans = done + np.stack([np.cumsum(kept) - kept, np.cumsum(kept)], axis=1)
        spans[is_cut, 0], spans[is_cut, 1] = sum(map(len, squares)) + count + quarters[is_cut], -1
        squares.append(spans)
        stays = ~is_cut[square]
        middles = (low + high)[members[stays]] / 2 - 0.5
        apart = np.abs(middles - places[stays]).sum(axis=1)  # so that the likeliest is tried first
        listed.append(members[stays][np.lexsort((apart, square[stays]))])
        members, square, places = members[~stays], square[~stays], 2 * places[~stays]
        low, high = 2 * low, 2 * high
        spanned = (end[members].astype(int).clip(places, places + 1) for end in (low, high))
        rows, places = _reached(*spanned)
        members, square = members[rows], quarters[square[rows]] + places % 2 @ (1, 2)
        count = 4 * int(is_cut.sum())
    tree, entries = (np.concatenate(each).astype(np.int32) for each in (squares, listed))
    return Locator(table, tree, entries, corner, side, shape)
