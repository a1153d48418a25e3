# Makes a record's mesh Delaunay again, with a filter in single precision before any exact test.
#
# It works in rounds: test many edges, flip the illegal, and list those that this upsets for the
# next round. So no test waits for a flip, and eight can share a register.
from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memset

from etec._base.buffer cimport reserve, word_at
from etec._base.platform cimport checked, lowest_bit
from etec._kernel.mesh.delaunay cimport is_illegal
from etec._kernel.mesh.half_edges cimport after, apex, before, flip, origin, tip
from etec._kernel.mesh.types cimport FRAMES, NONE, SUPER_VERTICES, Half, Mesh, Vertex

cdef extern from "math.h" nogil:
    float sqrtf(float x)

cdef extern from "etec/_kernel/mesh/circles.h" nogil:
    void test_edges_avx2 "etec_test_edges_avx2"(
        const int32_t* halves, const int32_t* chosen, size_t first, Py_ssize_t count,
        const float* ends, uint8_t* uncertain, uint8_t* sure,
    )

cdef enum:
    BATCH_BYTES = 128
    EDGE_BATCH = 8 * BATCH_BYTES

cdef enum Verdict:
    LEGAL
    UNCERTAIN
    ILLEGAL


cdef inline Verdict test_edge(Mesh* m, Half h) noexcept nogil:
    # Let S be the sum of the squares of the three corners' distances from the fourth. In the unit
    # bounding square each component is off by 2^-24, and the determinant's gradients sum to at most
    # 2.31 S^1.5. With the roundings, it is off by under 2^-24 (4 S^1.5 + 16 S^2), once S has a
    # floor for the terms of higher order.
    cdef Vertex[4] v = [origin(m, h), tip(m, h), apex(m, h), apex(m, h ^ 1)]
    cdef float[3] x, y, lift
    cdef float value, size, error
    cdef int k
    if min(v[0], v[1], v[2], v[3]) < SUPER_VERTICES:
        return UNCERTAIN
    for k in range(3):
        x[k] = m.ahead.ends[2 * v[k]] - m.ahead.ends[2 * v[3]]
        y[k] = m.ahead.ends[2 * v[k] + 1] - m.ahead.ends[2 * v[3] + 1]
        lift[k] = x[k] * x[k] + y[k] * y[k]
    value = (
        lift[0] * (x[1] * y[2] - y[1] * x[2])
        + lift[1] * (x[2] * y[0] - y[2] * x[0])
        + lift[2] * (x[0] * y[1] - y[0] * x[1])
    )
    size = lift[0] + lift[1] + lift[2] + <float> 3e-13
    error = size * (<float> 1e-6 * size + <float> 2.5e-7 * sqrtf(size))
    return <Verdict> ((value >= -error) + (value > error))


cdef inline int flip_and_list(Mesh* m, Half h) except -1 nogil:
    cdef Half[4] sides = [after(m, h), before(m, h), after(m, h ^ 1), before(m, h ^ 1)]
    cdef int32_t* listed = <int32_t*> m.work.data
    cdef uint8_t* is_listed = m.ahead.is_listed
    cdef Py_ssize_t k, count = m.work.size
    flip(m, h)
    for k in range(4):
        listed[checked(count, m.work.capacity)] = sides[k] >> 1
        count += 1 - is_listed[sides[k] >> 1]
        is_listed[sides[k] >> 1] = True
    m.work.size = count
    return 0


cdef inline int flip_illegal(
    Mesh* m, const int32_t* chosen, int32_t first, int count
) except -1 nogil:
    """Of the edges chosen, or else from `first` on. Those that this upsets are added to `work`,
    and any verdict on an edge that waits there is void."""
    cdef uint8_t uncertain[BATCH_BYTES]
    cdef uint8_t sure[BATCH_BYTES]
    cdef int i, start = 0, done = count // 8 * 8 if m.vectorised else 0
    cdef int32_t edge
    cdef uint32_t bits
    cdef Verdict verdict
    memset(uncertain, 0, sizeof(uncertain))
    memset(sure, 0, sizeof(sure))
    if done > 0:
        test_edges_avx2(&m.halves.origin, chosen, first, done, m.ahead.ends, uncertain, sure)
    for i in range(done, count):
        verdict = test_edge(m, 2 * (chosen[i] if chosen else first + i))
        uncertain[i >> 3] |= (verdict != LEGAL) << (i & 7)
        sure[i >> 3] |= (verdict == ILLEGAL) << (i & 7)
    reserve(&m.work, m.work.size + 4 * count + 1, sizeof(int32_t))
    while start < count:
        bits = word_at(uncertain + start // 8)
        while bits:
            i, bits = start + lowest_bit(bits), bits & (bits - 1)
            edge = chosen[i] if chosen else first + i
            if not m.ahead.is_listed[edge] and (
                sure[i >> 3] >> (i & 7) & 1 or is_illegal(m, 2 * edge, True)
            ):
                flip_and_list(m, 2 * edge)
        start += 32
    return 0


cdef inline bint is_compact(Mesh* m) noexcept nogil:
    """Whether the only vacant edges are the last six, as `renumber` leaves them."""
    cdef Half h
    for h in range(6 * m.size - 12, 6 * m.size):
        if after(m, h) != NONE:
            return False
    return m.vacancies.size == 0


cdef inline int restore_delaunay(Mesh* m) except -1 nogil:
    """As `make_delaunay` with far super-vertices, at the end of a step of a lookahead. The mesh
    must be compact."""
    cdef int32_t chosen[EDGE_BATCH]
    cdef int32_t start = 0, edges = <int32_t> (3 * m.size - 6)
    cdef int i, count
    cdef Py_ssize_t v
    cdef const float* places = m.ahead.places + m.ahead.step + 1
    for v in range(m.size):
        m.ahead.ends[2 * v] = places[2 * FRAMES * v]
        m.ahead.ends[2 * v + 1] = places[2 * FRAMES * v + FRAMES]
    m.work.size = 0
    while start < edges or m.work.size > 0:
        if start < edges and m.work.size < EDGE_BATCH // 2:
            count = min(edges - start, <int> EDGE_BATCH)
            flip_illegal(m, NULL, start, count)
            start += count
        else:
            count = <int> min(m.work.size, <Py_ssize_t> EDGE_BATCH)
            m.work.size -= count
            for i in range(count):
                chosen[i] = (<int32_t*> m.work.data)[m.work.size + i]
                m.ahead.is_listed[chosen[i]] = False
            flip_illegal(m, chosen, 0, count)
    return 0
