# The band's Euclidean length, as a logarithm.
from libc.math cimport hypot, log, sqrt

from etec._types cimport Mesh, Path
from etec._weights cimport leading, log_in_limbs, used_limbs


cdef inline double log_length(Mesh* m) noexcept nogil:
    cdef Py_ssize_t e, top = max(used_limbs(m, m.total) - 1, 0)
    cdef double dx, dy, length = 0
    cdef Path* a
    cdef Path* b
    for e in range(3 * m.size):
        a, b = &m.paths[m.halves[2 * e].origin], &m.paths[m.halves[2 * e + 1].origin]
        dx, dy = (b.x1 - a.x1) * m.scale, (b.y1 - a.y1) * m.scale
        length += leading(m.weights + e * m.limbs, top) * sqrt(dx * dx + dy * dy)
    if length > 1e-100:
        return log_in_limbs(length, top) + log(m.box.radius)
    length = 0  # a band so much smaller than the box that the squares underflow
    for e in range(3 * m.size):
        if m.halves[2 * e].mark:
            a, b = &m.paths[m.halves[2 * e].origin], &m.paths[m.halves[2 * e + 1].origin]
            length += leading(m.weights + e * m.limbs, top) * hypot(b.x1 - a.x1, b.y1 - a.y1)
    return log_in_limbs(length, top)
