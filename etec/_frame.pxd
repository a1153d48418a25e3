# The three points that surround the data, and the box that they leave room for.
from libc.math cimport fabs, frexp, ldexp

from etec._band cimport run_events
from etec._events cimport reset_queue, schedule
from etec._mesh cimport path
from etec._sweep cimport Bounds, hold_still, include_position
from etec._types cimport FRAME, Box, Cell, Mesh, Vertex


cdef inline Box box_around(const Bounds* b) noexcept nogil:
    """Has room for the data to drift or grow by half before it must be refitted."""
    cdef Box box
    cdef int exponent
    cdef double extent = max(b.high[0] - b.low[0], b.high[1] - b.low[1])
    box.x, box.y = b.low[0] / 2 + b.high[0] / 2, b.low[1] / 2 + b.high[1] / 2
    # The floors keep the corners clear of rounding, and the scale finite.
    frexp(max(0.75 * extent, max(fabs(box.x), fabs(box.y)) * 1e-14, 1e-300), &exponent)
    box.radius = ldexp(1, exponent)
    return box


cdef inline bint box_holds(Box box, const Bounds* b) noexcept nogil:
    return max(
        b.high[0] - box.x, box.x - b.low[0], b.high[1] - box.y, box.y - b.low[1]
    ) <= box.radius


cdef inline void frame_corner(Box box, Vertex v, double* xy) noexcept nogil:
    # Uneven, so that lattices rarely line up with them.
    xy[0] = box.x + box.radius * (-4.1371 if v == 0 else 4.2933 if v == 1 else 0.1129)
    xy[1] = box.y + box.radius * (-2.2147 if v == 0 else -1.9319 if v == 1 else 4.2071)


cdef inline void include_present(Mesh* m, Bounds* b) noexcept nogil:
    cdef Vertex v
    for v in range(FRAME, m.size):
        if m.points[v].edge >= 0:
            include_position(b, &path(m, v).x1)


cdef inline int move_frame(Mesh* m, Box box) except -1 nogil:
    """A step in which only the frame moves. Both boxes hold the data, so all between do."""
    cdef Vertex v
    cdef Cell c
    hold_still(m)
    for v in range(FRAME):
        frame_corner(box, v, &path(m, v).x1)
    m.scale = 1 / max(box.radius, m.box.radius)
    reset_queue(m)
    for c in range(3 * m.size):
        if m.cells[c].edge >= 0:
            schedule(m, c)
    run_events(m)
    m.box, m.scale = box, 1 / box.radius
    return 0


cdef inline int make_room(Mesh* m, Bounds coming) except -1 nogil:
    """Refits the box if the coming frame leaves it, or fills too little of it for
    single precision to tell its triangles apart."""
    cdef Box box
    cdef bint holds = box_holds(m.box, &coming)
    if holds and 16 * box_around(&coming).radius > m.box.radius:
        return 0
    include_present(m, &coming)
    box = box_around(&coming)
    if not holds or 16 * box.radius <= m.box.radius:
        move_frame(m, box)
    return 0
