"""Runge-Kutta steps through velocities on the nodes of a grid, linear in space and time."""
cimport cython
from libc.math cimport NAN, fabs, floor, isnan
from libc.stdint cimport int32_t

import numpy as np

cdef double MOST_CELLS = 1      # that a tracer crosses in one step
cdef double LEAST_SHARE = 1e-3  # of the longest step, so that a wild vector cannot stall a run
cdef double INLAND = 0.25       # the weight of the nodes in the water

cdef struct Line:
    const double* nodes
    const double* inverse_widths
    const int32_t* first_cells  # of equal bins
    Py_ssize_t cells
    double low, high, bins_per_unit
    bint periodic

cdef struct Slab:
    Line x, y
    const double* early         # (y, x, 2)
    const double* late

cdef struct Reading:
    double u, v
    double cells_per_time
    double known                # the weight of the nodes that have data

cdef struct Path:
    double x, y
    double later                # the late level's share
    double left, h              # the time to go, and the step; negative if backward
    Reading[4] slopes
    double* xy
    unsigned char* aground

cdef enum:
    ABREAST = 16                # points


@cython.final
cdef class Axis:
    """Rising nodes. If it is periodic, the last is the first again."""

    cdef Line line
    cdef object arrays

    def __init__(self, nodes, bint periodic) -> None:
        cdef const double[::1] places = np.array(nodes, np.float64)
        cdef const double[::1] inverse = 1 / np.diff(places)
        cdef Py_ssize_t cells = inverse.shape[0], bins = 16 * cells
        edges = np.linspace(places[0], places[cells], bins + 1)
        cdef const int32_t[::1] first = np.clip(
            np.searchsorted(places, edges, "right") - 1, 0, cells - 1
        ).astype(np.int32)
        self.arrays = places, inverse, first
        self.line = Line(
            &places[0], &inverse[0], &first[0], cells, places[0], places[cells],
            bins / (places[cells] - places[0]), periodic,
        )


cdef inline double folded(const Line* line, double at) noexcept nogil:
    if not line.periodic or line.low <= at <= line.high:
        return at
    at -= floor((at - line.low) / (line.high - line.low)) * (line.high - line.low)
    return min(max(at, line.low), line.high)


cdef inline Py_ssize_t cell_of(const Line* line, double at, double* share) noexcept nogil:
    """A place off the end counts as the end, since a stage of a step may overshoot a wall."""
    if not line.low <= at <= line.high:
        at = folded(line, at)
        at = line.high if at > line.high else at if at >= line.low else line.low
    cdef Py_ssize_t cell = line.first_cells[<Py_ssize_t> ((at - line.low) * line.bins_per_unit)]
    while cell + 1 < line.cells and at > line.nodes[cell + 1]:
        cell += 1
    share[0] = (at - line.nodes[cell]) * line.inverse_widths[cell]
    return cell


