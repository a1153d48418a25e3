# Reading a frame into a box: the nearest image of each step, and keeping points near home.
from libc.math cimport fabs

from etec._kernel.band cimport set_outer
from etec._kernel.exact cimport LONGER, Spot, product_sign
from etec._kernel.fence cimport post_position, yard_around
from etec._kernel.images cimport (
    bring_to_rest,
    lift_end,
    move_all_ghosts,
    offset,
    reserve_images,
    roughen,
    rounded_component,
    set_offset,
    settle_end,
    shift_less,
    shift_sum,
    tiles_out,
    whole_periods,
)
from etec._kernel.mesh cimport counterclockwise, half, place_corners, point, tip
from etec._kernel.predicates cimport ROUNDING
from etec._kernel.sweep cimport Bounds, empty_bounds, include_position
from etec._kernel.types cimport (
    NONE,
    POSTS,
    Half,
    Lattice,
    Mesh,
    Path,
    Point,
    Shift,
    Tri,
    Vertex,
    Yard,
)


cdef inline int place_star(Mesh* m, Vertex v) except -1 nogil:
    """Finds the corners of every triangle that has an image of v."""
    cdef Half start = point(m, v).edge, h = start
    cdef Point* other
    while True:
        place_corners(m, half(m, h).face)
        other = point(m, tip(m, h))
        if (other.first == h ^ 1) | (other.last == h ^ 1):
            set_outer(m, tip(m, h), other.first, other.last)
        h = counterclockwise(m, h)
        if h == start:
            return set_outer(m, v, point(m, v).first, point(m, v).last)


cdef inline void shift_spokes(Mesh* m, Vertex v, Shift s) noexcept nogil:
    """Keeps the edges as they are while v moves back by these periods."""
    cdef Half start = point(m, v).edge, h = start
    while True:
        set_offset(m, h, shift_less(offset(m, h), s))
        h = counterclockwise(m, h)
        if h == start:
            return


cdef inline int bring_home(Mesh* m, Vertex v) except -1 nogil:
    cdef Shift s = whole_periods(&m.lattice, m.paths[v].x1, m.paths[v].y1)
    lift_end(m, v, shift_less(m.lifts[v].end, s))
    shift_spokes(m, v, s)
    return place_star(m, v)


cdef inline int renew_ghosts(Mesh* m) except -1 nogil:
    """Makes those that the triangles need, and no others."""
    cdef Vertex v
    cdef Tri face
    m.ghosts.size = 0
    for v in range(m.capacity):
        m.lifts[v].ghost = NONE
    for face in range(3 * m.size):
        if m.triangles[face].edge != NONE:
            place_corners(m, face)
    for v in range(POSTS, m.size):
        set_outer(m, v, point(m, v).first, point(m, v).last)
    m.most_ghosts = 2 * m.ghosts.size + m.size // 2 + 64
    return 0


cdef inline void fit_yard_to(Mesh* m, Bounds b) noexcept nogil:
    """No fence stands in a box, so the yard may change at any time. It holds the home tile."""
    cdef int axis
    for axis in range(2):
        if axis != m.lattice.open_axis:
            b.low[axis] = min(b.low[axis], -m.lattice.reach[axis])
            b.high[axis] = max(b.high[axis], m.lattice.reach[axis])
    set_yard(m, yard_around(&b))


cdef inline void set_yard(Mesh* m, Yard yard) noexcept nogil:
    cdef Vertex v
    m.yard = yard
    m.scale, m.blur = 1 / m.yard.radius, 7.2e-15 * m.yard.radius
    for v in range(POSTS):  # for the idle triangles
        post_position(m.yard, v, &m.paths[v].x0)
        post_position(m.yard, v, &m.paths[v].x1)


cdef inline Bounds open_bounds(Mesh* m, Bounds frame) noexcept nogil:
    """Of a frame's bounds, only those along the open direction mean anything."""
    cdef int axis
    for axis in range(2):
        if axis != m.lattice.open_axis:
            frame.low[axis] = frame.high[axis] = 0
    return frame


