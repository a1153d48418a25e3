# Walks across the mesh between steps: to a point, and along a segment.
from libc.stdint cimport uint32_t

from etec._kernel.buffer cimport Buffer, index_at, push_index
from etec._kernel.mesh cimport (
    after,
    apex,
    before,
    clockwise,
    counterclockwise,
    flip,
    origin,
    point,
    tip,
    weighted,
)
from etec._kernel.predicates cimport turn
from etec._kernel.types cimport NONE, POSTS, Half, Mesh, Vertex


cdef inline Half locate(Mesh* m, Vertex v, Half h) except -1 nogil:
    """A half-edge of the face that holds v, which is not in the mesh, starting from h."""
    # Trying the two exits in a fixed order could circle for ever on a stretched mesh.
    cdef uint32_t coin = 1
    cdef Half first, second
    if turn(m, origin(m, h), tip(m, h), v) < 0:
        h ^= 1
    while True:
        coin = coin * 1664525u + 1013904223u
        first, second = after(m, h), before(m, h)
        if coin >> 31:
            first, second = second, first
        if turn(m, origin(m, first), tip(m, first), v) < 0:
            h = first ^ 1
        elif turn(m, origin(m, second), tip(m, second), v) < 0:
            h = second ^ 1
        else:
            return h


cdef inline Half corner_towards(Mesh* m, Vertex a, Vertex b) except -1 nogil:
    """The half-edge from a to b, or else the nearest that is clockwise of that line."""
    cdef Half h = point(m, a).edge
    while tip(m, h) != b and not (
        apex(m, h) != b and turn(m, a, tip(m, h), b) > 0 and turn(m, a, apex(m, h), b) < 0
    ):
        h = counterclockwise(m, h)
    return h


cdef inline Half follow(Mesh* m, Vertex a, Vertex b, Half h, Buffer* crossed) except -1 nogil:
    """Follows the line from a to b, which meets h from its right end to its left.

    Appends the half-edges crossed. Returns a half-edge of the last face: the one that
    leaves b, if b is in the mesh.
    """
    cdef Vertex far
    while turn(m, origin(m, h), tip(m, h), b) < 0:
        push_index(crossed, h)
        far = apex(m, h ^ 1)
        if far == b:
            return before(m, h ^ 1)
        h = after(m, h ^ 1) if turn(m, a, b, far) > 0 else before(m, h ^ 1)
    return h


cdef inline bint can_flip(Mesh* m, Half h) except -1 nogil:
    cdef Vertex left = apex(m, h), right = apex(m, h ^ 1)
    return turn(m, left, origin(m, h), right) > 0 and turn(m, right, tip(m, h), left) > 0


cdef inline Half force_edge(Mesh* m, Vertex a, Vertex b) except -1 nogil:
    """Makes the edge from a to b by flipping those in its way (Sloan 1993)."""
    cdef Half h = corner_towards(m, a, b)
    cdef Py_ssize_t i, kept
    cdef Vertex p, q
    if tip(m, h) == b:
        return h
    m.work.size = 0
    follow(m, a, b, after(m, h), &m.work)
    while m.work.size > 0:
        kept = 0
        for i in range(m.work.size):
            h = index_at(&m.work, i)
            if weighted(m, h):
                raise ValueError("the band crosses itself")
            if can_flip(m, h):
                flip(m, h)
                p, q = origin(m, h), tip(m, h)
                if p == a or p == b or q == a or q == b or turn(m, a, b, p) == turn(m, a, b, q):
                    continue
            (<Half*> m.work.data)[kept] = h
            kept += 1
        m.work.size = kept
    return corner_towards(m, a, b)


cdef inline int walk_band(
    Mesh* m, const Vertex* chain, Py_ssize_t count, Buffer* crossed
) except -1 nogil:
    """The half-edges crossed by a taut loop that bends round each point of the chain.

    Where the loop runs along an edge, it is taken to be on the edge's left.
    """
    cdef Py_ssize_t i
    cdef Vertex a, b, c
    cdef Half h, leaving = corner_towards(m, chain[0], chain[1])
    cdef bint leftwards
    for i in range(count):
        a, b, c = chain[i], chain[(i + 1) % count], chain[(i + 2) % count]
        h = after(m, leaving)
        if tip(m, leaving) != b:
            h = follow(m, a, b, h, crossed)
        leaving = corner_towards(m, b, c)
        leftwards = a != c and turn(m, a, b, c) > 0
        while True:
            push_index(crossed, before(m, h) if leftwards else h)
            h = counterclockwise(m, h) if leftwards else clockwise(m, h)
            if h == leaving:
                break
    return 0


cdef inline int walk_segment(
    Mesh* m, Vertex a, Vertex b, Half* face, Buffer* crossed
) except -1 nogil:
    """The half-edges crossed between two places that are not in the mesh.

    `face` is a half-edge of the face that holds a, and then of that which holds b.
    """
    cdef Half h = face[0]
    while not (turn(m, a, b, origin(m, h)) < 0 and turn(m, a, b, tip(m, h)) > 0):
        h = after(m, h)
    face[0] = follow(m, a, b, h, crossed)
    return 0


cdef inline Half any_inner_edge(Mesh* m) noexcept nogil:
    cdef Vertex v
    for v in range(POSTS, m.size):
        if point(m, v).edge != NONE:
            return point(m, v).edge
    return NONE
