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


cdef inline bint carry(
    const Slab* slab, double* xy, double later, double rate, double left, double longest
) noexcept nogil:
    """`later` is the late level's share, which grows at `rate`. `left` may be negative.

    Returns whether the point ran aground.
    """
    cdef double x = xy[0], y = xy[1], h
    cdef Reading k1, k2, k3, k4
    while True:
        k1 = read_at(slab, x, y, later)
        if not (k1.known >= 0.5 and is_on_grid(slab, x, y)):
            xy[0] = xy[1] = NAN
            return is_on_grid(slab, x, y)
        if left == 0:
            break
        h = longest
        if h * k1.cells_per_time > MOST_CELLS:
            h = max(MOST_CELLS / k1.cells_per_time, LEAST_SHARE * longest)
        h = left if fabs(left) <= 1.001 * h else h if left > 0 else -h
        k2 = read_at(slab, x + h / 2 * k1.u, y + h / 2 * k1.v, later + h / 2 * rate)
        k3 = read_at(slab, x + h / 2 * k2.u, y + h / 2 * k2.v, later + h / 2 * rate)
        if k3.known < INLAND:  # the step would hop over a spit
            xy[0] = xy[1] = NAN
            return True
        later += h * rate
        k4 = read_at(slab, x + h * k3.u, y + h * k3.v, later)
        x += h / 6 * (k1.u + 2 * (k2.u + k3.u) + k4.u)
        y += h / 6 * (k1.v + 2 * (k2.v + k3.v) + k4.v)
        left -= h
    xy[0], xy[1] = x, y
    return False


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
    cdef Py_ssize_t i
    with nogil:
        for i in range(xy.shape[0]):
            aground[i] |= carry(&slab, &xy[i, 0], later, rate, duration, longest_step)
