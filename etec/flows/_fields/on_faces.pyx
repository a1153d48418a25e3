"""Paths through a C grid, cell by cell. Each flux is linear across its cell, so a path has a closed
form (Blanke and Raynaud 1997), and never passes a face that has no flux."""
import numpy as np

from libc.math cimport INFINITY, NAN, ceil, expm1, fabs, floor, isnan, log1p

cdef double BEACH = 1e-6  # of a cell. Where water sinks at a coast, tracers would merge on it.
cdef int MOST_CROSSINGS = 1000  # in a step, since a path may circle a corner for ever
cdef double FURTHEST = 1e15  # index

cdef struct Slab:
    Py_ssize_t[2] cells  # along x and y
    bint[2] periodic
    const double* early  # (y, x, 2): through the left and the lower face; NaN beside land
    const double* late
    const double* inverse_areas  # (y, x)

cdef struct Span:  # of a cell along one axis
    Py_ssize_t cell
    double at  # from 0 to 1
    double low, high  # cells per unit of time at its faces
    bint low_is_shut, high_is_shut


cdef inline bint read_cell(const Slab* slab, Span* spans, double later, double way) noexcept nogil:
    """Returns False off the grid."""
    cdef Py_ssize_t[2] index
    cdef Py_ssize_t k, row = slab.cells[0] + 1
    for k in range(2):
        index[k] = spans[k].cell
        if not 0 <= index[k] < slab.cells[k]:
            if not slab.periodic[k]:
                return False
            index[k] = (index[k] % slab.cells[k] + slab.cells[k]) % slab.cells[k]
    cdef Py_ssize_t corner = index[1] * row + index[0], near, far
    cdef double low, high, scale = way * slab.inverse_areas[corner]
    for k in range(2):
        near, far = 2 * corner + k, 2 * (corner + (row if k else 1)) + k
        low = scale * ((1 - later) * slab.early[near] + later * slab.late[near])
        high = scale * ((1 - later) * slab.early[far] + later * slab.late[far])
        spans[k].low_is_shut, spans[k].high_is_shut = low != low, high != high  # isnan may be -1
        spans[k].low, spans[k].high = 0 if isnan(low) else low, 0 if isnan(high) else high
    return True


cdef inline bint is_ashore(const Span* spans) noexcept nogil:
    cdef int k, shut = 0
    for k in range(2):
        if spans[k].low_is_shut and spans[k].at < BEACH:
            return True
        if spans[k].high_is_shut and spans[k].at > 1 - BEACH:
            return True
        shut += spans[k].low_is_shut + spans[k].high_is_shut
    return shut == 4


cdef inline double place_after(const Span* span, double time) noexcept nogil:
    cdef double slope = span.high - span.low, speed = span.low + span.at * slope
    if speed == 0 or slope == 0:
        return span.at + speed * time
    return span.at + speed * expm1(slope * time) / slope


cdef inline double time_to_leave(const Span* span, int* way) noexcept nogil:
    cdef double slope = span.high - span.low, speed = span.low + span.at * slope
    if not ((speed > 0 and span.high > 0) or (speed < 0 and span.low < 0)):
        return INFINITY
    way[0] = 1 if speed > 0 else -1
    cdef double plain = ((speed > 0) - span.at) / speed
    return log1p(max(slope * plain, -1.0)) / slope if slope else plain


cdef inline bint step(const Slab* slab, Span* spans, double later, double left) noexcept nogil:
    """With the fluxes held as they are at `later`. Returns False if the path leaves the grid."""
    cdef double way = -1 if left < 0 else 1, time
    cdef double[2] ends, exits
    cdef int[2] ways = [0, 0]
    cdef int k, _crossing
    left = fabs(left)
    for _crossing in range(MOST_CROSSINGS):
        if not read_cell(slab, spans, later, way):
            return False
        for k in range(2):
            ends[k], exits[k] = place_after(&spans[k], left), INFINITY
            if not 0 <= ends[k] <= 1:
                exits[k] = time_to_leave(&spans[k], &ways[k])
        time = min(exits[0], exits[1], left)
        for k in range(2):
            ends[k] = ends[k] if time == left else place_after(&spans[k], time)
            spans[k].at = min(max(ends[k], 0.0), 1.0)
        if time == left:
            break
        k = exits[1] < exits[0]
        spans[k].cell += ways[k]
        spans[k].at, left = ways[k] < 0, left - time
    return True


cdef inline bint advect_path(
    const Slab* slab, double* xy, double later, double rate, double h, Py_ssize_t steps
) noexcept nogil:
    """Returns whether the point was beached."""
    cdef Span[2] spans
    cdef Py_ssize_t k
    cdef bint is_on_grid = fabs(xy[0]) + fabs(xy[1]) < FURTHEST
    for k in range(2 * is_on_grid):
        spans[k].cell = <Py_ssize_t> floor(xy[k]) - (xy[k] == slab.cells[k])
        spans[k].at = xy[k] - spans[k].cell
    for k in range(steps):
        is_on_grid = is_on_grid and step(slab, spans, later + (k + 0.5) * h * rate, h)
    is_on_grid = is_on_grid and read_cell(slab, spans, later, 1)
    if not is_on_grid or is_ashore(spans):
        xy[0] = xy[1] = NAN
        return is_on_grid
    for k in range(2):
        xy[k] = spans[k].cell + spans[k].at
    return False


def advect(
    double[:, ::1] xy,
    unsigned char[::1] beached,
    const double[:, ::1] inverse_areas,
    tuple periodic,
    const double[:, :, ::1] early,
    const double[:, :, ::1] late,
    double later,
    double rate,
    double duration,
    double longest_step,
) -> None:
    """As `on_nodes.advect`, for points in the grid's indices and levels of fluxes."""
    cdef Py_ssize_t i, rows = inverse_areas.shape[0], columns = inverse_areas.shape[1]
    fits = np.shape(early) == np.shape(late) == (rows, columns, 2)
    if not fits or min(rows, columns) < 2 or not longest_step > 0:
        raise ValueError("the levels do not fit the grid")
    if xy.shape[1] != 2 or beached.shape[0] != xy.shape[0]:
        raise ValueError("the points have the wrong shape")
    cdef Slab slab
    slab.cells, slab.periodic = [columns - 1, rows - 1], periodic
    slab.early, slab.late = &early[0, 0, 0], &late[0, 0, 0]
    slab.inverse_areas = &inverse_areas[0, 0]
    cdef Py_ssize_t steps = <Py_ssize_t> min(ceil(fabs(duration) / longest_step * 0.999), 1e9)
    with nogil:
        for i in range(xy.shape[0]):
            beached[i] |= advect_path(
                &slab, &xy[i, 0], later, rate, duration / max(steps, 1), steps
            )
