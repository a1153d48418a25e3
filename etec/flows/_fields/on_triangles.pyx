"""Runge-Kutta steps through velocities on the corners of triangles, linear in space and time.

A tree of squares gives each point its triangle. From there it walks from one to the next, so that
it never passes the mesh's outline or a dry triangle.
"""
cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan
from libc.stdint cimport int32_t

import numpy as np

from etec._base.pairs cimport Pair, first, less, pair_of, plus, second, times

cdef double LEAST_SHARE = 1e-3  # of the longest step, so that a wild vector cannot stall a run
cdef double ROUNDING = 1e-9     # of a triangle; a point on the outline may be computed so far out

cdef enum:
    ABREAST = 16                # points
    NONE = -1
    LONGEST_WALK = 10000        # triangles

cdef packed struct Triangle:    # as TRIANGLE
    double x, y                 # corner 0
    double[4] to_weights        # from a step to the weights of corners 1 and 2
    double inverse_size
    int32_t[3] corners
    int32_t[3] neighbours       # opposite each corner

TRIANGLE = np.dtype([
    ("x", "f8"), ("y", "f8"), ("to_weights", "f8", 4), ("inverse_size", "f8"),
    ("corners", "i4", 3), ("neighbours", "i4", 3),
])

cdef struct Slab:
    const Triangle* triangles
    const double* early         # u and v of each node, and then NaN for each dry triangle
    const double* late
    Py_ssize_t flags            # where those start

cdef struct Place:
    Py_ssize_t triangle
    double x, y
    double[3] weights

cdef struct Path:
    Place start, stage
    double later                # the late level's share
    double left, h              # the time to go, and the step; negative if backward
    Pair slope, total
    double* xy
    unsigned char* beached


cdef inline bint holds(const Triangle* t, double x, double y, double* weights) noexcept nogil:
    x, y = x - t.x, y - t.y
    weights[1] = t.to_weights[0] * x + t.to_weights[1] * y
    weights[2] = t.to_weights[2] * x + t.to_weights[3] * y
    weights[0] = 1 - weights[1] - weights[2]
    return min(weights[0], weights[1], weights[2]) >= -ROUNDING


@cython.final
cdef class Locator:
    """`squares` has a row for each square: first those of an even lattice, row by row. It is the
    span of `listed` with the triangles that may reach into it; or else the first of its four
    quarters, and -1."""

    cdef const Triangle[::1] triangles
    cdef const int32_t[:, ::1] squares
    cdef const int32_t[::1] listed
    cdef double left, bottom, per_unit
    cdef Py_ssize_t columns, rows, nodes

    def __init__(self, triangles, squares, listed, corner, double side, shape) -> None:
        self.triangles, self.squares, self.listed = triangles, squares, listed
        self.left, self.bottom = corner
        self.columns, self.rows = shape
        self.per_unit, self.nodes = 1 / side, triangles["corners"].max() + 1

    cdef inline void locate(self, Place* place) noexcept nogil:
        cdef double a = (place.x - self.left) * self.per_unit
        cdef double b = (place.y - self.bottom) * self.per_unit
        place.triangle = NONE
        if not (0 <= a < self.columns and 0 <= b < self.rows):
            return
        cdef Py_ssize_t k, i = <Py_ssize_t> a, j = <Py_ssize_t> b, square = j * self.columns + i
        while self.squares[square, 1] == NONE:
            a, b = 2 * (a - i), 2 * (b - j)
            i, j = <Py_ssize_t> a, <Py_ssize_t> b
            square = self.squares[square, 0] + 2 * j + i
        for k in range(self.squares[square, 0], self.squares[square, 1]):
            if holds(&self.triangles[self.listed[k]], place.x, place.y, place.weights):
                place.triangle = self.listed[k]
                return

    def find(self, const double[:, ::1] xy):
        """The triangle of each point, or -1."""
        if xy.shape[1] != 2:
            raise ValueError("the points have the wrong shape")
        cdef Py_ssize_t[::1] found = np.empty(xy.shape[0], np.intp)
        cdef Py_ssize_t i
        cdef Place place
        for i in range(xy.shape[0]):
            place.x, place.y = xy[i, 0], xy[i, 1]
            self.locate(&place)
            found[i] = place.triangle
        return np.asarray(found)


