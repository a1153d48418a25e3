# Collapses that floating point cannot place or order. Whole pixels make many of them,
# so the common ties are settled here without the cost of long integers.
from libc.math cimport INFINITY, NAN, fabs, frexp, ldexp, sqrt
from libc.stdint cimport int32_t, int64_t

from etec._base.buffer cimport push_index
from etec._kernel.boxes.images cimport in_box, same_shift, shift_less, shift_of, vertex_of
from etec._kernel.exact.collision_ties cimport has_shortcuts, order_at_collision, small_differences
from etec._kernel.exact.predicates cimport (
    ROUNDING,
    TINY,
    ask,
    falling_root,
    key,
    load_sites,
    periods_of,
    sign,
    sort_by_key,
    tied_turn,
)
from etec._kernel.exact.signs cimport DIPS, ROOT_IS_EARLIER, Site, area_coefficients
from etec._kernel.mesh.half_edges cimport fetch_paths, path, point
from etec._kernel.mesh.types cimport (
    NONE,
    SUPER_VERTICES,
    RATIONAL,
    REFINED,
    ROUGH,
    Event,
    Image,
    Mesh,
    Path,
    Vertex,
)

# A shift goes by the smallest offset in it, and then by its order in that one. Lower is larger.
cdef enum Order:
    SQUARE_ROOT
    MAGNIFIED   # divided by a larger offset
    LINEAR
    DIMINISHED  # multiplied by one
    ORDERS

cdef struct TightArea:
    double start, middle, end   # with exact signs, and right to a few roundings
    bint whole                  # exact integers, of at most 24 bits
    double factor               # by which the sides were scaled to make them so
    bint flat                   # the area is 0 throughout: these are of its leading offset


cdef inline int watch(Mesh* m, const Image* corner) except -1 nogil:
    """Two points can only meet as corners of triangles that come through here."""
    cdef int i
    cdef Vertex v
    for i in range(3):
        v = vertex_of(m, corner[i])
        if v >= SUPER_VERTICES and not point(m, v).watched:
            point(m, v).watched = True
            push_index(&m.watched, v)
    return 0


cdef inline bint along_an_axis(Mesh* m, const Vertex* v) noexcept nogil:
    cdef Path* a = path(m, v[0])
    cdef Path* b = path(m, v[1])
    cdef Path* c = path(m, v[2])
    return (
        (a.x0 == b.x0 == c.x0 and a.x1 == b.x1 == c.x1)
        or (a.y0 == b.y0 == c.y0 and a.y1 == b.y1 == c.y1)
    )


cdef inline void leading_offset_area(Mesh* m, const Vertex* corner, TightArea* f) noexcept nogil:
    """The terms are those of `offset_turn`. Each is linear in time."""
    cdef Vertex v[3]
    cdef Path* p[3]
    cdef int i, parity, exponent
    cdef double start, end
    v[0], v[1], v[2] = corner[0], corner[1], corner[2]
    parity = sort_by_key(m, v)
    for i in range(3):
        p[i] = path(m, v[i])
    start, end = p[1].y0 - p[2].y0, p[1].y1 - p[2].y1
    if start == 0 and end == 0:
        start, end = p[2].x0 - p[1].x0, p[2].x1 - p[1].x1
    if start == 0 and end == 0:
        start, end = p[2].y0 - p[0].y0, p[2].y1 - p[0].y1
    if start == 0 and end == 0:
        start = end = -1
    frexp(max(fabs(start), fabs(end)), &exponent)
    # The floor keeps the sign of a value too small to represent.
    f.start = parity * sign(start) * max(ldexp(fabs(start), -exponent), 1e-300)
    f.end = parity * sign(end) * max(ldexp(fabs(end), -exponent), 1e-300)
    f.middle, f.whole = f.start + f.end, False


cdef inline int tight_area(Mesh* m, const Vertex* v, TightArea* f) except -1 nogil:
    cdef double d[8]
    cdef Site sites[3]
    fetch_paths(m, v)
    f.factor = 0 if in_box(m) else small_differences(m, v, d)
    f.whole = f.factor != 0
    if f.whole:
        f.start = d[0] * d[5] - d[1] * d[4]
        f.middle = d[0] * d[7] - d[1] * d[6] + d[2] * d[5] - d[3] * d[4]
        f.end = d[2] * d[7] - d[3] * d[6]
    elif not in_box(m) and along_an_axis(m, v):
        f.start = f.middle = f.end = 0
    else:
        load_sites(m, v, 3, sites)
        area_coefficients(&m.arena, periods_of(m), sites, d)
        f.start, f.middle, f.end = d[0], d[1], d[2]
    f.flat = f.start == 0 and f.middle == 0 and f.end == 0
    if f.flat and has_shortcuts(m):
        leading_offset_area(m, v, f)
    return 0


