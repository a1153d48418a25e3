# How the taut band and the mesh answer each collapse (Roberts et al. 2019, Fig. 3).
from cpython.exc cimport PyErr_CheckSignals

from etec._events cimport next_event, touch
from etec._kernel.band.length cimport tally_detour
from etec._kernel.band.weights cimport (
    add,
    add_strands,
    assign,
    clear_strands,
    lesser,
    make_headroom,
    remove_strands,
    scratch,
    subtract,
    weight,
    wraps,
)
from etec._kernel.boxes.images cimport vertex_of
from etec._kernel.exact.collision_ties cimport middle_at_collision
from etec._kernel.exact.predicates cimport middle_corner, rough_middle, turn_now
from etec._kernel.mesh.half_edges cimport (
    after,
    clockwise,
    counterclockwise,
    fetch_paths,
    flip,
    half,
    looks_ahead,
    make_idle,
    neighbour,
    origin,
    outer_triangle,
    point,
    set_corners,
    tip,
    triangle,
    weighted,
)
from etec._kernel.mesh.types cimport NONE, RATIONAL, Half, Limb, Mesh, Point, Vertex
from etec._kernel.step.patience cimport PATIENCE, effort


cdef inline bint set_outer(Mesh* m, Vertex v, Half first, Half last) except -1 nogil:
    """Returns whether there is a triangle to collapse: a fold is none."""
    point(m, v).first, point(m, v).last = first, last
    if first == last:
        make_idle(m, outer_triangle(v))
        return False
    set_corners(triangle(m, outer_triangle(v)), v, neighbour(m, first), neighbour(m, last))
    return True


cdef inline int move_outer(Mesh* m, Vertex v, Half first, Half last) except -1 nogil:
    if set_outer(m, v, first, last):
        touch(m, outer_triangle(v))
    elif looks_ahead(m):
        m.ahead.suspect[outer_triangle(v)] = 0
    return 0


cdef inline int replace_bound(Mesh* m, Vertex v, Half old, Half new) except -1 nogil:
    cdef Half first = point(m, v).first, last = point(m, v).last
    if (first == old) | (last == old):
        move_outer(m, v, new if first == old else first, new if last == old else last)
    return 0


cdef inline int collapse_core(Mesh* m, Half ab) except -1 nogil:
    """The apex p of the half-edge from a to b passes through it, and takes its strands."""
    cdef Half bp = after(m, ab), pa = after(m, bp)
    cdef Vertex p = origin(m, pa)
    cdef Limb* strands
    if weighted(m, ab):
        strands = weight(m, ab)
        if m.tallies:
            tally_detour(m, ab, pa, bp, strands, 1)
        add_strands(m, pa, strands)
        add_strands(m, bp, strands)
        add(m, wraps(m, p), strands)
        add(m, m.total, strands)
        clear_strands(m, ab)
        replace_bound(m, tip(m, pa), ab, pa ^ 1)
        replace_bound(m, origin(m, bp), ab ^ 1, bp)
        move_outer(m, p, bp ^ 1, pa)
    flip(m, ab)
    touch(m, half(m, ab).face)
    touch(m, half(m, ab ^ 1).face)
    return 0


cdef inline Half bridge(Mesh* m, Half start, Half stop) except -1 nogil:
    """Flips away a point's edges counterclockwise between two that point opposite ways.

    Returns the new half-edge from the tip of `start` to the tip of `stop`.
    """
    cdef Half spoke = counterclockwise(m, start), previous, following
    while spoke != stop:
        previous, following = clockwise(m, spoke), counterclockwise(m, spoke)
        if previous == start and following == stop:
            flip(m, spoke)
            touch(m, half(m, spoke).face)
            touch(m, half(m, spoke ^ 1).face)
            return spoke
        if turn_now(m, neighbour(m, previous), neighbour(m, spoke), neighbour(m, following)) > 0:
            flip(m, spoke)
            touch(m, half(m, spoke ^ 1).face)    # the other face goes in a later flip
            spoke = following if previous == start else previous
        else:
            spoke = following
    raise RuntimeError("etec found no convex corner behind a point; please report this")