cdef inline bint is_dry(const Slab* slab, Py_ssize_t triangle) noexcept nogil:
    return isnan(slab.early[slab.flags + triangle] + slab.late[slab.flags + triangle])


cdef int walk_on(const Slab* slab, Place* place, double x, double y) noexcept nogil:
    """Along the straight line from the place's point. Returns the side that stops it, or NONE."""
    cdef double[3] before
    cdef double share, soonest
    cdef int k, side = 0, _step
    cdef Py_ssize_t beyond
    cdef const Triangle* t = &slab.triangles[place.triangle]
    for _step in range(LONGEST_WALK):
        side = (place.weights[1] < 0) + 2 * (place.weights[2] < 0)
        if side == 3 or (side and place.weights[0] < 0):
            holds(t, place.x, place.y, before)
            soonest, side = INFINITY, 0
            for k in range(3):
                share = max(before[k], 0.0) / (max(before[k], 0.0) - place.weights[k])
                if place.weights[k] < -ROUNDING and share < soonest:
                    soonest, side = share, k
        beyond = t.neighbours[side]
        if beyond == NONE or is_dry(slab, beyond):
            break
        place.triangle, t = beyond, &slab.triangles[beyond]
        if holds(t, x, y, place.weights):
            return NONE
    return side


cdef inline int walk(const Slab* slab, Place* place, double x, double y) noexcept nogil:
    """A place that is stopped keeps its last triangle, whose velocity then extends to it."""
    cdef int side = NONE
    if not holds(&slab.triangles[place.triangle], x, y, place.weights):
        side = walk_on(slab, place, x, y)
    place.x, place.y = x, y
    return side


cdef inline Pair scaled(double factor, Pair pair) noexcept nogil:
    return times(pair_of(factor, factor), pair)


cdef inline Pair among(const double* level, const int32_t* corners, double* weights) noexcept nogil:
    cdef const double* a = level + 2 * <Py_ssize_t> corners[0]
    cdef const double* b = level + 2 * <Py_ssize_t> corners[1]
    cdef const double* c = level + 2 * <Py_ssize_t> corners[2]
    return plus(
        scaled(weights[0], pair_of(a[0], a[1])),
        plus(scaled(weights[1], pair_of(b[0], b[1])), scaled(weights[2], pair_of(c[0], c[1]))),
    )


cdef inline Pair velocity_at(const Slab* slab, Place* place, double later) noexcept nogil:
    cdef const int32_t* corners = slab.triangles[place.triangle].corners
    cdef Pair early = among(slab.early, corners, place.weights)
    return plus(early, scaled(later, less(among(slab.late, corners, place.weights), early)))


cdef inline void begin_step(const Slab* slab, Path* path, double longest) noexcept nogil:
    """It crosses about one triangle at most."""
    path.stage = path.start
    path.total = path.slope = velocity_at(slab, &path.start, path.later)
    cdef double h = longest, speed = max(fabs(first(path.slope)), fabs(second(path.slope)))
    cdef double cells_per_time = speed * slab.triangles[path.start.triangle].inverse_size
    if min(h, fabs(path.left)) * cells_per_time > 1:
        h = max(1 / cells_per_time, LEAST_SHARE * longest)
    path.h = path.left if fabs(path.left) <= 1.001 * h else h if path.left > 0 else -h


