# Reading a frame into a box: the nearest image of each step, and keeping points near home.
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int32_t, int64_t

from etec._base.buffer cimport pop_index, push_index
from etec._kernel.band.band cimport set_outer
from etec._kernel.boxes.images cimport (
    bring_to_rest,
    is_stray,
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
from etec._kernel.exact.predicates cimport ROUNDING
from etec._kernel.exact.signs cimport LONGER, Spot, product_sign
from etec._kernel.mesh.super_triangle cimport super_vertex_position, square_around, square_holds
from etec._kernel.mesh.half_edges cimport after, origin, place_corners, point, tip
from etec._kernel.mesh.types cimport (
    NONE,
    SUPER_VERTICES,
    Bounds,
    Half,
    Lattice,
    Lift,
    Mesh,
    Path,
    Shift,
    Tri,
    Vertex,
    Square,
)
from etec._kernel.step.sweep cimport empty_bounds, include_position

cdef enum:
    HOMECOMING = 128    # steps

cdef extern from "etec/_kernel/boxes/wrapping.h" nogil:
    Py_ssize_t load_lifted_avx2 "etec_load_lifted_avx2"(
        const double* xy, const int32_t* rows, Py_ssize_t v, Py_ssize_t count, const double* lifts,
        const double* limits, const double* square, double* given, double* paths, float* rough,
    )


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
    for v in range(SUPER_VERTICES, m.size):
        set_outer(m, v, point(m, v).first, point(m, v).last)
    m.most_ghosts = 2 * m.ghosts.size + m.size // 8 + 64
    return 0


cdef inline int bring_home(Mesh* m) except -1 nogil:
    """Lifts every point into the home tile again. In between, neighbours roam together, and so
    few edges need ghosts."""
    cdef Vertex v
    cdef Half h
    cdef Lift* lift
    for v in range(SUPER_VERTICES, m.size):
        lift = &m.lifts[v]
        lift.start = Shift(0, 0)    # for now, by how much it goes back
        if point(m, v).edge != NONE and tiles_out(&m.lattice, m.paths[v].x1, m.paths[v].y1) > 0.5:
            lift.start = whole_periods(&m.lattice, m.paths[v].x1, m.paths[v].y1)
            lift_end(m, v, shift_less(lift.end, lift.start))
    for h in range(0, 6 * m.size, 2):
        if after(m, h) != NONE:
            set_offset(m, h, shift_sum(
                offset(m, h), shift_less(m.lifts[tip(m, h)].start, m.lifts[origin(m, h)].start)
            ))
    for v in range(SUPER_VERTICES, m.size):
        bring_to_rest(m, v)
    m.has_strays = False
    return renew_ghosts(m)


cdef inline void set_square(Mesh* m, Square square) noexcept nogil:
    cdef Vertex v
    m.square, m.scale, m.blur = square, 1 / square.radius, 7.2e-15 * square.radius
    for v in range(SUPER_VERTICES):  # for the idle triangles
        super_vertex_position(square, v, &m.paths[v].x0)
        super_vertex_position(square, v, &m.paths[v].x1)
        roughen(m, v)


cdef inline Bounds with_home(Mesh* m, Bounds b) noexcept nogil:
    """The bounding square holds where points may roam, and so the origin that lifts are rounded
    about."""
    cdef int axis
    for axis in range(2):
        if axis != m.lattice.open_axis:
            b.low[axis] = min(b.low[axis], -m.lattice.reach[axis])
            b.high[axis] = max(b.high[axis], m.lattice.reach[axis])
    return b


cdef inline Bounds bounds_of_paths(Mesh* m, Bounds b) noexcept nogil:
    cdef Vertex v
    for v in range(SUPER_VERTICES, m.size):
        if point(m, v).edge != NONE:
            include_position(&b, &m.paths[v].x0)
            include_position(&b, &m.paths[v].x1)
    return b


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
    m.has_strays = False
    for v in range(SUPER_VERTICES, m.capacity):
        lift_end(m, v, m.lifts[v].end)
        bring_to_rest(m, v)
        m.has_strays |= v < m.size and point(m, v).edge != NONE and is_stray(m, v)
    m.relifted.size = 0
    b = with_home(m, bounds_of_paths(m, b))
    set_square(m, m.square if square_holds(m.square, &b) else square_around(&b))
    return renew_ghosts(m)


cdef inline int nearest_image(Mesh* m, const Path* p, Shift* found) except -1 nogil:
    """The periods to add to the end of a step. Of images equally near, the one given stands;
    and the step back is always the opposite."""
    cdef const Lattice* lattice = &m.lattice
    cdef double given_x = p.x1 - p.x0, given_y = p.y1 - p.y0, x, y, vx, vy, gain, error
    cdef Shift s = Shift(0, 0), other
    cdef Spot start = Spot(p.x0, p.y0, 0, 0)
    cdef int k = 0
    cdef double slack = ROUNDING * (given_x * given_x + given_y * given_y)
    cdef bint nearer
    if tiles_out(lattice, given_x, given_y) > 0.75:
        s = whole_periods(lattice, -given_x, -given_y)
    x, y = given_x + rounded_component(lattice, s, 0), given_y + rounded_component(lattice, s, 1)
    while k < 3 and x * x + y * y > 0.24 * lattice.least_square - slack:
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


cdef inline bint load_lifted(
    Mesh* m, const double* xy, Vertex v, const double* limits
) noexcept nogil:
    """Returns whether the step is within limits[:2], and ends within limits[2:]."""
    cdef Py_ssize_t row = m.rows[v]
    cdef Path* given = &m.given[v]
    if row == NONE:
        return True
    given[0] = Path(given.x1, given.y1, xy[2 * row], xy[2 * row + 1])
    m.paths[v].x0, m.paths[v].y0 = m.paths[v].x1, m.paths[v].y1
    settle_end(m, v)
    roughen(m, v)
    return (
        (fabs(given.x1 - given.x0) <= limits[0]) & (fabs(given.y1 - given.y0) <= limits[1])
        & (fabs(m.paths[v].x1) <= limits[2]) & (fabs(m.paths[v].y1) <= limits[3])
    )


cdef inline int repair_path(Mesh* m, Vertex v, const double* limits) except -1 nogil:
    """For a point that has wrapped, or strayed."""
    cdef Shift s = Shift(0, 0)
    cdef Path* given = &m.given[v]
    if max(fabs(given.x1 - given.x0), fabs(given.y1 - given.y0)) > limits[0]:
        nearest_image(m, given, &s)
        lift_end(m, v, shift_sum(m.lifts[v].end, s))
        push_index(&m.relifted, v)
    m.has_strays |= is_stray(m, v)
    roughen(m, v)
    return 0


cdef inline int load_wrapped(
    Mesh* m, const double* xy, Bounds frame, int64_t step
) except -1 nogil:
    """What `load_frame` is to the plane. No super-triangle stands here, so the bounding square can
    change at once."""
    cdef Vertex v
    cdef Bounds b = with_home(m, open_bounds(m, frame))
    cdef double limits[4]
    cdef double[3] square = [m.square.x, m.square.y, m.scale]
    cdef int axis
    for axis in range(2):   # a shorter step surely goes to the nearest image
        limits[axis] = 0.35 * sqrt(m.lattice.least_square) if m.lattice.wrapped else INFINITY
        limits[2 + axis] = m.lattice.reach[axis] or INFINITY
    while m.relifted.size > 0:
        v = pop_index(&m.relifted)
        m.lifts[v].start = m.lifts[v].end
    if m.has_strays or step % HOMECOMING == HOMECOMING - 1:
        bring_home(m)
    elif m.ghosts.size > m.most_ghosts:
        renew_ghosts(m)
    v = SUPER_VERTICES
    while v < m.size:
        if m.vectorised:
            v = <Vertex> load_lifted_avx2(
                xy, m.rows, v, m.size, m.lift_vectors, limits, square,
                &m.given.x0, &m.paths.x0, m.rough,
            )
        if v < m.size and (m.vectorised or not load_lifted(m, xy, v, limits)):
            repair_path(m, v, limits)
            include_position(&b, &m.paths[v].x1)
        v += 1
    if not square_holds(m.square, &b) or 16 * square_around(&b).radius <= m.square.radius:
        b = bounds_of_paths(m, b)
        set_square(m, square_around(&b))
        for v in range(SUPER_VERTICES, m.size):
            roughen(m, v)
    move_all_ghosts(m)
    return 0
