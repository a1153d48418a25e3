# A new point splits the triangle that it lands in, and leaves the band as it is.
from libc.math cimport fabs

from etec._base.buffer cimport pop_index, push_index
from etec._kernel.boxes.images cimport (
    blur_at,
    in_box,
    offset,
    set_offset,
    shift_of,
    shift_sum,
    vertex_of,
)
from etec._kernel.exact.predicates cimport position, product_at, unperturbed_turn
from etec._kernel.exact.signs cimport DOT
from etec._kernel.mesh.delaunay cimport spread_star
from etec._kernel.mesh.half_edges cimport (
    across,
    after,
    before,
    half,
    link_face,
    origin,
    point,
    triangle,
)
from etec._kernel.mesh.types cimport NONE, Half, Image, Mesh, Shift, Tri, Vacancy, Vertex


cdef inline int next_vacancy(Mesh* m, Vacancy* slots) except -1 nogil:
    """The slots for the next point. They stay vacant until `insert_point`."""
    cdef int k
    if m.vacancies.size > 0:
        slots[0] = (<Vacancy*> m.vacancies.data)[m.vacancies.size - 1]
        return 0
    if m.size == m.capacity:
        m.resize(m.owner, m.capacity + m.capacity // 4 + 16, m.limbs)
    slots.vertex = <Vertex> m.size
    slots.face[0], slots.face[1] = 3 * slots.vertex, 3 * slots.vertex + 1
    for k in range(3):
        slots.edge[k] = 3 * slots.vertex + k
    return 0


cdef inline bint coincide(Mesh* m, Image a, Image b) except -1 nogil:
    cdef const double* p = position(m, a)
    cdef const double* q = position(m, b)
    if in_box(m):
        return (
            max(fabs(p[0] - q[0]), fabs(p[1] - q[1])) <= 2 * blur_at(m, p)
            and product_at(m, DOT, a, b, b) == 0
        )
    return p[0] == q[0] and p[1] == q[1]


cdef inline bint lies_on(Mesh* m, Image v, Image start, Image end) except -1 nogil:
    """Whether v is on the segment, or at an end of it."""
    cdef const double* a = position(m, start)
    cdef const double* b = position(m, end)
    cdef const double* p = position(m, v)
    if in_box(m):
        return unperturbed_turn(m, start, end, v) == 0 and product_at(m, DOT, v, start, end) <= 0
    return (
        min(a[0], b[0]) <= p[0] <= max(a[0], b[0])
        and min(a[1], b[1]) <= p[1] <= max(a[1], b[1])
        and unperturbed_turn(m, start, end, v) == 0
    )


cdef inline Vertex holder(Mesh* m, Vertex v, Half face, Image a) except -2 nogil:
    """The point that stands where v does, or NONE. Only edges through that place can hide one.

    `face` holds v, and leaves a.
    """
    cdef Half h
    cdef Image far
    cdef int _side
    m.work.size = 0
    for _side in range(3):
        if coincide(m, v, a):
            return vertex_of(m, a)
        push_index(&m.work, face)
        push_index(&m.work, a)
        a, face = across(m, a, face), after(m, face)
    while m.work.size > 0:
        a = pop_index(&m.work)
        h = pop_index(&m.work)
        if lies_on(m, v, a, across(m, a, h)):
            far = across(m, a, after(m, h ^ 1))
            if coincide(m, v, far):
                return vertex_of(m, far)
            push_index(&m.work, after(m, h ^ 1))
            push_index(&m.work, a)
            push_index(&m.work, before(m, h ^ 1))
            push_index(&m.work, far)
    return NONE


cdef inline int insert_point(Mesh* m, Vacancy slots, Half found, Image corner) except -1 nogil:
    """`found` and `corner` are from `locate`."""
    cdef Tri face = half(m, found).face
    cdef Half ab = triangle(m, face).edge   # so that the way the search came has no say
    cdef Half bc = after(m, ab), ca = after(m, bc)
    cdef Half va = 2 * slots.edge[0], vb = 2 * slots.edge[1], vc = 2 * slots.edge[2]
    cdef Shift s
    cdef int _side
    if slots.vertex == m.size:
        m.size += 1
    else:
        m.vacancies.size -= 1
    half(m, va).origin = half(m, vb).origin = half(m, vc).origin = slots.vertex
    half(m, va ^ 1).origin = origin(m, ab)
    half(m, vb ^ 1).origin = origin(m, bc)
    half(m, vc ^ 1).origin = origin(m, ca)
    if in_box(m):
        s = shift_of(m, corner)
        for _side in range(3):
            set_offset(m, va if found == ab else vb if found == bc else vc, s)
            s, found = shift_sum(s, offset(m, found)), after(m, found)
    link_face(m, face, ab, vb ^ 1, va)
    link_face(m, slots.face[0], bc, vc ^ 1, vb)
    link_face(m, slots.face[1], ca, va ^ 1, vc)
    point(m, slots.vertex).edge = va
    return spread_star(m, ab, bc, ca)