cdef inline void take_stage(
    const Slab* slab, Path* paths, int count, double share, double weight, double rate
) noexcept nogil:
    cdef int k
    cdef Path* path
    cdef double h
    for k in range(count):
        path, h = &paths[k], share * paths[k].h
        walk(
            slab, &path.stage, path.start.x + h * first(path.slope),
            path.start.y + h * second(path.slope),
        )
    for k in range(count):
        path = &paths[k]
        path.slope = velocity_at(slab, &path.stage, path.later + share * path.h * rate)
        path.total = plus(path.total, scaled(weight, path.slope))


cdef bint meets_land(const Slab* slab, Path* path, int side) noexcept nogil:
    """A path that runs squarely out of the mesh has found an open boundary, and no coast."""
    cdef const Triangle* t = &slab.triangles[path.start.triangle]
    cdef double a = (side != 2) * t.to_weights[0] + (side != 1) * t.to_weights[2]
    cdef double b = (side != 2) * t.to_weights[1] + (side != 1) * t.to_weights[3]
    cdef double u = first(path.total), v = second(path.total)
    return t.neighbours[side] != NONE or fabs(a * u + b * v) < fabs(a * v - b * u)


cdef inline bint end_step(const Slab* slab, Path* path, double rate) noexcept nogil:
    """Returns False, and gives the point its place, if it has no further to go."""
    cdef double x = path.start.x + path.h / 6 * first(path.total)
    cdef double y = path.start.y + path.h / 6 * second(path.total)
    cdef int side = NONE
    if walk(slab, &path.stage, x, y) == NONE:
        path.start = path.stage
    else:  # the stages may have strayed into a cove
        side = walk(slab, &path.start, x, y)
    path.later, path.left = path.later + path.h * rate, path.left - path.h
    if side != NONE:
        path.beached[0] |= meets_land(slab, path, side)
        x = y = NAN
    path.xy[0], path.xy[1] = x, y
    return side == NONE and path.left != 0


cdef inline void advect_paths(
    const Slab* slab, Path* paths, int count, double rate, double longest
) noexcept nogil:
    """Each stage waits for the one before, so several points take theirs in turn."""
    cdef int k
    while count:
        for k in range(count):
            begin_step(slab, &paths[k], longest)
        take_stage(slab, paths, count, 0.5, 2, rate)
        take_stage(slab, paths, count, 0.5, 2, rate)
        take_stage(slab, paths, count, 1, 1, rate)
        for k in range(count - 1, -1, -1):
            if not end_step(slab, &paths[k], rate):
                count -= 1
                if k < count:
                    paths[k] = paths[count]


def advect(
    double[:, ::1] xy,
    unsigned char[::1] beached,
    Locator mesh,
    const double[::1] early,
    const double[::1] late,
    double later,
    double rate,
    double duration,
    double longest_step,
) -> None:
    """As `on_nodes.advect`, for levels laid out as in `Slab`."""
    cdef Py_ssize_t i, flags = early.shape[0] - 2 * ((mesh.triangles.shape[0] + 1) // 2)
    if early.shape[0] != late.shape[0] or flags < 2 * mesh.nodes or not longest_step > 0:
        raise ValueError("the levels do not fit the mesh")
    if xy.shape[1] != 2 or beached.shape[0] != xy.shape[0]:
        raise ValueError("the points have the wrong shape")
    cdef Slab slab = Slab(&mesh.triangles[0], &early[0], &late[0], flags)
    cdef Path[ABREAST] paths
    cdef Path* path
    cdef int count = 0
    with nogil:
        for i in range(xy.shape[0]):
            path = &paths[count]
            path.start.x, path.start.y = xy[i, 0], xy[i, 1]
            mesh.locate(&path.start)
            if path.start.triangle == NONE or is_dry(&slab, path.start.triangle):
                beached[i] |= path.start.triangle != NONE
                xy[i, 0] = xy[i, 1] = NAN
            elif duration:
                path.later, path.left = later, duration
                path.xy, path.beached = &xy[i, 0], &beached[i]
                count += 1
            if count == ABREAST or i == xy.shape[0] - 1:
                advect_paths(&slab, paths, count, rate, longest_step)
                count = 0
