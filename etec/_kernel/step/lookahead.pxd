# Tests triangles against several frames at once, in single precision.
#
# A vertex's places in eight frames fill one cache line, so one test of a triangle costs little more
# for seven steps than for one. It leaves a byte that says in which of them it needs a closer look.
# Only what a flip changes is tested again.
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

from etec._base.buffer cimport reserve
from etec._kernel.mesh.half_edges cimport places_of, triangle
from etec._kernel.mesh.prefetching cimport CACHED_POINTS
from etec._kernel.mesh.types cimport FRAMES, SUPER_VERTICES, Lookahead, Mesh, Tri, Vertex

cdef extern from "etec/_kernel/step/lookahead.h" nogil:
    unsigned load_places_avx2 "etec_load_places_avx2"(
        const double** frames, const int32_t* vertices, Py_ssize_t count, const double* square,
        float* places, float* extremes,
    )
    void test_all_avx2 "etec_test_all_avx2"(
        const int32_t* triangles, Py_ssize_t count, int each, bint is_large, const float* places,
        const float* slack, uint8_t* marks,
    )
    int test_triangles_avx2 "etec_test_triangles_avx2"(
        const int32_t* triangles, int32_t* chosen, int count, const float* places,
        const float* slack, uint8_t* marks, int step,
    )
    int list_marked_avx2 "etec_list_marked_avx2"(
        const uint8_t* marks, int32_t first, int count, int bit, int32_t* out
    )

cdef enum:
    CACHE_LINE = 64


cdef inline int allot_memory(Mesh* m) except -1 nogil:
    cdef Lookahead* ahead = &m.ahead
    ahead.ends = m.rough    # which has no other use meanwhile
    if ahead.size < m.size:
        ahead.size = m.size + m.size // 16
        reserve(&ahead.memory, CACHE_LINE + (CACHE_LINE + 16 + 3 + 3) * ahead.size, 1)
        ahead.places = <float*> ((<size_t> ahead.memory.data | CACHE_LINE - 1) + 1)
        ahead.last = <double*> (ahead.places + 2 * FRAMES * ahead.size)
        ahead.suspect = <uint8_t*> (ahead.last + 2 * ahead.size)
        ahead.is_listed = ahead.suspect + 3 * ahead.size
        memset(ahead.is_listed, 0, 3 * ahead.size)
    return 0


cdef inline int load_places(Mesh* m, const Vertex* vertices, Py_ssize_t rows) noexcept nogil:
    """Row r feeds vertices[4 r]. Returns how many steps lead to frames that have every point,
    and that surely give `make_room` no cause to move the super-triangle."""
    cdef float low_high[4][FRAMES]
    cdef double[3] square = [m.square.x, m.square.y, m.scale]
    cdef Py_ssize_t row, done = rows // 2 * 2 if m.vectorised else 0
    cdef unsigned absent = 0
    cdef float* out
    cdef float x, reach, extent
    cdef int k, axis
    for axis in range(2):
        for k in range(FRAMES):
            low_high[axis][k], low_high[2 + axis][k] = INFINITY, -INFINITY
            for row in range(SUPER_VERTICES):
                places_of(m, row)[FRAMES * axis + k] = <float> (
                    ((&m.paths[row].x1)[axis] - square[axis]) * square[2]
                )
    if m.vectorised:
        absent = load_places_avx2(
            m.ahead.frames, vertices, done, square, m.ahead.places, low_high[0]
        )
    for row in range(done, rows):
        for axis in range(2):
            out = places_of(m, vertices[4 * row]) + FRAMES * axis
            for k in range(FRAMES):
                out[k] = x = <float> (
                    (m.ahead.frames[k][2 * row + axis] - square[axis]) * square[2]
                )
                low_high[axis][k] = min(low_high[axis][k], x)
                low_high[2 + axis][k] = max(low_high[2 + axis][k], x)
                absent |= (x != x) << k
    for k in range(1, FRAMES):
        reach = max(-low_high[0][k], -low_high[1][k], low_high[2][k], low_high[3][k])
        extent = max(low_high[2][k] - low_high[0][k], low_high[3][k] - low_high[1][k])
        if absent >> k & 1 or not (reach < 1 and 11.99 * extent > 1):
            return k - 1
    return FRAMES - 1


cdef inline uint8_t suspect_steps(Mesh* m, Tri c) noexcept nogil:
    """A bit for each step in which it may collapse, if it is open at some moment of that step."""
    cdef const float* a = places_of(m, triangle(m, c).corner[0])
    cdef const float* b = places_of(m, triangle(m, c).corner[1])
    cdef const float* p = places_of(m, triangle(m, c).corner[2])
    cdef float[FRAMES] ux, uy, vx, vy, area, size
    cdef float middle, error
    cdef uint8_t steps = 0
    cdef int k
    for k in range(FRAMES):
        ux[k], uy[k] = b[k] - a[k], b[FRAMES + k] - a[FRAMES + k]
        vx[k], vy[k] = p[k] - a[k], p[FRAMES + k] - a[FRAMES + k]
        area[k] = ux[k] * vy[k] - uy[k] * vx[k]
        size[k] = (ux[k] * ux[k] + uy[k] * uy[k]) + (vx[k] * vx[k] + vy[k] * vy[k])
    for k in range(FRAMES - 1):
        error = (size[k] + size[k + 1] + m.slack[0]) * m.slack[1]
        middle = (ux[k] * vy[k + 1] - uy[k] * vx[k + 1]) + (ux[k + 1] * vy[k] - uy[k + 1] * vx[k])
        steps |= ((area[k + 1] < error) | ((middle < error) & (area[k] >= -error))) << k
    return steps


cdef inline void test_all_triangles(Mesh* m) noexcept nogil:
    cdef int each = 2 if m.recording else 3     # a record has no band, and so no outer triangles
    cdef Tri c
    if m.vectorised:
        test_all_avx2(
            m.triangles.corner, 3 * m.size, each, m.size > CACHED_POINTS, m.ahead.places, m.slack,
            m.ahead.suspect,
        )
    else:
        for c in range(3 * m.size):
            m.ahead.suspect[c] = suspect_steps(m, c) if c % 3 < each else 0


cdef inline int test_triangles(Mesh* m, Tri* chosen, int count) noexcept nogil:
    """Keeps those that are suspect in this step, and returns how many they are."""
    cdef int i, found = 0
    cdef Tri c
    if m.vectorised:
        return test_triangles_avx2(
            m.triangles.corner, chosen, count, m.ahead.places, m.slack, m.ahead.suspect,
            m.ahead.step,
        )
    for i in range(count):
        chosen[found] = c = chosen[i]
        m.ahead.suspect[c] = suspect_steps(m, c)
        found += m.ahead.suspect[c] >> m.ahead.step & 1
    return found


cdef inline int list_marked(
    Mesh* m, const uint8_t* marks, int32_t first, int count, int bit, int32_t* out
) noexcept nogil:
    """Which of `count` marks have this bit. `out` needs room for one more."""
    cdef int i, done = count // 32 * 32 if m.vectorised else 0
    cdef int found = list_marked_avx2(marks, first, done, bit, out) if done else 0
    for i in range(done, count):
        out[found] = first + i
        found += marks[first + i] >> bit & 1
    return found
