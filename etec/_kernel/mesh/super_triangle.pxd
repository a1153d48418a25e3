# The super-triangle round the data, and the bounding square that it leaves room for.
from libc.math cimport fabs, frexp, ldexp

from etec._events cimport reset_queue, schedule
from etec._kernel.band.band cimport run_events
from etec._kernel.mesh.half_edges cimport path
from etec._kernel.mesh.types cimport SUPER_VERTICES, Bounds, Mesh, Tri, Vertex, Square
from etec._kernel.step.sweep cimport hold_still, include_position


cdef inline Square square_around(const Bounds* b) noexcept nogil:
    """Has room for the data to drift or grow by half before it must be refitted."""
    cdef Square square
    cdef int exponent
    cdef double extent = max(b.high[0] - b.low[0], b.high[1] - b.low[1])
    square.x, square.y = b.low[0] / 2 + b.high[0] / 2, b.low[1] / 2 + b.high[1] / 2
    # The floors keep the corners clear of rounding, and the scale finite.
    frexp(max(0.75 * extent, max(fabs(square.x), fabs(square.y)) * 1e-14, 1e-300), &exponent)
    square.radius = ldexp(1, exponent)
    return square


cdef inline bint square_holds(Square square, const Bounds* b) noexcept nogil:
    return max(
        b.high[0] - square.x, square.x - b.low[0], b.high[1] - square.y, square.y - b.low[1]
    ) <= square.radius


cdef inline void super_vertex_position(Square square, Vertex v, double* xy) noexcept nogil:
    # Uneven, so that lattices rarely line up with them.
    xy[0] = square.x + square.radius * (-4.1371 if v == 0 else 4.2933 if v == 1 else 0.1129)
    xy[1] = square.y + square.radius * (-2.2147 if v == 0 else -1.9319 if v == 1 else 4.2071)


cdef inline void include_present(Mesh* m, Bounds* b) noexcept nogil:
    cdef Vertex v
    for v in range(SUPER_VERTICES, m.size):
        if m.points[v].edge >= 0:
            include_position(b, &path(m, v).x1)


cdef inline int move_super_triangle(Mesh* m, Square square) except -1 nogil:
    """A step in which only the super-triangle moves. Both bounding squares hold the data, so all
    between do."""
    cdef Vertex v
    cdef Tri c
    hold_still(m)
    for v in range(SUPER_VERTICES):
        super_vertex_position(square, v, &path(m, v).x1)
    m.scale = 1 / max(square.radius, m.square.radius)
    reset_queue(m)
    for c in range(3 * m.size):
        if m.triangles[c].edge >= 0:
            schedule(m, c)
    run_events(m)
    m.square, m.scale = square, 1 / square.radius
    return 0


cdef inline int make_room(Mesh* m, Bounds coming) except -1 nogil:
    """Refits the bounding square if the coming frame leaves it, or fills too little of it for
    single precision to tell its triangles apart."""
    cdef Square square
    cdef bint holds = square_holds(m.square, &coming)
    if holds and 16 * square_around(&coming).radius > m.square.radius:
        return 0
    include_present(m, &coming)
    square = square_around(&coming)
    if not holds or 16 * square.radius <= m.square.radius:
        move_super_triangle(m, square)
    return 0
