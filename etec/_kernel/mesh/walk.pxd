# Walks across the mesh between steps: to a point, and along a segment.
from libc.stdint cimport int64_t, uint32_t

from etec._base.buffer cimport Buffer, index_at, push_index
from etec._kernel.boxes.images cimport image, in_box, whole_periods
from etec._kernel.exact.predicates cimport turn
from etec._kernel.mesh.half_edges cimport (
    across,
    after,
    before,
    clockwise,
    counterclockwise,
    flip,
    neighbour,
    origin,
    path,
    point,
    tip,
    weighted,
)
from etec._kernel.mesh.types cimport NONE, SUPER_VERTICES, Half, Image, Mesh, Shift, Vertex


cdef inline Half locate(Mesh* m, Vertex v, Half h, Image* found) except -1 nogil:
    """A half-edge of the face that holds v, which is not in the mesh, starting from h.

    `found` gets the image of its origin.
    """
    # Trying the two exits in a fixed order could circle for ever on a stretched mesh.
    cdef uint32_t coin = 1
    cdef Image a = origin(m, h), b = neighbour(m, h), c
    cdef int tried
    cdef bint by_b
    if in_box(m):   # the nearest way to v, which stays in the home tile
        a = image(m, a, whole_periods(
            &m.lattice, path(m, v).x1 - path(m, a).x1, path(m, v).y1 - path(m, a).y1
        ))
        b = across(m, a, h)
    if turn(m, a, b, v) < 0:
        h, a, b = h ^ 1, b, a
    while True:
        coin = coin * 1664525u + 1013904223u
        c = across(m, b, after(m, h))
        for tried in range(2):
            by_b = <int> (coin >> 31) == tried
            if by_b and turn(m, b, c, v) < 0:
                h, a = after(m, h) ^ 1, c
                break
            if not by_b and turn(m, c, a, v) < 0:
                h, b = before(m, h) ^ 1, c
                break
        else:
            found[0] = a
            return h


cdef inline Half corner_towards(Mesh* m, Vertex a, Image b) except -1 nogil:
    """The half-edge from a to b, or else the nearest that is clockwise of that line."""
    cdef Half h = point(m, a).edge
    cdef Image right = neighbour(m, h), left
    while right != b:
        left = neighbour(m, counterclockwise(m, h))
        if left != b and turn(m, a, right, b) > 0 and turn(m, a, left, b) < 0:
            break
        h, right = counterclockwise(m, h), left
    return h


cdef inline Half follow(
    Mesh* m, Image a, Image b, Half h, Image* right, Buffer* crossed
) except -1 nogil:
    """Follows the line from a to b, which meets h from its `right` end to its left.

    Appends the half-edges crossed. Returns a half-edge of the last face, with `right` at its
    origin: the one that leaves b, if b is in the mesh.
    """
    cdef Image left = across(m, right[0], h), far
    while turn(m, right[0], left, b) < 0:
        push_index(crossed, h)
        far = across(m, right[0], after(m, h ^ 1))
        if far == b:
            right[0] = b
            return before(m, h ^ 1)
        if turn(m, a, b, far) > 0:
            h, left = after(m, h ^ 1), far
        else:
            h, right[0] = before(m, h ^ 1), far
    return h


cdef inline Half list_crossed(Mesh* m, Vertex a, Image b, Buffer* crossed) except -1 nogil:
    """Appends the half-edges between two points. Returns one that leaves b in the last face."""
    cdef Half h = corner_towards(m, a, b)
    cdef Image right = neighbour(m, h)
    return after(m, h) if right == b else follow(m, a, b, after(m, h), &right, crossed)


cdef inline bint can_flip(Mesh* m, Half h) except -1 nogil:
    cdef Image left = neighbour(m, counterclockwise(m, h)), right = neighbour(m, clockwise(m, h))
    return turn(m, left, origin(m, h), right) > 0 and turn(m, right, neighbour(m, h), left) > 0


cdef inline int clear_way_in_box(Mesh* m, Vertex a, Image b) except -1 nogil:
    """The line may cross one edge many times, so a flip that helps in one place may harm in
    another. Tries flips at random, and keeps each that adds no crossing."""
    cdef uint32_t coin = 1
    cdef Py_ssize_t crossings
    cdef Half h
    while m.work.size > 0:
        coin, crossings = coin * 1664525u + 1013904223u, m.work.size
        h = index_at(&m.work, (coin >> 8) % crossings)
        if weighted(m, h):
            raise ValueError("the band crosses itself")
        if can_flip(m, h):
            flip(m, h)
            m.work.size = 0
            list_crossed(m, a, b, &m.work)
            if m.work.size > crossings:
                flip(m, h)
                m.work.size = 0
                list_crossed(m, a, b, &m.work)
    return 0


cdef inline Half force_edge(Mesh* m, Vertex a, Image b) except -1 nogil:
    """Makes the edge from a to b by flipping those in its way (Sloan 1993)."""
    cdef Half h
    cdef Py_ssize_t i, kept
    cdef Vertex p, q
    m.work.size = 0
    list_crossed(m, a, b, &m.work)
    if in_box(m):
        clear_way_in_box(m, a, b)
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


cdef inline Image seen_from(
    Mesh* m, const int64_t* chain, Py_ssize_t i, Py_ssize_t j
) except -1 nogil:
    """Link j of a chain, if link i is no ghost. A link is a vertex and the two of its periods."""
    cdef const int64_t* a = chain + 3 * i
    cdef const int64_t* b = chain + 3 * j
    return image(m, <Vertex> b[0], Shift(b[1] - a[1], b[2] - a[2]))


cdef inline int walk_band(
    Mesh* m, const int64_t* chain, Py_ssize_t count, Buffer* crossed
) except -1 nogil:
    """The half-edges crossed by a taut loop that bends round each point of the chain.

    Where the loop runs along an edge, it is taken to be on the edge's left.
    """
    cdef Py_ssize_t i, j
    cdef Vertex b
    cdef Image a, c
    cdef Half h, leaving
    cdef bint leftwards
    for i in range(count):
        j = (i + 1) % count
        h = list_crossed(m, <Vertex> chain[3 * i], seen_from(m, chain, i, j), crossed)
        a, b = seen_from(m, chain, j, i), <Vertex> chain[3 * j]
        c = seen_from(m, chain, j, (j + 1) % count)
        leaving = corner_towards(m, b, c)
        leftwards = a != c and turn(m, a, b, c) > 0
        while True:
            push_index(crossed, before(m, h) if leftwards else h)
            h = counterclockwise(m, h) if leftwards else clockwise(m, h)
            if h == leaving:
                break
    return 0


cdef inline int walk_segment(
    Mesh* m, Vertex a, Vertex b, Half* face, Image* corner, Buffer* crossed
) except -1 nogil:
    """The half-edges crossed between two places that are not in the mesh.

    `face` is a half-edge of the face that holds a, and then of that which holds b; `corner` is
    its origin.
    """
    cdef Half h = face[0]
    while not (turn(m, a, b, corner[0]) < 0 and turn(m, a, b, across(m, corner[0], h)) > 0):
        corner[0] = across(m, corner[0], h)
        h = after(m, h)
    face[0] = follow(m, a, b, h, corner, crossed)
    return 0


cdef inline Half any_inner_edge(Mesh* m) noexcept nogil:
    cdef Vertex v
    for v in range(SUPER_VERTICES, m.size):
        if point(m, v).edge != NONE:
            return point(m, v).edge
    return NONE
