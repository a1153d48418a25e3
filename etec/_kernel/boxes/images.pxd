# Periodic copies of points. In the plane each point is its own only image.
#
# A copy that a triangle or a walk needs becomes a ghost, with a rounded path of its own. So the
# passes over all triangles, and the filters, treat a box as they do the plane.
from libc.math cimport fabs, fma, rint
from libc.stdint cimport int64_t

from etec._base.buffer cimport append, reserve
from etec._base.platform cimport checked
from etec._kernel.mesh.types cimport (
    NONE,
    Ghost,
    Half,
    Image,
    Lattice,
    Lift,
    Mesh,
    Path,
    Shift,
    Vertex,
)

cdef extern from "etec/_kernel/boxes/images.h" nogil:
    bint is_boxed "etec_in_box"(bint periodic)
    const bint COMPILED_FOR_BOX "ETEC_IN_BOX"


cdef inline bint in_box(const Mesh* m) noexcept nogil:
    return is_boxed(m.periodic)


cdef inline Shift shift_sum(Shift a, Shift b) noexcept nogil:
    return Shift(a.i + b.i, a.j + b.j)


cdef inline Shift shift_less(Shift a, Shift b) noexcept nogil:
    return Shift(a.i - b.i, a.j - b.j)


cdef inline bint same_shift(Shift a, Shift b) noexcept nogil:
    return (a.i == b.i) & (a.j == b.j)


cdef inline Shift whole_periods(const Lattice* lattice, double x, double y) noexcept nogil:
    """Those that a vector is roughly made of."""
    cdef int64_t a = <int64_t> rint(lattice.dual[0] * x + lattice.dual[1] * y)
    cdef int64_t b = <int64_t> rint(lattice.dual[2] * x + lattice.dual[3] * y)
    cdef const Shift* r = &lattice.reduced[0]
    return Shift(a * r[0].i + b * r[1].i, a * r[0].j + b * r[1].j)


cdef inline double tiles_out(const Lattice* lattice, double x, double y) noexcept nogil:
    """At most a half inside the home tile."""
    return max(
        fabs(lattice.dual[0] * x + lattice.dual[1] * y),
        fabs(lattice.dual[2] * x + lattice.dual[3] * y),
    )


cdef inline double component(
    const Lattice* lattice, Shift s, int axis, double* low
) noexcept nogil:
    """Of the vector of a shift. `low` gets what rounding took from it."""
    cdef double a = s.i * lattice.vectors[axis], b = s.j * lattice.vectors[2 + axis]
    cdef double high = a + b, virtual = high - a
    low[0] = (a - (high - virtual)) + (b - virtual)     # Knuth's two-sum
    if not (-2 <= s.i <= 2 and -2 <= s.j <= 2):         # else the products are exact
        low[0] += fma(s.i, lattice.vectors[axis], -a) + fma(s.j, lattice.vectors[2 + axis], -b)
    return high


cdef inline double rounded_component(const Lattice* lattice, Shift s, int axis) noexcept nogil:
    cdef double low
    cdef double high = component(lattice, s, axis, &low)
    return high + low


cdef inline Ghost* ghost(const Mesh* m, Image x) noexcept nogil:
    return <Ghost*> m.ghosts.data + checked(x - m.capacity, m.ghosts.size)


cdef inline Vertex vertex_of(const Mesh* m, Image x) noexcept nogil:
    return ghost(m, x).vertex if in_box(m) and x >= m.capacity else x


cdef inline Shift shift_of(const Mesh* m, Image x) noexcept nogil:
    return ghost(m, x).shift if in_box(m) and x >= m.capacity else Shift(0, 0)


cdef inline void move_ghost(Mesh* m, Image x) noexcept nogil:
    cdef Ghost* g = ghost(m, x)
    cdef Path* p = &m.paths[checked(g.vertex, m.capacity)]
    m.paths[x] = Path(p.x0 + g.x, p.y0 + g.y, p.x1 + g.x, p.y1 + g.y)
    roughen(m, x)


cdef inline void roughen(Mesh* m, Image x) noexcept nogil:
    cdef const Path* p = &m.paths[x]
    cdef float* rough = m.rough + 4 * <Py_ssize_t> x
    cdef double cx = m.square.x, cy = m.square.y, s = m.scale
    rough[0], rough[1] = <float> ((p.x0 - cx) * s), <float> ((p.y0 - cy) * s)
    rough[2], rough[3] = <float> ((p.x1 - cx) * s), <float> ((p.y1 - cy) * s)


cdef inline int reserve_images(Mesh* m, Py_ssize_t ghosts) except -1 nogil:
    reserve(&m.ghostly_paths, m.capacity + ghosts, sizeof(Path))
    m.paths = <Path*> m.ghostly_paths.data
    reserve(&m.ghostly_rough, m.capacity + ghosts, 4 * sizeof(float))
    m.rough = <float*> m.ghostly_rough.data
    return 0