cdef inline Reading read_at(const Slab* slab, double x, double y, double later) noexcept nogil:
    cdef double a, b
    cdef Py_ssize_t i = cell_of(&slab.x, x, &a), j = cell_of(&slab.y, y, &b)
    cdef Py_ssize_t corner, row = 2 * (slab.x.cells + 1), first = j * row + 2 * i
    cdef Py_ssize_t[4] places = [first, first + 2, first + row, first + row + 2]
    cdef double[4] weights = [(1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b]
    cdef double[4] us, vs
    cdef Reading found
    for corner in range(4):
        first = places[corner]
        us[corner] = (1 - later) * slab.early[first] + later * slab.late[first]
        vs[corner] = (1 - later) * slab.early[first + 1] + later * slab.late[first + 1]
    found.u = (weights[0] * us[0] + weights[1] * us[1]) + (weights[2] * us[2] + weights[3] * us[3])
    found.v = (weights[0] * vs[0] + weights[1] * vs[1]) + (weights[2] * vs[2] + weights[3] * vs[3])
    found.known = 1
    if isnan(found.u):  # beside land, the nodes in the water share all the weight
        found.u = found.v = found.known = 0
        for corner in range(4):
            if not isnan(us[corner]):
                found.u += weights[corner] * us[corner]
                found.v += weights[corner] * vs[corner]
                found.known += weights[corner]
        if found.known > 0:
            found.u, found.v = found.u / found.known, found.v / found.known
    found.cells_per_time = max(
        fabs(found.u) * slab.x.inverse_widths[i], fabs(found.v) * slab.y.inverse_widths[j]
    )
    return found


cdef inline bint is_on_grid(const Slab* slab, double x, double y) noexcept nogil:
    return (
        slab.x.low <= folded(&slab.x, x) <= slab.x.high
        and slab.y.low <= folded(&slab.y, y) <= slab.y.high
    )


cdef inline void read_stage(
    const Slab* slab, Path* paths, int count, int stage, double share, double rate
) noexcept nogil:
    cdef int k
    cdef Path* path
    cdef double h
    for k in range(count):
        path = &paths[k]
        h = share * path.h
        path.slopes[stage] = read_at(
            slab,
            path.x + h * path.slopes[stage - 1].u,
            path.y + h * path.slopes[stage - 1].v,
            path.later + h * rate,
        )


cdef inline bint begin_step(const Slab* slab, Path* path, double longest) noexcept nogil:
    """Returns False, and gives the point its place, if it has no further to go."""
    cdef double h = longest
    if not (path.slopes[0].known >= 0.5 and is_on_grid(slab, path.x, path.y)):
        path.aground[0] |= is_on_grid(slab, path.x, path.y)
        path.xy[0] = path.xy[1] = NAN
        return False
    if path.left == 0:
        path.xy[0], path.xy[1] = path.x, path.y
        return False
    if h * path.slopes[0].cells_per_time > MOST_CELLS:
        h = max(MOST_CELLS / path.slopes[0].cells_per_time, LEAST_SHARE * longest)
    path.h = path.left if fabs(path.left) <= 1.001 * h else h if path.left > 0 else -h
    return True


cdef inline void carry(
    const Slab* slab, Path* paths, int count, double rate, double longest
) noexcept nogil:
    """Each stage waits for the one before, so several points take theirs in turn."""
    cdef int k
    cdef Path* path
    cdef Reading* slopes
    while count:
        for k in range(count):
            paths[k].slopes[0] = read_at(slab, paths[k].x, paths[k].y, paths[k].later)
        for k in range(count - 1, -1, -1):
            if not begin_step(slab, &paths[k], longest):
                count -= 1
                paths[k] = paths[count]
        read_stage(slab, paths, count, 1, 0.5, rate)
        read_stage(slab, paths, count, 2, 0.5, rate)
        read_stage(slab, paths, count, 3, 1, rate)
        for k in range(count):
            path, slopes = &paths[k], paths[k].slopes
            path.x += path.h / 6 * (slopes[0].u + 2 * (slopes[1].u + slopes[2].u) + slopes[3].u)
            path.y += path.h / 6 * (slopes[0].v + 2 * (slopes[1].v + slopes[2].v) + slopes[3].v)
            path.later, path.left = path.later + path.h * rate, path.left - path.h
            if slopes[2].known < INLAND:  # the step would hop over a spit
                path.x, path.aground[0] = NAN, True


def advect(
    double[:, ::1] xy,
    unsigned char[::1] aground,
    Axis x,
    Axis y,
    const double[:, :, ::1] early,
    const double[:, :, ::1] late,
    double later,
    double rate,
    double duration,
    double longest_step,
) -> None:
    """Moves the points in place, between two time levels. One that leaves the data becomes NaN,
    and is marked in `aground` if that was on land.

    At the start the late level has the share `later`, which grows at `rate`.
    """
    shape = (y.line.cells + 1, x.line.cells + 1, 2)
    if not (np.shape(early) == np.shape(late) == shape and longest_step > 0):
        raise ValueError("the levels do not fit the grid")
    if xy.shape[1] != 2 or aground.shape[0] != xy.shape[0]:
        raise ValueError("the points have the wrong shape")
    cdef Slab slab = Slab(x.line, y.line, &early[0, 0, 0], &late[0, 0, 0])
    cdef Path[ABREAST] paths
    cdef Py_ssize_t i
    cdef int count = 0
    with nogil:
        for i in range(xy.shape[0]):
            paths[count].x, paths[count].y = xy[i, 0], xy[i, 1]
            paths[count].later, paths[count].left = later, duration
            paths[count].xy, paths[count].aground = &xy[i, 0], &aground[i]
            count += 1
            if count == ABREAST or i == xy.shape[0] - 1:
                carry(&slab, paths, count, rate, longest_step)
                count = 0
