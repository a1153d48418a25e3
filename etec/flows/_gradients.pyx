"""Gradients of a flow's map, from trios of points."""
from libc.math cimport fabs, isnan, log

import numpy as np

cdef double MOST_STRETCH = 1e4  # in one go; more, and the trio's differences are no gradient
cdef double LARGE = 1e50

LEFT, STRAYED = 1, 2


cdef require_rows(rows, Py_ssize_t count):
    if len(rows) and not 0 <= np.min(rows) <= np.max(rows) < count:
        raise ValueError("a row is out of range")


def trios(const double[:, ::1] points, const Py_ssize_t[::1] rows, double dx, double dy):
    """Each of these points, and then one beside it along x and one along y."""
    require_rows(rows, points.shape[0] if points.shape[1] == 2 else 0)
    found = np.empty((3 * rows.shape[0], 2))
    cdef double[:, ::1] xy = found
    cdef Py_ssize_t i, k
    for i in range(rows.shape[0]):
        for k in range(3):
            xy[3 * i + k, 0] = points[rows[i], 0] + dx * (k == 1)
            xy[3 * i + k, 1] = points[rows[i], 1] + dy * (k == 2)
    return found


def compose(
    double[:, ::1] points,
    double[:, ::1] gradients,
    double[::1] logs,
    const Py_ssize_t[::1] rows,
    const double[:, ::1] ends,
    double dx,
    double dy,
    bint regardless,
):
    """Moves the points to their trios' ends, and multiplies their gradients by the trios'. Each
    gradient is four numbers, times exp(logs). Returns LEFT or STRAYED for a point not moved."""
    shapes = np.shape(points), np.shape(gradients), np.shape(ends)
    if shapes != ((len(logs), 2), (len(logs), 4), (3 * len(rows), 2)):
        raise ValueError("the arrays have the wrong shapes")
    require_rows(rows, len(logs))
    found = np.zeros(rows.shape[0], np.uint8)
    cdef unsigned char[::1] fates = found
    cdef Py_ssize_t i, k, row
    cdef double a, b, c, d, size
    cdef double* g
    for i in range(rows.shape[0]):
        k, row = 3 * i, rows[i]
        a, c = (ends[k + 1, 0] - ends[k, 0]) / dx, (ends[k + 1, 1] - ends[k, 1]) / dx
        b, d = (ends[k + 2, 0] - ends[k, 0]) / dy, (ends[k + 2, 1] - ends[k, 1]) / dy
        size = fabs(a) + fabs(b) * dy / dx + fabs(c) * dx / dy + fabs(d)
        if isnan(size) or (size > MOST_STRETCH and not regardless):
            fates[i] = LEFT if isnan(size) else STRAYED
            continue
        points[row, 0], points[row, 1], g = ends[k, 0], ends[k, 1], &gradients[row, 0]
        g[0], g[1], g[2], g[3] = (
            a * g[0] + b * g[2], a * g[1] + b * g[3], c * g[0] + d * g[2], c * g[1] + d * g[3]
        )
        size = fabs(g[0]) + fabs(g[1]) + fabs(g[2]) + fabs(g[3])
        if size > LARGE:
            logs[row] += log(size)
            for k in range(4):
                g[k] /= size
    return found