cdef inline bint out_of_range(const TightArea* f) noexcept nogil:
    return 0 < fabs(f.start) < TINY or 0 < fabs(f.middle) < TINY or 0 < fabs(f.end) < TINY


cdef inline double gap(double a0, double a1, double s, double t) noexcept nogil:
    """NaN if rounding could hide its sign, which only an irrational time allows."""
    cdef double early = a0 * s if s != 0 else 0, late = a1 * t if t != 0 else 0
    cdef bint is_whole = s != 1 or t == <int64_t> t
    return early + late if is_whole or fabs(early + late) >= 1e-6 * fabs(late) else NAN


cdef inline int64_t offset_rank(Mesh* m, Vertex v, int axis) noexcept nogil:
    """The super-vertices come last, but their own keys are too large to multiply."""
    return ORDERS * (
        2 * (key(m, v) if v >= SUPER_VERTICES else (<int64_t> 1 << 60) - SUPER_VERTICES + v) + axis
    )


cdef inline void find_lead(
    Mesh* m, Event* event, const TightArea* f, double s, double t, double root
) noexcept nogil:
    """Finds the largest offset that moves a root at the time t / (s + t). `root` is that of the
    discriminant.

    The area is falling, so a simple root moves as the offset moves the area. A flat area, or one
    at a double root, falls only by an offset of its first point, which magnifies the shift.
    """
    cdef Vertex[3] v = [event.corner[0], event.corner[1], event.corner[2]]
    cdef int parity = sort_by_key(m, v)
    cdef Path* a = path(m, v[0])
    cdef Path* b = path(m, v[1])
    cdef Path* c = path(m, v[2])
    cdef bint is_steep = root > 0 and not f.flat
    cdef bint is_level = not is_steep and b.y0 == c.y0 and b.y1 == c.y1
    cdef Order order = LINEAR if is_steep else MAGNIFIED
    cdef int64_t lead = offset_rank(m, v[0], 0), first = offset_rank(m, v[0], is_level)
    cdef double slope = gap(b.y0 - c.y0, b.y1 - c.y1, s, t)
    if slope == 0:
        lead, slope = offset_rank(m, v[0], 1), gap(c.x0 - b.x0, c.x1 - b.x1, s, t)
    if slope == 0:
        lead, slope = offset_rank(m, v[1], 0), gap(c.y0 - a.y0, c.y1 - a.y1, s, t)
    if slope == 0:  # the product of that offset and the last
        order, slope = LINEAR if is_level else DIMINISHED, -1
        if is_level and b.x0 == c.x0 and b.x1 == c.x1:  # two go as one, so it falls by that one
            lead = offset_rank(m, v[0], 1)
    event.lead, event.shift = lead + order, parity * sign(slope)
    if f.whole and is_steep and order == LINEAR:
        event.rate = <float> (parity * slope / (s + t) / (root / f.factor / f.factor) / m.scale)
    if root == 0:
        # Near it the area is a d^2 + B d + C, where the `first` offset leads B, and the one just
        # found C. The falling root is -C / B if B is negative and dwarfs C. Otherwise it is
        # a square root of -C / a, or -B / a, on the side where a d is negative.
        slope = (c.x1 - b.x1) - (c.x0 - b.x0) if is_level else (b.y1 - c.y1) - (b.y0 - c.y0)
        if lead <= first or parity * slope > 0:
            event.lead = lead + SQUARE_ROOT if lead <= first else first + LINEAR
            event.shift = -sign(f.start + f.end)


cdef inline void place_root(Mesh* m, const TightArea* f, Event* event) noexcept nogil:
    cdef double discriminant = f.middle * f.middle - 4 * f.start * f.end
    cdef double root = sqrt(max(discriminant, 0.0)), s, t, u
    event.precision, event.shift, event.rate = REFINED, 0, 0
    if out_of_range(f) or (f.start == 0 and f.middle == 0 and f.end == 0):
        event.early, event.late = 0, INFINITY
        return
    if f.start == 0 and f.middle <= 0:
        s, t = 1, 0
    elif f.end == 0 and f.middle >= 0:
        s, t = 0, 1
    elif f.whole and root == <int32_t> root and root * root == discriminant:
        # Quotients of such small integers are equal just when their roundings are.
        s = root - f.middle if f.middle <= 0 else -2 * f.end
        t = 2 * f.start if f.middle <= 0 else f.middle + root
    else:
        # Even at a double root, only half the digits are lost.
        u = falling_root(f.start, f.middle, f.end)
        event.early, event.late = u * (1 - 3e-7), u * (1 + 3e-7)
        if f.whole and root > 0 and has_shortcuts(m):
            find_lead(m, event, f, 1, u, root)
        return
    event.precision = RATIONAL
    event.early = event.late = t / s if s != 0 else INFINITY
    if has_shortcuts(m) and (root > 0 or not f.flat):
        find_lead(m, event, f, s, t, root)