cdef inline int lay_behind(Mesh* m, Half first, Half last, Limb* strands) except -1 nogil:
    """Moves strands from the edges (p, l) and (p, r) to a new edge (l, r) behind p."""
    cdef Half rl = bridge(m, last, first), lp = first ^ 1, rp = last ^ 1
    cdef Vertex left = origin(m, lp), right = origin(m, rp)
    cdef Point* end
    if m.tallies:
        tally_detour(m, rl, first, last, strands, -1)
    remove_strands(m, first, strands)
    remove_strands(m, last, strands)
    add_strands(m, rl, strands)
    subtract(m, m.total, strands)
    # At l the new edge lies just counterclockwise of the old; at r, just clockwise.
    end = point(m, left)
    if end.last == lp or (end.first == lp and not weighted(m, lp)):
        move_outer(
            m,
            left,
            rl ^ 1 if end.first == lp and not weighted(m, lp) else end.first,
            rl ^ 1 if end.last == lp else end.last,
        )
    end = point(m, right)
    if end.first == rp or (end.last == rp and not weighted(m, rp)):
        move_outer(
            m,
            right,
            rl if end.first == rp else end.first,
            rl if end.last == rp and not weighted(m, rp) else end.last,
        )
    return 0


cdef inline int collapse_outer(Mesh* m, Vertex p, Half core_edge) except -1 nogil:
    """The outermost strands leave p, as it passes through `core_edge` if that is an edge."""
    cdef Half first = point(m, p).first, last = point(m, p).last
    cdef Limb* strands = scratch(m)
    cdef bint wrapped, rewrapped = core_edge != NONE and weighted(m, core_edge)
    assign(m, strands, lesser(m, lesser(m, weight(m, first), weight(m, last)), wraps(m, p)))
    wrapped = subtract(m, wraps(m, p), strands)
    if core_edge != NONE:
        collapse_core(m, core_edge)
    lay_behind(m, first, last, strands)
    if rewrapped:
        return 0
    if not wrapped:
        return move_outer(m, p, NONE, NONE)
    first, last = point(m, p).first, point(m, p).last   # the new edge may end on an image of p
    while not weighted(m, first):
        first = counterclockwise(m, first)
    while not weighted(m, last):
        last = clockwise(m, last)
    return move_outer(m, p, first, last)


cdef inline int collapse(Mesh* m) except -1 nogil:
    cdef Half sides[3]
    cdef Half ab
    cdef int middle
    cdef Vertex v
    cdef Point* p
    make_headroom(m)
    if m.now.triangle % 3 == 2:
        # It opens to 180 degrees: had it closed, the core event would have come first.
        m.counts.outer += 1
        return collapse_outer(m, m.now.corner[0], NONE)
    sides[2] = triangle(m, m.now.triangle).edge     # each side under its opposite corner
    sides[0] = after(m, sides[2])
    sides[1] = after(m, sides[0])
    middle = rough_middle(m) if looks_ahead(m) else -1
    if middle < 0:
        fetch_paths(m, m.now.corner)
        middle = middle_at_collision(m) if m.now.precision == RATIONAL else -1
    if middle < 0:
        middle = middle_corner(m)
    ab = sides[middle]
    v = vertex_of(m, m.now.corner[middle])
    p = point(m, v)
    if (p.last == after(m, ab) ^ 1) & (p.first == after(m, after(m, ab))):
        m.counts.combined += 1
        return collapse_outer(m, v, ab)
    m.counts.core += 1
    return collapse_core(m, ab)


cdef inline int run_events(Mesh* m) except -1 nogil:
    cdef size_t checked_at = effort(m)
    while next_event(m):
        collapse(m)
        if effort(m) - checked_at > PATIENCE:   # one huge step must not outlast Ctrl-C
            checked_at = effort(m)
            with gil:
                PyErr_CheckSignals()
                if m.is_interrupted:
                    raise KeyboardInterrupt
    return 0
