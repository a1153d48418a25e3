# The passes over every point or triangle that each step makes.
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memset

from etec._base.buffer cimport reserve, word_at
from etec._base.platform cimport checked
from etec._events cimport schedule
from etec._kernel.boxes.images cimport bring_to_rest, in_box, move_all_ghosts, roughen
from etec._kernel.mesh.half_edges cimport triangle
from etec._kernel.mesh.prefetching cimport CACHED_POINTS, prefetch_paths
from etec._kernel.mesh.types cimport SUPER_VERTICES, Bounds, Mesh, Path, Tri, Vertex
from etec._kernel.step.lookahead cimport list_marked, test_triangles

cdef extern from "etec/_kernel/step/sweep.h" nogil:
    int suspects_avx2 "etec_suspects_avx2"(
        const int32_t* triangles, int count, const float* rough, const float* slack, int32_t* out
    )
    bint bounds_avx2 "etec_bounds_avx2"(
        const double* xy, Py_ssize_t count, double* bounds, uint8_t* present
    )
    void load_avx2 "etec_load_avx2"(
        const double* xy, const int32_t* rows, Py_ssize_t count,
        double x, double y, double scale, double* paths, float* rough,
    )

cdef enum:
    BATCH = 1024


cdef inline void empty_bounds(Bounds* b) noexcept nogil:
    b.low[0] = b.low[1] = INFINITY
    b.high[0] = b.high[1] = -INFINITY


cdef inline void include_position(Bounds* b, const double* xy) noexcept nogil:
    """NaN compares false, and so is left out."""
    cdef int k
    for k in range(2):
        b.low[k] = xy[k] if xy[k] < b.low[k] else b.low[k]
        b.high[k] = xy[k] if xy[k] > b.high[k] else b.high[k]


cdef inline bint scan_frame(Mesh* m, const double* xy, Py_ssize_t count, Bounds* b) except -1 nogil:
    """Takes the bounds of a frame and marks who is present. Returns whether any is absent."""
    cdef Py_ssize_t i, done = count // 8 * 8 if m.vectorised else 0, size = count // 32 * 4 + 4
    cdef bint absent = False, here
    cdef uint8_t* present
    reserve(&m.present, size, 1)
    present = <uint8_t*> m.present.data
    memset(present + done // 8, 0, size - done // 8)
    empty_bounds(b)
    if m.vectorised:
        absent = bounds_avx2(xy, done, b.low, present)
    for i in range(done, count):
        include_position(b, xy + 2 * i)
        here = (xy[2 * i] == xy[2 * i]) & (xy[2 * i + 1] == xy[2 * i + 1])
        present[i >> 3] |= here << (i & 7)
        absent |= not here
    return absent


cdef inline uint32_t present_from(Mesh* m, Py_ssize_t row) noexcept nogil:
    """The marks of 32 rows, from a multiple of 32."""
    return word_at(<uint8_t*> m.present.data + row // 8)


cdef inline void hold_still(Mesh* m) noexcept nogil:
    cdef Vertex v
    if in_box(m):
        for v in range(SUPER_VERTICES, m.size):
            bring_to_rest(m, v)
        move_all_ghosts(m)
        return
    for v in range(m.size):
        m.paths[v].x0, m.paths[v].y0 = m.paths[v].x1, m.paths[v].y1


cdef inline void load_frame(Mesh* m, const double* xy) noexcept nogil:
    cdef Vertex v
    cdef Path* p
    cdef double x = m.square.x, y = m.square.y, s = m.scale
    if m.vectorised:
        load_avx2(xy, m.rows, m.size, x, y, s, &m.paths.x0, m.rough)
        return
    for v in range(m.size):
        p = &m.paths[v]
        p.x0, p.y0 = p.x1, p.y1
        if m.rows[v] >= 0:
            p.x1, p.y1 = xy[2 * <Py_ssize_t> m.rows[v]], xy[2 * <Py_ssize_t> m.rows[v] + 1]
        roughen(m, v)


cdef inline void set_slack(Mesh* m) noexcept nogil:
    # Let S be the sum of the squares of a triangle's eight side components. With a corner
    # in the unit square, each is off by 2^-24 (2 + 5 sqrt(S)) in single precision, so A0, M
    # and A1 are off by at most 2^-24 (5.7 sqrt(S) + 17 S) + 1e-12. For any h, sqrt(S) is
    # at most (S / h + h) / 2; a typical size of triangle makes that tight.
    cdef double h = 3 / sqrt(m.size)
    if m.curving:   # most of a sphere's points lie within a few diameters of its map's centre
        h *= max(min(3 * m.scale / sqrt(m.curving), 1.), 1e-6)
    cdef double factor = 1.8e-7 / h + 1.1e-6
    m.slack[0] = <float> ((1.8e-7 * h + 1e-12) / factor)
    m.slack[1] = <float> factor


cdef inline bint is_suspect(Mesh* m, Tri c) noexcept nogil:
    """A triangle that starts open stays so if M and A1 are positive."""
    cdef Vertex* corner = triangle(m, c).corner
    cdef const float* a = m.rough + 4 * checked(corner[0], m.size)
    cdef float u[4]
    cdef float v[4]
    cdef float squares[4]
    cdef float error, middle, end
    cdef int k
    for k in range(4):
        u[k] = m.rough[4 * checked(corner[1], m.capacity + m.ghosts.size) + k] - a[k]
        v[k] = m.rough[4 * checked(corner[2], m.capacity + m.ghosts.size) + k] - a[k]
        squares[k] = u[k] * u[k] + v[k] * v[k]
    error = ((squares[0] + squares[2]) + (squares[1] + squares[3]) + m.slack[0]) * m.slack[1]
    middle = (u[0] * v[3] - u[1] * v[2]) + (u[2] * v[1] - u[3] * v[0])
    end = u[2] * v[3] - u[3] * v[2]
    return (end < error) | (middle < error)


cdef inline int sweep(Mesh* m) except -1 nogil:
    """Queues the collapse of every core and outer triangle of a freshly loaded step."""
    cdef int32_t suspects[BATCH + 1]
    cdef Tri start = 0
    cdef int i, count, done, found
    m.rough_is_current = m.vectorised
    set_slack(m)
    while start < 3 * m.size:
        count = <int> min(3 * m.size - start, <Py_ssize_t> BATCH)
        done = found = 0
        if m.vectorised:
            done = count // 8 * 8
            found = suspects_avx2(triangle(m, start).corner, done, m.rough, m.slack, suspects)
        for i in range(done, count):
            suspects[found] = i
            found += is_suspect(m, start + i)
        for i in range(found):
            schedule(m, start + suspects[i])
        start += count
    return 0


cdef inline int sweep_ahead(Mesh* m) except -1 nogil:
    """As `sweep`, for a step of a lookahead."""
    cdef int32_t suspects[BATCH + 1]
    cdef Tri start = 0
    cdef int i, count, found
    while start < 3 * m.size:
        count = <int> min(3 * m.size - start, <Py_ssize_t> BATCH)
        found = list_marked(m, m.ahead.suspect, start, count, m.ahead.step, suspects)
        if m.recording:     # its flips leave their faces untested
            found = test_triangles(m, suspects, found)
        if m.size > CACHED_POINTS:
            prefetch_paths(m, suspects, found)
        for i in range(found):
            schedule(m, suspects[i])
        start += count
    return 0
