# The band's length, as a logarithm. On a sphere it runs along great circles.
from libc.math cimport asin, hypot, ldexp, log, sqrt
from libc.stdint cimport int32_t

from etec._kernel.band.weights cimport leading, log_in_limbs, used_limbs
from etec._kernel.boxes.images cimport in_box, is_shifted, rounded_component
from etec._kernel.mesh.types cimport Half, Limb, Mesh, Path

cdef extern from "etec/_kernel/band/length.h" nogil:
    void lengths_avx2 "etec_lengths_avx2"(
        const int32_t* halves, Py_ssize_t count, const double* paths, double scale,
        const Limb* weights, Py_ssize_t limbs, Py_ssize_t top, double* sums,
    )


cdef inline double arc_per_unit(double curving, const Path* a, const Path* b) noexcept nogil:
    """The length on the sphere, over that on its map."""
    cdef double dx = b.x1 - a.x1, dy = b.y1 - a.y1
    cdef double shrunk = 1 / (
        (1 + curving * (a.x1 * a.x1 + a.y1 * a.y1)) * (1 + curving * (b.x1 * b.x1 + b.y1 * b.y1))
    )
    cdef double s = (dx * dx + dy * dy) * shrunk * curving     # the half angle's sine, squared
    if s > 0.01:
        return sqrt(shrunk / s) * asin(sqrt(min(s, 1.)))
    return sqrt(shrunk) * (1 + s * (1. / 6 + s * (3. / 40 + s * (5. / 112 + s * (35. / 1152)))))


cdef inline void span_of(Mesh* m, Py_ssize_t edge, double* dx, double* dy) noexcept nogil:
    cdef Path* a = &m.paths[m.halves[2 * edge].origin]
    cdef Path* b = &m.paths[m.halves[2 * edge + 1].origin]
    cdef double factor = arc_per_unit(m.curving, a, b) if m.curving else 1
    dx[0], dy[0] = (b.x1 - a.x1) * factor, (b.y1 - a.y1) * factor
    if in_box(m) and is_shifted(m, <Half> (2 * edge)):
        dx[0] += rounded_component(&m.lattice, m.offsets[edge], 0)
        dy[0] += rounded_component(&m.lattice, m.offsets[edge], 1)


cdef inline double log_length(Mesh* m) noexcept nogil:
    cdef Py_ssize_t e, top = max(used_limbs(m, m.total) - 1, 0)
    cdef bint is_plane = not (m.periodic or m.curving)
    cdef Py_ssize_t done = 3 * m.size // 4 * 4 if m.vectorised and is_plane else 0
    cdef double dx, dy, length
    cdef double[4] sums = [0, 0, 0, 0]  # as in the vector lanes, so that both paths round alike
    if done > 0:
        lengths_avx2(&m.halves.origin, done, &m.paths.x0, m.scale, m.weights, m.limbs, top, sums)
    for e in range(done, 3 * m.size):
        if m.curving and not m.halves[2 * e].mark:
            continue
        span_of(m, e, &dx, &dy)
        dx, dy = dx * m.scale, dy * m.scale
        sums[e % 4] += leading(m.weights + e * m.limbs, top) * sqrt(dx * dx + dy * dy)
    length = (sums[0] + sums[1]) + (sums[2] + sums[3])
    if length > 1e-100:
        return log_in_limbs(length, top) + log(m.square.radius)
    length = 0  # a band so much smaller than the bounding square that the squares underflow
    for e in range(3 * m.size):
        if m.halves[2 * e].mark:
            span_of(m, e, &dx, &dy)
            length += leading(m.weights + e * m.limbs, top) * hypot(dx, dy)
    return log_in_limbs(length, top)


cdef inline int tally_strands(Mesh* m, Half h, const Limb* strands, double times) except -1 nogil:
    """Adds to `gained` so many times the length of these strands along an edge."""
    cdef Py_ssize_t top = max(used_limbs(m, strands) - 1, 0)
    cdef double dx, dy, length
    span_of(m, h >> 1, &dx, &dy)
    dx, dy = dx * m.scale, dy * m.scale
    length = times * leading(strands, top) * sqrt(dx * dx + dy * dy)
    m.gained += length if top == m.unit else ldexp(length, 64 * (top - m.unit))
    return 0


cdef inline int tally_detour(
    Mesh* m, Half straight, Half first, Half second, const Limb* strands, double times
) except -1 nogil:
    """Strands go by two edges in place of one; with `times` -1, by one in place of two."""
    tally_strands(m, straight, strands, -times)
    tally_strands(m, first, strands, times)
    return tally_strands(m, second, strands, times)
