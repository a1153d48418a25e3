# Half-edge access, and the one way in which an event changes the mesh: the flip.
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcmp, memcpy

from etec._base.buffer cimport append
from etec._base.platform cimport CHECKS_BOUNDS, checked
from etec._kernel.boxes.images cimport (
    bring_to_rest,
    find_ghost,
    image,
    in_box,
    is_shifted,
    lift_end,
    offset,
    set_offset,
    shift_of,
    shift_sum,
    whole_periods,
)
from etec._kernel.mesh.types cimport (
    FRAMES,
    NONE,
    SUPER_VERTICES,
    Flip,
    Half,
    HalfEdge,
    Image,
    Mesh,
    Path,
    Point,
    Tri,
    Triangle,
    Vertex,
)


cdef inline HalfEdge* half(Mesh* m, Half h) noexcept nogil:
    return &m.halves[checked(h, 6 * m.size)]


cdef inline Triangle* triangle(Mesh* m, Tri c) noexcept nogil:
    return &m.triangles[checked(c, 3 * m.size)]


cdef inline Point* point(Mesh* m, Vertex v) noexcept nogil:
    return &m.points[checked(v, m.size)]


cdef inline bint looks_ahead(Mesh* m) noexcept nogil:
    return not in_box(m) and m.ahead.steps > 0


cdef inline float* places_of(Mesh* m, Vertex v) noexcept nogil:
    return m.ahead.places + 2 * FRAMES * <Py_ssize_t> checked(v, m.size)


cdef inline const double* in_frame(Mesh* m, Vertex v, bint at_the_end) noexcept nogil:
    return m.ahead.frames[m.ahead.step + at_the_end] + 2 * <Py_ssize_t> m.rows[checked(v, m.size)]


cdef inline void fetch_path(Mesh* m, Vertex v) noexcept nogil:
    """Few points are looked at closely in a step, so a lookahead loads only theirs."""
    if looks_ahead(m) and v >= SUPER_VERTICES:
        memcpy(&m.paths[v].x0, in_frame(m, v, False), 16)
        memcpy(&m.paths[v].x1, in_frame(m, v, True), 16)


cdef inline void fetch_paths(Mesh* m, const Vertex* corner) noexcept nogil:
    cdef int k
    for k in range(3):
        fetch_path(m, corner[k])


cdef inline bint is_stale(Mesh* m, Vertex v) noexcept nogil:
    return looks_ahead(m) and v >= SUPER_VERTICES and (
        memcmp(&m.paths[v].x0, in_frame(m, v, False), 16) != 0
        or memcmp(&m.paths[v].x1, in_frame(m, v, True), 16) != 0
    )


cdef inline Path* path(Mesh* m, Image x) noexcept nogil:
    if CHECKS_BOUNDS:
        checked(is_stale(m, x), 1)
    return &m.paths[checked(x, m.capacity + m.ghosts.size)]


cdef inline Vertex origin(Mesh* m, Half h) noexcept nogil:
    return half(m, h).origin


cdef inline Vertex tip(Mesh* m, Half h) noexcept nogil:
    return half(m, h ^ 1).origin


cdef inline Half after(Mesh* m, Half h) noexcept nogil:
    return half(m, h).next


cdef inline Half before(Mesh* m, Half h) noexcept nogil:
    return after(m, after(m, h))


cdef inline Vertex apex(Mesh* m, Half h) noexcept nogil:
    return tip(m, after(m, h))


cdef inline Half counterclockwise(Mesh* m, Half h) noexcept nogil:
    return before(m, h) ^ 1


cdef inline Half clockwise(Mesh* m, Half h) noexcept nogil:
    return after(m, h ^ 1)


cdef inline Image across(Mesh* m, Image start, Half h) except -1 nogil:
    """Where a half-edge leads from this image of its origin."""
    if in_box(m):
        return image(m, tip(m, h), shift_sum(shift_of(m, start), offset(m, h)))
    return tip(m, h)


cdef inline Image neighbour(Mesh* m, Half h) except -1 nogil:
    """Where it leads from its origin itself."""
    if in_box(m) and is_shifted(m, h):
        return find_ghost(m, tip(m, h), offset(m, h))
    return tip(m, h)


cdef inline bint weighted(Mesh* m, Half h) noexcept nogil:
    return half(m, h & ~1).mark


cdef inline int32_t label(Mesh* m, Half h) noexcept nogil:
    return half(m, h | 1).mark