cdef inline Image find_ghost(Mesh* m, Vertex v, Shift s) except -1 nogil:
    cdef Lift* lift = &m.lifts[checked(v, m.capacity)]
    cdef Image x = <Image> lift.ghost
    while x != NONE and not same_shift(ghost(m, x).shift, s):
        x = ghost(m, x).next
    if x != NONE:
        return x
    if m.capacity + m.ghosts.size >= 1 << 28:   # the vector loops count bytes in 32 bits
        raise MemoryError()
    reserve_images(m, m.ghosts.size + 1)
    (<Ghost*> append(&m.ghosts, sizeof(Ghost)))[0] = Ghost(
        s, rounded_component(&m.lattice, s, 0), rounded_component(&m.lattice, s, 1),
        v, <Image> lift.ghost,
    )
    lift.ghost = x = <Image> (m.capacity + m.ghosts.size - 1)
    move_ghost(m, x)
    return x


cdef inline Image image(Mesh* m, Vertex v, Shift s) except -1 nogil:
    """It may move `paths` and `rough` in memory."""
    return v if s.i | s.j == 0 else find_ghost(m, v, s)


cdef inline Shift offset(const Mesh* m, Half h) noexcept nogil:
    cdef Shift s = m.offsets[checked(h >> 1, 3 * m.size)]
    cdef int64_t way = 1 - 2 * (h & 1)
    return Shift(way * s.i, way * s.j)


cdef inline bint is_shifted(const Mesh* m, Half h) noexcept nogil:
    cdef const Shift* s = &m.offsets[checked(h >> 1, 3 * m.size)]
    return s.i | s.j != 0


cdef inline void set_offset(Mesh* m, Half h, Shift s) noexcept nogil:
    cdef int64_t way = 1 - 2 * (h & 1)
    m.offsets[checked(h >> 1, 3 * m.size)] = Shift(way * s.i, way * s.j)


cdef inline void settle_end(Mesh* m, Vertex v) noexcept nogil:
    """Rounds where a vertex ends the step."""
    cdef const double* lift = m.lift_vectors + 4 * <Py_ssize_t> v
    m.paths[v].x1 = (m.given[v].x1 + lift[0]) + lift[2]
    m.paths[v].y1 = (m.given[v].y1 + lift[1]) + lift[3]


cdef inline void lift_end(Mesh* m, Vertex v, Shift s) noexcept nogil:
    cdef double* lift = m.lift_vectors + 4 * checked(v, m.capacity)
    cdef int axis
    m.lifts[v].end = s
    for axis in range(2):
        lift[axis] = component(&m.lattice, s, axis, lift + 2 + axis)
    settle_end(m, v)


cdef inline bint is_stray(const Mesh* m, Vertex v) noexcept nogil:
    cdef const double* reach = &m.lattice.reach[0]
    return 0 < reach[0] < fabs(m.paths[v].x1) or 0 < reach[1] < fabs(m.paths[v].y1)


cdef inline void bring_to_rest(Mesh* m, Vertex v) noexcept nogil:
    m.given[v].x0, m.given[v].y0 = m.given[v].x1, m.given[v].y1
    m.paths[v].x0, m.paths[v].y0 = m.paths[v].x1, m.paths[v].y1
    m.lifts[v].start = m.lifts[v].end


cdef inline void move_ghosts_of(Mesh* m, Vertex v) noexcept nogil:
    cdef Image x = <Image> m.lifts[v].ghost
    while x != NONE:
        move_ghost(m, x)
        x = ghost(m, x).next


cdef inline void move_all_ghosts(Mesh* m) noexcept nogil:
    cdef Py_ssize_t k, axis
    cdef const Ghost* ghosts = <Ghost*> m.ghosts.data
    cdef const double* paths = &m.paths.x0
    cdef double* ends = &m.paths[m.capacity].x0
    cdef float* rough = m.rough + 4 * m.capacity
    cdef double[4] centre = [m.square.x, m.square.y, m.square.x, m.square.y]
    cdef double moved[4]
    cdef double scale = m.scale
    for k in range(m.ghosts.size):  # as `move_ghost`, in a form that compilers vectorise
        for axis in range(4):
            moved[axis] = paths[4 * ghosts[k].vertex + axis] + (&ghosts[k].x)[axis % 2]
        for axis in range(4):
            ends[4 * k + axis] = moved[axis]
            rough[4 * k + axis] = <float> ((moved[axis] - centre[axis]) * scale)


cdef inline double blur_at(const Mesh* m, const double* xy) noexcept nogil:
    """Bounds the error in a difference from here, but for a few roundings of its own size."""
    return m.blur + 7.2e-15 * (fabs(xy[0] - m.square.x) + fabs(xy[1] - m.square.y))
