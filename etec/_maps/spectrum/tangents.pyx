"""Carries a frame of short arrows with each tracer, and adds up how they are stretched."""
from libc.math cimport NAN, isfinite, log, sqrt

import numpy as np

cdef double FOLDED = 0.05   # a determinant; below it, a fitted step all but turns inside out


cdef inline double adjugate(double (*a)[3], double (*found)[3]) noexcept nogil:
    """Returns the determinant."""
    cdef int i, j
    for i in range(3):
        for j in range(3):
            found[j][i] = (
                a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3]
                - a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3]
            )
    return a[0][0] * found[0][0] + a[0][1] * found[1][0] + a[0][2] * found[2][0]


def maps_of(const double[:, :, ::1] slopes) -> np.ndarray:
    """Of steps, from the gradient G of the displacement by the step's midpoint: exactly
    (I - G/2)⁻¹ (I + G/2), however long the step. NaN where that makes no sense."""
    cdef int i, j, width = slopes.shape[1]
    if not 2 <= width == slopes.shape[2] <= 3:
        raise ValueError("the slopes have the wrong shape")
    cdef double[:, :, ::1] maps = np.empty(np.shape(slopes))
    cdef double[3][3] before, after, inverse
    cdef double half, size
    cdef Py_ssize_t row
    with nogil:
        for row in range(slopes.shape[0]):
            for i in range(3):
                for j in range(3):
                    half = slopes[row, i, j] / 2 if i < width and j < width else 0
                    before[i][j], after[i][j] = (i == j) - half, (i == j) + half
            size = adjugate(after, inverse)
            half = adjugate(before, inverse)
            size = 2 / half if size > FOLDED and half > FOLDED else NAN
            for i in range(width):
                for j in range(width):
                    maps[row, i, j] = size * inverse[i][j] - (i == j)
    return np.asarray(maps)


cdef inline double without(double* arrow, const double* unit, int width) noexcept nogil:
    """Returns the part that was taken out."""
    cdef double along = 0
    cdef int c
    for c in range(width):
        along += arrow[c] * unit[c]
    for c in range(width):
        arrow[c] -= along * unit[c]
    return along


cdef inline void carry(
    const double* map, double* frame, const double* normal, double (*r)[3], int dims, int width
) noexcept nogil:
    """Maps the arrows, and makes them square to each other again: a QR factorisation."""
    cdef double[3] arrow
    cdef double square
    cdef int i, j, c
    for j in range(dims):
        for i in range(width):
            arrow[i] = 0
            for c in range(width):
                arrow[i] += map[i * width + c] * frame[j * width + c]
        if dims < width:
            without(arrow, normal, width)
        for i in range(j):
            r[i][j] = without(arrow, frame + i * width, width)
        square = 1e-300
        for c in range(width):
            square += arrow[c] * arrow[c]
        r[j][j] = sqrt(square)
        for c in range(width):
            frame[j * width + c] = arrow[c] / r[j][j]


def stretch(
    const double[:, :, :, ::1] maps,
    double[:, :, :, ::1] frames,
    const double[:, ::1] normals,
    const Py_ssize_t[::1] cells,
    double[:, :, ::1] sums,
    double[:, :, ::1] products,
    double[::1] logs,
) -> None:
    """One step. `maps` and `frames` run along versions of the motion, and then tracers; a version
    with no map takes the first's. Each tracer adds the logarithms of its arrows' stretching to its
    cell of `sums`, unless that is negative. Its whole deformation is `products` times exp(`logs`).
    On a sphere, the arrows are kept square to the `normals`."""
    cdef Py_ssize_t row, count = maps.shape[1]
    cdef int i, j, k, version, versions = maps.shape[0]
    cdef int dims = frames.shape[2], width = frames.shape[3]
    shapes = np.shape(maps), np.shape(frames), np.shape(normals), np.shape(products)
    if (
        shapes[:2] != ((versions, count, width, width), (versions, count, dims, width))
        or shapes[2:] != ((count, width), (count, dims, dims))
        or np.shape(sums)[1:] != (versions, dims)
        or not (2 <= dims <= width <= 3 and len(cells) == len(logs) == count)
        or np.max(cells, initial=0) >= len(sums)
    ):
        raise ValueError("the arrays have the wrong shapes")
    cdef double[3][3] r
    cdef const double* own
    cdef double entry
    with nogil:
        for row in range(count):
            for version in range(versions - 1 if cells[row] >= 0 else -1, -1, -1):
                own = &maps[version if isfinite(maps[version, row, 0, 0]) else 0, row, 0, 0]
                carry(own, &frames[version, row, 0, 0], &normals[row, 0], r, dims, width)
                for k in range(dims):
                    sums[cells[row], version, k] += log(r[k][k])
            if cells[row] < 0:
                continue
            logs[row] += log(r[0][0])
            for i in range(dims):
                for j in range(i, dims):
                    entry = 0
                    for k in range(i, j + 1):
                        entry += r[i][k] * products[row, k, j]
                    products[row, i, j] = entry / r[0][0]
