"""Runge-Kutta steps through velocities on a grid of longitudes and latitudes. Points and
velocities are vectors in space, so that a pole is a place like any other."""
cimport cython
from libc.math cimport M_PI, NAN, atan2, cos, fabs, floor, hypot, isnan, rint, sin, sqrt

import numpy as np

cdef double DEGREE = M_PI / 180
cdef double LEAST_SHARE = 1e-3  # of the longest step, so that a wild vector cannot stall a run
cdef double INLAND = 0.25       # the weight of the nodes in the water


cdef struct Node:
    double angle, cosine, sine


cdef struct Arc:
    const Node* nodes
    Py_ssize_t cells
    bint is_closed


cdef struct Slab:
    Arc lon, lat
    const double* early     # (lat, lon, width), in radians per unit of time
    const double* late
    Py_ssize_t width        # 3, or 12 with the slopes, by degree, that a cubic needs


cdef struct Cell:
    Py_ssize_t i, j
    double a, b             # the shares of it


@cython.final
cdef class Circle:
    """Rising angles, in degrees. If they go all round, the last is the first again."""

    cdef Arc arc
    cdef object table

    def __init__(self, degrees, bint is_closed) -> None:
        angles = np.radians(degrees)
        cdef const double[:, ::1] table = np.stack([angles, np.cos(angles), np.sin(angles)], 1)
        if table.shape[0] < 2:
            raise ValueError("too few nodes")
        self.table, self.arc = table, Arc(<const Node*> &table[0, 0], table.shape[0] - 1, is_closed)


cdef inline double angle_from(const Node* node, double x, double y) noexcept nogil:
    """To a unit vector. Within a cell of a usual grid, a series is as good as the library."""
    cdef double s = node.cosine * y - node.sine * x, along = node.cosine * x + node.sine * y
    cdef double q = s * s
    if along < 0.995:
        return atan2(s, along)
    return s * (1 + q * (1. / 6 + q * (3. / 40 + q * (5. / 112 + q * (35. / 1152 + q * 0.0224)))))


cdef inline double share_in(const Arc* arc, double x, double y, Py_ssize_t* cell) noexcept nogil:
    """Walks from the last cell. Beyond an end, the share is not from 0 to 1."""
    cdef double share = NAN
    cdef const Node* node
    cdef Py_ssize_t ahead, _step
    for _step in range(arc.cells + 1):
        node = arc.nodes + cell[0]
        share = angle_from(node, x, y) / (node[1].angle - node.angle)
        if not (share < -1e-9 or share > 1 + 1e-9):
            break
        ahead = cell[0] + (<Py_ssize_t> floor(share) if _step < 3 else 1 if share > 0 else -1)
        if arc.is_closed:
            ahead = (ahead % arc.cells + arc.cells) % arc.cells
        if min(max(ahead, 0), arc.cells - 1) == cell[0]:
            break
        cell[0] = min(max(ahead, 0), arc.cells - 1)
    return share


cdef inline bint locate(const Slab* slab, const double* point, Cell* cell) noexcept nogil:
    """A place off the grid counts as on its edge, and returns False."""
    cdef double across = sqrt(point[0] * point[0] + point[1] * point[1])
    cdef double inverse = 1 / sqrt(across * across + point[2] * point[2])
    cell.a = share_in(&slab.lon, point[0] / across, point[1] / across, &cell.i) if across else 0
    cdef double b = share_in(&slab.lat, across * inverse, point[2] * inverse, &cell.j)
    cell.a, cell.b = min(max(cell.a, 0.), 1.), min(max(b, 0.), 1.)
    return fabs(b - cell.b) <= 1e-9


cdef inline void hermite(double t, double width, double* weights) noexcept nogil:
    """Of the values at a cell's two ends, and of their slopes."""
    cdef double rest = 1 - t
    weights[0], weights[1] = rest * rest * (1 + 2 * t), t * t * (1 + 2 * rest)
    weights[2], weights[3] = t * rest * rest * width, -t * t * rest * width


cdef inline void add(
    const Slab* slab, Py_ssize_t place, double later, double weight, double* sums
) noexcept nogil:
    cdef int c
    for c in range(3):
        sums[c] += weight * ((1 - later) * slab.early[place + c] + later * slab.late[place + c])


cdef inline Py_ssize_t place_of(const Slab* slab, const Cell* cell, int corner) noexcept nogil:
    return slab.width * ((cell.j + (corner >> 1)) * (slab.lon.cells + 1) + cell.i + (corner & 1))