cdef inline int find_collapse_exactly(Mesh* m, Event* event) except -1 nogil:
    """For a triangle that is open now: 0 if it stays so, 1 if it ends the step
    inverted, 2 if it dips and recovers, which may be in the past."""
    cdef Vertex* v = event.corner
    cdef TightArea f
    cdef int start, end
    cdef double square, product
    tight_area(m, v, &f)
    # A collision at the very start of the step was counted in the step before.
    if f.flat or f.start != 0 or sign(f.middle) * sign(f.end) <= 0:
        watch(m, v)
    end = sign(f.end) or tied_turn(m, v, True)
    if end > 0:
        start = sign(f.start) or tied_turn(m, v, False)
        if start < 0 or f.middle > 0 or m.slider != NONE:
            return 0
        square, product = f.middle * f.middle, 4 * f.start * f.end
        if out_of_range(&f) or fabs(square - product) <= ROUNDING * product:
            if ask(m, DIPS, v, v, 0) <= 0:
                return 0
        elif square < product:
            return 0
    place_root(m, &f, event)
    return 1 if end < 0 else 2


cdef inline bint same_points(const Vertex* a, const Vertex* b) noexcept nogil:
    return (
        ((a[0] == b[0]) | (a[0] == b[1]) | (a[0] == b[2]))
        & ((a[1] == b[0]) | (a[1] == b[1]) | (a[1] == b[2]))
        & ((a[2] == b[0]) | (a[2] == b[1]) | (a[2] == b[2]))
    )


cdef inline bint same_triangle(const Vertex* a, const Vertex* b) noexcept nogil:
    """The same three points, in the same cyclic order."""
    return same_points(a, b) and (
        (a[0] == b[0]) & (a[1] == b[1])
        | (a[0] == b[1]) & (a[1] == b[2])
        | (a[0] == b[2]) & (a[1] == b[0])
    )


cdef inline bint same_but_for_periods(Mesh* m, const Image* a, const Image* b) noexcept nogil:
    cdef int first, k
    cdef Image x
    cdef bint same
    for first in range(3):
        same = True
        for k in range(3):
            x = b[(first + k) % 3]
            same = same and vertex_of(m, x) == vertex_of(m, a[k]) and same_shift(
                shift_less(shift_of(m, x), shift_of(m, b[first])), shift_of(m, a[k])
            )
        if same:
            return True
    return False


cdef inline int refine(Mesh* m, Event* event) except -1 nogil:
    cdef TightArea f
    cdef double early = event.early, late = event.late
    if event.precision == ROUGH:
        watch(m, event.corner)
        tight_area(m, event.corner, &f)
        place_root(m, &f, event)
        if event.precision == REFINED:
            event.early, event.late = max(early, event.early), min(late, event.late)
    return 0


cdef inline bint are_simultaneous(Mesh* m, const Event* a, const Event* b) except -1 nogil:
    """But for the offsets, of two events that have leads and whose bounds overlap. Whole areas
    share an irrational root just when they are in proportion."""
    cdef TightArea f, g
    if a.precision == RATIONAL or b.precision == RATIONAL:
        return a.precision == b.precision
    tight_area(m, a.corner, &f)
    tight_area(m, b.corner, &g)
    return (
        f.start * g.start > 0
        and f.start * g.middle == g.start * f.middle
        and f.start * g.end == g.start * f.end
    )


cdef inline int break_tie(Mesh* m, Event* a, Event* b) except -1 nogil:
    if same_triangle(a.corner, b.corner) or (
        in_box(m) and same_but_for_periods(m, a.corner, b.corner)
    ):
        return a.triangle % 3 != 2 and b.triangle % 3 == 2
    refine(m, a)
    refine(m, b)
    if a.late < b.early or b.late < a.early:
        return a.late < b.early
    if a.shift != 0 and b.shift != 0 and are_simultaneous(m, a, b):
        if a.lead < b.lead or (a.lead == b.lead and a.shift != b.shift):
            return a.shift < 0
        if b.lead < a.lead:
            return b.shift > 0
        if a.rate * b.rate > 1e-30 and fabs(a.rate - b.rate) > 1e-6 * fabs(a.rate):
            return a.rate < b.rate
    cdef int order = order_at_collision(m, a.corner, b.corner)
    return order < 0 if order else ask(m, ROOT_IS_EARLIER, a.corner, b.corner, 3) > 0


cdef inline int is_earlier(Mesh* m, Event* a, Event* b) except -1 nogil:
    """The exact order of two events. On one triangle, the core event comes first.

    Bounds leave more slack than a rational time's one rounding, so the two compare.
    """
    if a.late < b.early or b.late < a.early:
        return a.late < b.early
    if a.precision == b.precision == RATIONAL and a.shift * b.shift != 0 and a.lead != b.lead:
        return (a.shift if a.lead < b.lead else -b.shift) < 0
    return break_tie(m, a, b)
