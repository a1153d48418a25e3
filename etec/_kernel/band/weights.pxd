# Weights as rows of 64-bit limbs, lowest first. No weight exceeds the total, so one
# look at the total before each event rules out every overflow.
from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t

from etec._base.platform cimport checked
from etec._kernel.mesh.half_edges cimport half
from etec._kernel.mesh.types cimport Half, Limb, Mesh, Vertex

cdef extern from "etec/_kernel/band/weights.h" nogil:
    void add_limbs "etec_add_limbs"(Limb* row, const Limb* amount, Py_ssize_t limbs)
    bint subtract_limbs "etec_subtract_limbs"(Limb* row, const Limb* amount, Py_ssize_t limbs)


cdef inline Limb* weight(Mesh* m, Half h) noexcept nogil:
    return m.weights + checked(h >> 1, 3 * m.size) * m.limbs


cdef inline Limb* wraps(Mesh* m, Vertex v) noexcept nogil:
    return m.wraps + checked(v, m.size) * m.limbs


cdef inline Limb* scratch(Mesh* m) noexcept nogil:
    return m.total + m.limbs


cdef inline int make_headroom(Mesh* m) except -1 nogil:
    if m.total[m.limbs - 1] >> 62:
        m.resize(m.owner, m.capacity, m.limbs + 1 + m.limbs // 16)
    return 0


cdef inline void add(Mesh* m, Limb* row, const Limb* amount) noexcept nogil:
    if m.limbs == 1:
        row[0] += amount[0]
    else:
        add_limbs(row, amount, m.limbs)


cdef inline bint subtract(Mesh* m, Limb* row, const Limb* amount) noexcept nogil:
    """Returns whether anything is left."""
    if m.limbs == 1:
        row[0] -= amount[0]
        return row[0] != 0
    return subtract_limbs(row, amount, m.limbs)


cdef inline Limb* lesser(Mesh* m, Limb* a, Limb* b) noexcept nogil:
    cdef Py_ssize_t i = m.limbs - 1
    while i > 0 and a[i] == b[i]:
        i -= 1
    return a if a[i] < b[i] else b


cdef inline void assign(Mesh* m, Limb* row, const Limb* source) noexcept nogil:
    cdef Py_ssize_t i
    row[0] = source[0]
    for i in range(1, m.limbs):
        row[i] = source[i]


cdef inline void set_small(Mesh* m, Limb* row, Limb value) noexcept nogil:
    cdef Py_ssize_t i
    row[0] = value
    for i in range(1, m.limbs):
        row[i] = 0


cdef inline void halve(Mesh* m, Limb* row) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m.limbs - 1):
        row[i] = row[i] >> 1 | row[i + 1] << 63
    row[m.limbs - 1] >>= 1


cdef inline Py_ssize_t used_limbs(Mesh* m, const Limb* row) noexcept nogil:
    cdef Py_ssize_t count = m.limbs
    while count > 0 and row[count - 1] == 0:
        count -= 1
    return count


cdef inline double as_double(Limb limb) noexcept nogil:
    """A cast would branch on the top bit. This too rounds only once."""
    return <double> <int64_t> (limb >> 32) * 4294967296.0 + <double> <int64_t> (limb & 0xffffffffu)


cdef inline double leading(const Limb* row, Py_ssize_t top) noexcept nogil:
    """The row in units of its limb `top`, above which it must be zero."""
    if top == 0:
        return as_double(row[0])
    return as_double(row[top]) + as_double(row[top - 1]) / 18446744073709551616.0


cdef inline double log_in_limbs(double value, Py_ssize_t top) noexcept nogil:
    return log(value) + top * 64 * log(2.0) if value > 0 else -INFINITY


cdef inline void add_strands(Mesh* m, Half h, const Limb* amount) noexcept nogil:
    add(m, weight(m, h), amount)
    half(m, h & ~1).mark = True


cdef inline void remove_strands(Mesh* m, Half h, const Limb* amount) noexcept nogil:
    half(m, h & ~1).mark = subtract(m, weight(m, h), amount)


cdef inline void clear_strands(Mesh* m, Half h) noexcept nogil:
    set_small(m, weight(m, h), 0)
    half(m, h & ~1).mark = False
