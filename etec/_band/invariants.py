"""Everything that the kernel assumes of its arrays. A loaded file must pass before it runs."""

from __future__ import annotations

import math

import numpy as np

from etec._base.arrays import Array
from etec._core import kernel_for, super_vertices
from etec._kernel.boxes.box import FURTHEST, Box, fewest_points
from etec._kernel.mesh.state import (
    COUNT_NAMES,
    EDGE,
    FACE,
    FIRST,
    IDLE_TRIANGLE,
    LARGEST_COORDINATE,
    LAST,
    LAST_KEY,
    MARK,
    MOST_POINTS,
    NEXT,
    NONE,
    ORIGIN,
    SUPER_KEYS,
    SUPER_VERTICES,
    VACANT_HALF,
    VACANT_POINT,
    WATCHED,
    MeshState,
    as_integers,
    at_corners,
)
from etec._kernel.step.kernel import Kernel
from etec._results.container import expect, expect_array


def verified_kernel(state: MeshState) -> Kernel:
    """A kernel on this state. Raises ValueError, naming the fault, if it is not sound."""
    _check_shapes(state)
    _check_links(state)
    _check_slots(state)
    if state.box:
        _check_periods(state, state.box)
    _check_square(state)
    kernel = kernel_for(state)
    # Positive faces inside one positive boundary, or with the area of the box, can only be a true
    # triangulation.
    shifts = at_corners(state.shifts(state.face_sides))
    expect((kernel.turns(state.faces, shifts) > 0).all(), "the orientation of a face")
    _check_band(state, kernel)
    return kernel


def _within(values: Array, low: int, stop: int) -> bool:
    return bool(((values >= low) & (values < stop)).all())


def _distinct(values: Array) -> bool:
    return bool(np.diff(np.sort(values, axis=None)).all())


def _check_shapes(state: MeshState) -> None:
    size, limbs = expect_array(state.wraps, np.uint64, (None, None), "wraps").shape
    expect(
        SUPER_VERTICES + fewest_points(state.box) <= size <= MOST_POINTS and limbs > 0,
        "the size of the mesh",
    )
    for name, dtype, shape in (
        ("halves", np.int32, (6 * size, 4)),
        ("triangles", np.int32, (3 * size, 4)),
        ("points", np.int32, (size, 4)),
        ("positions", np.float64, (size, 2)),
        ("keys", np.int64, (size,)),
        ("weights", np.uint64, (3 * size, limbs)),
        ("total", np.uint64, (limbs,)),
        ("vacancies", np.int32, (None, 6)),
        ("tracks", np.int64, (None,)),
        ("vertices", np.int32, (len(state.tracks),)),
        ("square", np.float64, (3,)),
        ("offsets", np.int64, (3 * size if state.box else 0, 2)),
        ("lifts", np.int64, (size if state.box else 0, 2)),
        ("counts", np.int64, (len(COUNT_NAMES),)),
    ):
        expect_array(getattr(state, name), dtype, shape, name)
    expect(
        _within(state.halves[:, ORIGIN], 0, size)
        and _within(state.halves[:, NEXT], NONE, 6 * size)
        and _within(state.halves[:, FACE], NONE, 3 * size)
        and _within(state.triangles[:, :3], 0, size)
        and _within(state.triangles[:, 3], NONE, 6 * size)
        and _within(state.points[:, :WATCHED], NONE, 6 * size)
        and _within(state.vertices, SUPER_VERTICES, size)
        and _within(state.vacancies[:, 0], SUPER_VERTICES, size)
        and _within(state.vacancies[:, 1:], 0, 3 * size),
        "an index",
    )
    expect((state.counts >= 0).all(), "a count")


def _check_links(state: MeshState) -> None:
    origin, following, face = (state.halves[:, column] for column in (ORIGIN, NEXT, FACE))
    is_live = following != NONE
    live = np.flatnonzero(is_live)
    expect(is_live[live ^ 1].all() and is_live[following[live]].all(), "the set of edges")
    expect((state.halves[~is_live] == VACANT_HALF).all(), "a vacant edge")
    expect((following[following[following[live]]] == live).all(), "the cycle of a face")
    expect((origin[following[live]] == origin[live ^ 1]).all(), "a pair of twins")
    expect(state.box or (origin[live] != origin[live ^ 1]).all(), "an edge")
    expect((face[following[live]] == face[live]).all(), "the face of an edge")
    outside = live[face[live] == NONE]
    boundary = sorted(zip(origin[outside].tolist(), origin[outside ^ 1].tolist(), strict=True))
    expect(boundary == ([] if state.box else [(0, 2), (1, 0), (2, 1)]), "the super-triangle")

    triangles = np.flatnonzero(state.triangles[:, 3] != NONE)
    side = state.triangles[triangles, 3]
    expect(
        (triangles % 3 != 2).all() and 3 * len(triangles) + len(boundary) == len(live),
        "the set of faces",
    )
    expect((face[side] == triangles).all(), "the edge of a face")
    for corner in range(3):
        expect((origin[side] == state.triangles[triangles, corner]).all(), "the corner of a face")
        side = following[side]
    idle = (state.triangles[:, 3] == NONE) & (np.arange(len(state.triangles)) % 3 != 2)
    expect((state.triangles[idle] == IDLE_TRIANGLE).all(), "a vacant face")