cdef inline bint joins_data(Mesh* m, Half h) noexcept nogil:
    """It does not end on a super-vertex, nor go round the vast period of a cylinder."""
    cdef bint between_points = min(origin(m, h), tip(m, h)) >= SUPER_VERTICES
    if in_box(m) and m.lattice.open_axis >= 0:
        return between_points and (offset(m, h).j if m.lattice.open_axis else offset(m, h).i) == 0
    return between_points


cdef inline Tri outer_triangle(Vertex v) noexcept nogil:
    return 3 * v + 2


cdef inline void set_corners(Triangle* t, Vertex a, Image b, Image c) noexcept nogil:
    t.corner[0] = a
    t.corner[1] = b
    t.corner[2] = c


cdef inline void make_idle(Mesh* m, Tri c) noexcept nogil:
    set_corners(triangle(m, c), 0, 1, 2)
    triangle(m, c).edge = NONE


cdef inline int place_corners(Mesh* m, Tri face) except -1 nogil:
    cdef Half h = triangle(m, face).edge
    cdef Image second = neighbour(m, h), third = neighbour(m, before(m, h) ^ 1)
    set_corners(triangle(m, face), origin(m, h), second, third)
    return 0


cdef inline int link_face(Mesh* m, Tri face, Half a, Half b, Half c) except -1 nogil:
    cdef HalfEdge* first = half(m, a)
    cdef HalfEdge* second = half(m, b)
    cdef HalfEdge* third = half(m, c)
    first.next, second.next, third.next = b, c, a
    first.face = second.face = third.face = face
    set_corners(triangle(m, face), first.origin, second.origin, third.origin)
    triangle(m, face).edge = a
    if in_box(m) and is_shifted(m, a) | is_shifted(m, c):
        place_corners(m, face)
    return 0


cdef inline int flip(Mesh* m, Half h) except -1 nogil:
    #        p                 p
    #    pa / \ bp         pa /|\ bp
    #      a-h>b     ->      a h b      h now runs from c up to p
    #    ac \ / cb         ac \|/ cb
    #        c                 c
    cdef Half bp = after(m, h), ac = after(m, h ^ 1)
    cdef Half pa = after(m, bp), cb = after(m, ac)
    cdef Vertex a = origin(m, h), b = tip(m, h), p = origin(m, pa), c = origin(m, cb)
    cdef Tri left = half(m, h).face, right = half(m, h ^ 1).face
    cdef bint joined_data = m.recording and joins_data(m, h)
    cdef Flip* entry
    point(m, a).edge, point(m, b).edge = ac, bp
    half(m, h).origin, half(m, h ^ 1).origin = c, p
    half(m, h).next, half(m, pa).next, half(m, ac).next = pa, ac, h
    half(m, h ^ 1).next, half(m, cb).next, half(m, bp).next = cb, bp, h ^ 1
    half(m, ac).face, half(m, bp).face = left, right
    set_corners(triangle(m, left), c, p, a)
    set_corners(triangle(m, right), p, c, b)
    triangle(m, left).edge, triangle(m, right).edge = h, h ^ 1
    if in_box(m):
        set_offset(m, h, shift_sum(offset(m, cb), offset(m, bp)))
        if is_shifted(m, h) | is_shifted(m, ac):
            place_corners(m, left)
        if is_shifted(m, h) | is_shifted(m, bp):
            place_corners(m, right)
    if m.recording:
        entry = <Flip*> append(&m.flips, sizeof(Flip))
        entry.edge = 4 * label(m, h) + joined_data + 2 * joins_data(m, h)
        entry.side[0], entry.side[1] = label(m, pa), label(m, bp)
        entry.side[2], entry.side[3] = label(m, cb), label(m, ac)
        if looks_ahead(m):
            m.ahead.suspect[left] = m.ahead.suspect[right] = 255
    return 0


cdef inline void stage(Mesh* m, Vertex v, const double* xy, int64_t key) noexcept nogil:
    """Gives a vertex a place at rest, so that it can be located."""
    m.given[checked(v, m.capacity)] = Path(xy[0], xy[1], xy[0], xy[1])
    m.keys[v] = key
    if in_box(m):
        m.lifts[v].ghost = NONE
        lift_end(m, v, whole_periods(&m.lattice, -xy[0], -xy[1]))
        bring_to_rest(m, v)
