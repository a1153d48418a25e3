# The fence of three posts round the data, and the square yard that it leaves room for.
from libc.math cimport fabs, frexp, ldexp

from etec._events cimport reset_queue, schedule
from etec._kernel.band.band cimport run_events
from etec._kernel.mesh.half_edges cimport path
from etec._kernel.mesh.types cimport POSTS, Bounds, Mesh, Tri, Vertex, Yard
from etec._kernel.step.sweep cimport hold_still, include_position


cdef inline Yard yard_around(const Bounds* b) noexcept nogil:
    """Has room for the data to drift or grow by half before it must be refitted."""
    cdef Yard yard
    cdef int exponent
    cdef double extent = max(b.high[0] - b.low[0], b.high[1] - b.low[1])
    yard.x, yard.y = b.low[0] / 2 + b.high[0] / 2, b.low[1] / 2 + b.high[1] / 2
    # The floors keep the corners clear of rounding, and the scale finite.
    frexp(max(0.75 * extent, max(fabs(yard.x), fabs(yard.y)) * 1e-14, 1e-300), &exponent)
    yard.radius = ldexp(1, exponent)
    return yard


cdef inline bint yard_holds(Yard yard, const Bounds* b) noexcept nogil:
    return max(
        b.high[0] - yard.x, yard.x - b.low[0], b.high[1] - yard.y, yard.y - b.low[1]
    ) <= yard.radius


cdef inline void post_position(Yard yard, Vertex v, double* xy) noexcept nogil:
    # Uneven, so that lattices rarely line up with them.
    xy[0] = yard.x + yard.radius * (-4.1371 if v == 0 else 4.2933 if v == 1 else 0.1129)
    xy[1] = yard.y + yard.radius * (-2.2147 if v == 0 else -1.9319 if v == 1 else 4.2071)


cdef inline void include_present(Mesh* m, Bounds* b) noexcept nogil:
    cdef Vertex v
    for v in range(POSTS, m.size):
        if m.points[v].edge >= 0:
            include_position(b, &path(m, v).x1)


cdef inline int move_fence(Mesh* m, Yard yard) except -1 nogil:
    """A step in which only the fence moves. Both yards hold the data, so all between do."""
    cdef Vertex v
    cdef Tri c
    hold_still(m)
    for v in range(POSTS):
        post_position(yard, v, &path(m, v).x1)
    m.scale = 1 / max(yard.radius, m.yard.radius)
    reset_queue(m)
    for c in range(3 * m.size):
        if m.triangles[c].edge >= 0:
            schedule(m, c)
    run_events(m)
    m.yard, m.scale = yard, 1 / yard.radius
    return 0


cdef inline int make_room(Mesh* m, Bounds coming) except -1 nogil:
    """Refits the yard if the coming frame leaves it, or fills too little of it for
    single precision to tell its triangles apart."""
    cdef Yard yard
    cdef bint holds = yard_holds(m.yard, &coming)
    if holds and 16 * yard_around(&coming).radius > m.yard.radius:
        return 0
    include_present(m, &coming)
    yard = yard_around(&coming)
    if not holds or 16 * yard.radius <= m.yard.radius:
        move_fence(m, yard)
    return 0