def _check_slots(state: MeshState) -> None:
    edge = state.points[:, EDGE]
    is_live = edge != NONE
    live, sides = np.flatnonzero(is_live), state.halves[:, NEXT] != NONE
    expect(sides[edge[live]].all(), "the edge of a point")
    expect((state.halves[edge[live], ORIGIN] == live).all(), "the edge of a point")
    expect(is_live[state.halves[sides, ORIGIN]].all(), "the point of an edge")
    expect(
        np.count_nonzero(sides) == 6 * len(live) - (0 if state.box else 12), "the number of edges"
    )
    expect((state.points[~is_live] == VACANT_POINT).all(), "a vacant point")
    expect(not state.points[:, WATCHED].any(), "a flag")
    expect(
        np.array_equal(np.sort(state.vertices), live[0 if state.box else SUPER_VERTICES :]),
        "the set of points",
    )
    expect(
        len(state.tracks) >= fewest_points(state.box)
        and (state.tracks[1:] > state.tracks[:-1]).all(),
        "a track",
    )
    keys = state.keys[state.vertices]
    expect(type(state.next_key) is int and state.next_key < LAST_KEY // 2, "the next key")
    expect(_distinct(keys) and _within(keys, 0, state.next_key), "a key")
    expect((state.keys[:SUPER_VERTICES] == SUPER_KEYS).all(), "a key")

    vertices, faces, edges = np.split(state.vacancies, [1, 3], axis=1)
    expect(
        len(vertices) == len(edge) - SUPER_VERTICES - len(state.vertices)
        and all(_distinct(slots) for slots in (vertices, faces, edges))
        and not is_live[vertices].any()
        and (faces % 3 != 2).all()
        and (state.triangles[faces, 3] == NONE).all()
        and not sides[2 * edges].any(),
        "a vacancy",
    )


def _check_square(state: MeshState) -> None:
    x, y, radius = state.square.tolist()
    expect(np.isfinite(state.positions).all() and np.isfinite(state.square).all(), "a position")
    expect(
        math.frexp(radius)[0] == 0.5 and 1e-300 < radius < 4 * LARGEST_COORDINATE,
        "the bounding square",
    )
    expect(max(abs(x), abs(y)) <= min(LARGEST_COORDINATE, 2e14 * radius), "the bounding square")
    if state.box:  # the kernel fits the bounding square, and there is no super-triangle
        return
    expect(
        (state.positions[:SUPER_VERTICES] == super_vertices((x, y, radius))).all(),
        "the super-triangle",
    )
    data = state.positions[state.vertices]
    expect((np.abs(data) <= LARGEST_COORDINATE).all(), "a position")
    expect((np.abs(data - (x, y)) <= radius).all(), "a position")


def _check_periods(state: MeshState, box: Box) -> None:
    expect((np.abs(state.positions) <= box.largest).all(), "a position")
    expect(_within(state.lifts, -(2**52), 2**52), "a lift")
    expect(_within(state.offsets, -(2**40), 2**40), "an offset")
    home = state.positions + state.lifts @ box.vectors
    expect((np.abs(home[state.vertices] @ box.dual) <= 4 * FURTHEST).all(), "a lift")
    expect(not state.offsets[state.halves[::2, NEXT] == NONE].any(), "a vacant edge")
    sides = state.shifts(state.face_sides)
    expect(not sides.sum(axis=1).any(), "the offsets of a face")
    u, v = sides[:, 0].astype(object), sides[:, 1].astype(object)
    (a, b), (c, d) = box.exact
    twice_tiles = (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]).sum()
    expect(twice_tiles == (2 if a * d > b * c else -2), "the area of the faces")


def _check_band(state: MeshState, kernel: Kernel) -> None:
    weights = np.array(as_integers(state.weights), object)
    wraps = np.array(as_integers(state.wraps), object)
    origin, is_weighted = state.halves[:, ORIGIN], np.asarray(state.weights.any(axis=1))
    expect((state.halves[::2, MARK] == is_weighted).all(), "the mark of an edge")
    expect((state.ends[is_weighted] >= SUPER_VERTICES).all(), "a weighted edge")
    expect([weights.sum()] == as_integers(state.total[None]), "the total weight")

    first = state.points[:, FIRST]
    last = state.points[:, LAST]
    is_wrapped = np.asarray(state.wraps.any(axis=1))
    wrapped = np.flatnonzero(is_wrapped)
    corners = np.tile(np.array(IDLE_TRIANGLE[:3], np.int32), (len(first), 1))
    for bound in (first, last):
        expect(((bound != NONE) == is_wrapped).all(), "an outer triangle")
        expect((origin[bound[wrapped]] == wrapped).all(), "an outer triangle")
        expect(is_weighted[bound[wrapped] // 2].all(), "an outer triangle")
    bent = np.flatnonzero(first != last)
    corners[bent] = np.stack([bent, origin[first[bent] ^ 1], origin[last[bent] ^ 1]], axis=1)
    expect((state.triangles[2::3, :3] == corners).all(), "an outer triangle")

    strands = np.flatnonzero(np.repeat(is_weighted, 2) & is_wrapped[origin])
    at = origin[strands]
    ends = np.zeros(len(wraps), object)
    np.add.at(ends, at, weights[strands // 2])
    expect((2 * wraps <= ends).all(), "the number of strands round a point")
    for before, after in ((first[at], strands), (strands, last[at])):
        spokes = np.stack([before, after], axis=1)[before != after]
        triples = np.column_stack([at[before != after], origin[spokes ^ 1]])
        shifts = np.pad(state.shifts(spokes), ((0, 0), (1, 0), (0, 0)))
        expect((kernel.turns(triples, shifts) > 0).all(), "the tautness of the band")