cdef inline int enter_box(Mesh* m) except -1 nogil:
    """Works out all that is rounded, from the exact positions and lifts, at rest."""
    cdef Vertex v
    cdef Bounds b
    reserve_images(m, 0)
    empty_bounds(&b)
    for v in range(POSTS, m.capacity):
        lift_end(m, v, m.lifts[v].end)
        bring_to_rest(m, v)
        if v < m.size and point(m, v).edge != NONE:
            include_position(&b, &m.paths[v].x1)
    fit_yard_to(m, b)
    return renew_ghosts(m)


cdef inline int nearest_image(Mesh* m, const Path* p, Shift* found) except -1 nogil:
    """The periods to add to the end of a step. Of images equally near, the one given stands;
    and the step back is always the opposite."""
    cdef const Lattice* lattice = &m.lattice
    cdef double given_x = p.x1 - p.x0, given_y = p.y1 - p.y0, x, y, vx, vy, gain, error
    cdef Shift s = Shift(0, 0), other
    cdef Spot start = Spot(p.x0, p.y0, 0, 0)
    cdef int k = 0
    cdef bint nearer
    if tiles_out(lattice, given_x, given_y) > 0.75:
        s = whole_periods(lattice, -given_x, -given_y)
    x, y = given_x + rounded_component(lattice, s, 0), given_y + rounded_component(lattice, s, 1)
    while k < 3:
        vx, vy = lattice.shortest[2 * k], lattice.shortest[2 * k + 1]
        gain = 2 * fabs(x * vx + y * vy) - (vx * vx + vy * vy)
        error = 4 * ROUNDING * (fabs(vx) + fabs(vy)) * (
            fabs(given_x) + fabs(given_y) + fabs(x) + fabs(y) + fabs(vx) + fabs(vy)
        )
        if x * vx + y * vy > 0:
            other = shift_less(s, lattice.reduced[k])
        else:
            other = shift_sum(s, lattice.reduced[k])
        nearer = gain > 0
        if fabs(gain) <= error:
            nearer = product_sign(
                &m.arena, lattice.vectors, LONGER,
                start, Spot(p.x1, p.y1, s.i, s.j), start, Spot(p.x1, p.y1, other.i, other.j),
            ) > 0
        k += 1
        if nearer:
            s, k = other, 0
            x = given_x + rounded_component(lattice, s, 0)
            y = given_y + rounded_component(lattice, s, 1)
    found[0] = s
    return 0


cdef inline int load_wrapped(Mesh* m, const double* xy, Bounds frame) except -1 nogil:
    """What `load_frame` is to the plane."""
    cdef Vertex v
    cdef Py_ssize_t row
    cdef Path* given
    cdef Bounds b = open_bounds(m, frame)
    cdef double dx, dy, surely_nearest = 0.24 * m.lattice.least_square
    cdef Shift s
    if m.ghosts.size > m.most_ghosts:
        renew_ghosts(m)
    for v in range(POSTS, m.size):
        row, given = m.rows[v], &m.given[v]
        if row == NONE:
            continue
        if tiles_out(&m.lattice, m.paths[v].x1, m.paths[v].y1) > 0.55:
            bring_home(m, v)
        bring_to_rest(m, v)
        given.x1, given.y1 = xy[2 * row], xy[2 * row + 1]
        dx, dy = given.x1 - given.x0, given.y1 - given.y0
        if m.lattice.wrapped and dx * dx + dy * dy > surely_nearest:
            nearest_image(m, given, &s)
            lift_end(m, v, shift_sum(m.lifts[v].end, s))
        else:
            settle_end(m, v)
        include_position(&b, &m.paths[v].x0)
        include_position(&b, &m.paths[v].x1)
    fit_yard_to(m, b)
    for v in range(m.size):
        roughen(m, v)
    move_all_ghosts(m)
    return 0