cdef bint read_cubic(const Slab* slab, const Cell* cell, double later, double* v) noexcept nogil:
    """False if a corner is on land."""
    cdef double[4] across, up
    cdef const Node* lon = slab.lon.nodes + cell.i
    cdef const Node* lat = slab.lat.nodes + cell.j
    cdef int corner, k
    hermite(cell.a, (lon[1].angle - lon.angle) / DEGREE, across)
    hermite(cell.b, (lat[1].angle - lat.angle) / DEGREE, up)
    v[0] = v[1] = v[2] = 0
    for corner in range(4):
        for k in range(4):
            add(
                slab, place_of(slab, cell, corner) + 3 * k, later,
                across[(corner & 1) + 2 * (k & 1)] * up[(corner >> 1) + (k & 2)], v,
            )
    return not isnan(v[0])


cdef inline double read(
    const Slab* slab, const double* point, const Cell* cell, double later, double* v
) noexcept nogil:
    """Returns the weight of the nodes in the water, which share all of it."""
    cdef double weight, outward, known = 1
    cdef Py_ssize_t place
    cdef int corner, c
    if not (slab.width > 3 and read_cubic(slab, cell, later, v)):
        v[0] = v[1] = v[2] = known = 0
        for corner in range(4):
            place = place_of(slab, cell, corner)
            weight = (cell.a if corner & 1 else 1 - cell.a) * (cell.b if corner & 2 else 1 - cell.b)
            if not isnan(slab.early[place] + slab.late[place]):
                add(slab, place, later, weight, v)
                known += weight
    outward = dot(v, point) / dot(point, point)
    for c in range(3 if known > 0 else 0):
        v[c] = (v[c] - outward * point[c]) / known
    return known


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline bint advect_path(
    const Slab* slab, double* xy, double later, double rate, double left, double longest
) noexcept nogil:
    """Returns whether the point was beached."""
    cdef double lon = xy[0] * DEGREE, lat = xy[1] * DEGREE, h, share, known, size
    cdef double[3] point = [cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)]
    cdef double[3] stage, slope, total
    cdef Cell cell = Cell(0, slab.lat.cells // 2, 0, 0)
    cdef int k, c
    cdef bint has_moved = left != 0, is_ashore = False
    if not (fabs(xy[1]) <= 90 and fabs(lon) < 1e9):
        xy[0] = xy[1] = NAN
        return False
    while True:
        if not locate(slab, point, &cell) or is_ashore or not (
            read(slab, point, &cell, later, slope) >= 0.5
        ):
            xy[0] = xy[1] = NAN
            return is_ashore or locate(slab, point, &cell)
        if left == 0:
            break
        size = slab.lat.nodes[cell.j + 1].angle - slab.lat.nodes[cell.j].angle
        h = max(min(size / sqrt(dot(slope, slope)), longest), LEAST_SHARE * longest)
        h = left if fabs(left) <= 1.001 * h else h if left > 0 else -h
        total = slope
        for k in range(3):
            share = 1 if k == 2 else 0.5
            for c in range(3):
                stage[c] = point[c] + share * h * slope[c]
            locate(slab, stage, &cell)
            known = read(slab, stage, &cell, later + share * h * rate, slope)
            is_ashore |= k == 1 and known < INLAND  # the step would hop over a spit
            for c in range(3):
                total[c] += slope[c] / share
        for c in range(3):
            point[c] += h / 6 * total[c]
        later, left = later + h * rate, left - h
    if has_moved:
        lon = atan2(point[1], point[0]) / DEGREE
        xy[0] = lon + 360 * rint((xy[0] - lon) / 360)
        xy[1] = atan2(point[2], hypot(point[0], point[1])) / DEGREE
    return False


def advect(
    double[:, ::1] xy,
    unsigned char[::1] beached,
    Circle lon,
    Circle lat,
    const double[:, :, ::1] early,
    const double[:, :, ::1] late,
    double later,
    double rate,
    double duration,
    double longest_step,
) -> None:
    """As `on_nodes.advect`, for points in degrees and levels laid out as in `Slab`."""
    shape = (lat.arc.cells + 1, lon.arc.cells + 1, 12 if early.shape[2] == 12 else 3)
    if not (np.shape(early) == np.shape(late) == shape and longest_step > 0):
        raise ValueError("the levels do not fit the grid")
    if xy.shape[1] != 2 or beached.shape[0] != xy.shape[0]:
        raise ValueError("the points have the wrong shape")
    cdef Slab slab = Slab(lon.arc, lat.arc, &early[0, 0, 0], &late[0, 0, 0], shape[2])
    cdef Py_ssize_t i
    with nogil:
        for i in range(xy.shape[0]):
            beached[i] |= advect_path(&slab, &xy[i, 0], later, rate, duration, longest_step)
