"""Which of several places lies furthest from the tracers."""
from libc.math cimport INFINITY, isnan, sqrt
from libc.stdint cimport int32_t

import numpy as np

cdef double PER_CELL = 2

cdef struct Cells:              # square, along two of the axes; the outermost reach to infinity
    int[2] axes, counts
    double[2] lows
    double per_unit
    int dimensions
    const double* tracers
    int32_t* starts
    int32_t* order


cdef inline int cell_of(const Cells* cells, int k, const double* at, double off) noexcept nogil:
    cdef double place = (at[cells.axes[k]] + off - cells.lows[k]) * cells.per_unit
    return <int> min(place if place > 0 else 0, cells.counts[k] - 1.)


cdef double distance(const Cells* cells, const double* at, double beaten) noexcept nogil:
    """To the nearest tracer; or to any that is no further than `beaten`."""
    cdef double square, ample, least = INFINITY, reach = max(beaten, 0.5 / cells.per_unit)
    cdef int row, k, axis, first, last
    cdef const int32_t* starts
    cdef const double* other
    while True:
        ample = 1.01 * reach
        first, last = cell_of(cells, 0, at, -ample), cell_of(cells, 0, at, ample)
        for row in range(cell_of(cells, 1, at, -ample), cell_of(cells, 1, at, ample) + 1):
            starts = cells.starts + row * cells.counts[0]
            for k in range(starts[first], starts[last + 1]):
                other, square = cells.tracers + <Py_ssize_t> cells.order[k] * cells.dimensions, 0
                for axis in range(cells.dimensions):
                    square += (other[axis] - at[axis]) * (other[axis] - at[axis])
                least = min(least, square)
                if sqrt(least) <= beaten:
                    return sqrt(least)
        if not sqrt(least) > reach:
            return sqrt(least)
        reach = sqrt(least) if least < INFINITY else 2 * reach


def emptiest(const double[:, :, ::1] places, const double[:, ::1] tracers) -> np.ndarray:
    """For each row of places, the first of those furthest from any tracer that is not NaN."""
    cdef Py_ssize_t i, k, count = tracers.shape[0]
    if not (count and places.shape[1] and places.shape[2] == tracers.shape[1] >= 2):
        raise ValueError("the places do not fit the tracers")
    cdef Cells cells
    some = np.asarray(tracers)[:: 1 + count // 64]
    lows = np.fmin.reduce(some)
    sides = np.nan_to_num(np.fmax.reduce(some) - lows).tolist()
    axes = sorted(range(len(sides)), key=sides.__getitem__)[::-1]
    cdef double wide = sides[axes[0]], tall = sides[axes[1]], found, best
    cdef double side = max(sqrt(PER_CELL / count * wide) * sqrt(tall), wide / count, 1e-300)
    cells.axes, cells.lows = axes[:2], lows[axes[:2]]
    cells.counts = 1 + <int> (wide / side), 1 + <int> (tall / side)
    cells.per_unit, cells.dimensions, cells.tracers = 1 / side, tracers.shape[1], &tracers[0, 0]
    cdef int32_t[::1] starts = np.zeros(cells.counts[0] * cells.counts[1] + 3, np.int32)
    cdef int32_t[::1] homes = np.empty(count, np.int32), order = np.empty(count, np.int32)
    cdef Py_ssize_t[::1] chosen = np.zeros(places.shape[0], np.intp)
    cdef const double* at
    cells.starts, cells.order = &starts[0], &order[0]
    with nogil:
        for i in range(count):
            at = &tracers[i, 0]
            homes[i] = cell_of(&cells, 1, at, 0) * cells.counts[0] + cell_of(&cells, 0, at, 0)
            if isnan(at[0]):
                homes[i] = starts.shape[0] - 3
            starts[homes[i] + 2] += 1
        for k in range(2, starts.shape[0]):
            starts[k] += starts[k - 1]
        for i in range(count):
            order[starts[homes[i] + 1]] = i
            starts[homes[i] + 1] += 1
        for i in range(places.shape[0]):
            best = -1
            for k in range(places.shape[1]):
                found = distance(&cells, &places[i, k, 0], best)
                if found > best:
                    best, chosen[i] = found, k
    return np.asarray(chosen)
