# Signs in floating point, trusted only beyond their error bounds.
#
# Twice a triangle's area is (1 - t)^2 A0 + t (1 - t) M + t^2 A1. With u = t / (1 - t)
# it has the sign of A0 + M u + A1 u^2, and u resolves both ends of the step.
# Differences are scaled by the bounding square, so products cannot overflow; TINY covers underflow.
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from etec._base.platform cimport checked
from etec._kernel.boxes.images cimport (
    blur_at,
    image,
    in_box,
    shift_less,
    shift_of,
    shift_sum,
    vertex_of,
)
from etec._kernel.exact.polynomial cimport Arena
from etec._kernel.exact.signs cimport (
    AREA_AT_ROOT,
    CROSS,
    IN_CIRCLE,
    TURN_AT_END,
    TURN_AT_START,
    X_ORDER_AT_ROOT,
    Y_ORDER_AT_ROOT,
    Product,
    Question,
    Site,
    Spot,
    decide,
    exact_turn,
    product_sign,
)
from etec._kernel.mesh.half_edges cimport (
    fetch_path,
    fetch_paths,
    in_frame,
    looks_ahead,
    path,
    places_of,
)
from etec._kernel.mesh.types cimport FRAMES, SUPER_VERTICES, Event, Image, Mesh, Path, Shift, Vertex

cdef extern from *:
    """
    #define ETEC_ROUNDING 0x1p-49
    #define ETEC_TINY 0x1p-400
    #define ETEC_NARROW_BRACKET 1e-8
    #define ETEC_TILT 0.7548776662466927
    """
    const double TILT "ETEC_TILT"           # of an axis that favours no lattice
    const double ROUNDING "ETEC_ROUNDING"   # sixteen roundings of a double
    const double TINY "ETEC_TINY"
    const double NARROW "ETEC_NARROW_BRACKET"

cdef struct Area:
    double start, middle, end   # A0, M, A1
    double error                # bounds that of each, and of a sum of them


cdef inline int sign(double x) noexcept nogil:
    return (x > 0) - (x < 0)


cdef inline int compare(double a, double b) noexcept nogil:
    return (a > b) - (a < b)


cdef inline int64_t key(Mesh* m, Image x) noexcept nogil:
    return m.keys[checked(vertex_of(m, x), m.capacity)]


cdef inline Image at_end(Mesh* m, Vertex v) noexcept nogil:
    """A sliding point ends on its target, offset and all."""
    return m.target if v == m.slider else v


cdef inline const double* periods_of(Mesh* m) noexcept nogil:
    return m.lattice.vectors if in_box(m) else NULL


cdef inline Spot spot(Mesh* m, Image x, bint at_the_end) noexcept nogil:
    """In a box: exactly where an image is."""
    cdef Vertex v = vertex_of(m, x)
    cdef const double* xy = &m.given[v].x1 if at_the_end else &m.given[v].x0
    cdef Shift s = shift_sum(shift_of(m, x), m.lifts[v].end if at_the_end else m.lifts[v].start)
    return Spot(xy[0], xy[1], s.i, s.j)


cdef inline int product_at(Mesh* m, Product product, Image a, Image b, Image c) except -2 nogil:
    """In a box: its sign for the vectors from a to b and to c, between steps, without offsets."""
    cdef Spot base = spot(m, a, True)
    return product_sign(
        &m.arena, m.lattice.vectors, product, base, spot(m, b, True), base, spot(m, c, True)
    )


cdef inline void load_sites(Mesh* m, const Image* v, int count, Site* out) noexcept nogil:
    cdef int i
    cdef Path* p
    cdef Spot start, end
    for i in range(count):
        fetch_path(m, v[i])
        p = &m.given[checked(vertex_of(m, v[i]), m.capacity)]
        out[i].xy[0], out[i].xy[1], out[i].xy[2], out[i].xy[3] = p.x0, p.y0, p.x1, p.y1
        out[i].key[0], out[i].key[1] = key(m, v[i]), key(m, at_end(m, vertex_of(m, v[i])))
        if in_box(m):
            start, end = spot(m, v[i], False), spot(m, v[i], True)
            out[i].periods[:] = [start.i, start.j, end.i, end.j]


cdef inline int ask(
    Mesh* m, Question question, const Image* corners, const Image* others, int count
) except -2 nogil:
    cdef Site sites[6]
    load_sites(m, corners, 3, sites)
    load_sites(m, others, count, sites + 3)
    return decide(&m.arena, periods_of(m), question, sites, 3 + count)


cdef inline double path_blur(Mesh* m, const Path* p) noexcept nogil:
    """In units of the bounding square, and for the start and the end together."""
    return (blur_at(m, &p.x0) + blur_at(m, &p.x1)) * m.scale


cdef inline void estimate_area(Mesh* m, const Image* v, Area* f) noexcept nogil:
    cdef double[2] u0, u1, v0, v1
    cdef const double* start[3]
    cdef const double* end[3]
    cdef double s = m.scale, blur
    cdef int k
    if looks_ahead(m) and min(v[0], v[1], v[2]) >= SUPER_VERTICES:
        for k in range(3):
            start[k], end[k] = in_frame(m, v[k], False), in_frame(m, v[k], True)
    else:
        fetch_paths(m, v)
        for k in range(3):
            start[k], end[k] = &path(m, v[k]).x0, &path(m, v[k]).x1
    for k in range(2):
        u0[k], u1[k] = (start[1][k] - start[0][k]) * s, (end[1][k] - end[0][k]) * s
        v0[k], v1[k] = (start[2][k] - start[0][k]) * s, (end[2][k] - end[0][k]) * s
    cdef double ux0 = u0[0], uy0 = u0[1], ux1 = u1[0], uy1 = u1[1]
    cdef double vx0 = v0[0], vy0 = v0[1], vx1 = v1[0], vy1 = v1[1]
    f.error = TINY + ROUNDING * (
        (fabs(ux0) + fabs(ux1)) * (fabs(vy0) + fabs(vy1))
        + (fabs(uy0) + fabs(uy1)) * (fabs(vx0) + fabs(vx1))
    )
    if in_box(m):
        blur = path_blur(m, path(m, v[0]))
        f.error = 2 * f.error + blur * (
            (fabs(ux0) + fabs(ux1)) + (fabs(vy0) + fabs(vy1))
            + (fabs(uy0) + fabs(uy1)) + (fabs(vx0) + fabs(vx1)) + 4 * blur
        )
    f.start = ux0 * vy0 - uy0 * vx0
    f.middle = (ux0 * vy1 - uy0 * vx1) + (ux1 * vy0 - uy1 * vx0)
    f.end = ux1 * vy1 - uy1 * vx1


cdef inline bint stays_open(const Area* f) noexcept nogil:
    """Whether a triangle that is open now surely stays so to the end of the step."""
    cdef double end = f.end - f.error, middle = f.middle - f.error
    cdef double start = max(f.start - f.error, 0.0)
    return end > 0 and (
        (f.start < -f.error) | (middle * fabs(middle) + 3.999 * start * end > 0)
    )


cdef inline double falling_root(double start, double middle, double end) noexcept nogil:
    cdef double root = sqrt(max(middle * middle - 4 * start * end, 0.0))
    cdef double above = 2 * start if middle <= 0 else middle + root
    cdef double below = root - middle if middle <= 0 else -2 * end
    return above / below


cdef inline bint bracket_root(const Area* f, double width, Event* event) noexcept nogil:
    """Bounds the falling root between a surely positive area and a surely negative one."""
    cdef double u = falling_root(f.start, f.middle, f.end)
    cdef double early = u * (1 - width), late = u * (1 + width)
    cdef double error = f.error * (1 + late * (1 + late))
    event.early, event.late = early, late
    return (
        (u > TINY)
        & (f.start + early * (f.middle + early * f.end) > error)
        & (f.start + late * (f.middle + late * f.end) < -error)
    )


cdef inline double blurred_width(const Area* f) noexcept nogil:
    """Relative to the falling root: a bracket that the error in the area leaves room for."""
    cdef double u = falling_root(f.start, f.middle, f.end)
    cdef double width = 2 * f.error * (1 + u * (1 + u)) / (u * fabs(f.middle + 2 * u * f.end))
    return max(width, NARROW) if width < 1e-3 else 1e-3


cdef inline void set_clock(Mesh* m, const Event* event) noexcept nogil:
    cdef double remaining = 1 / (1 + event.early)
    m.now = event[0]
    m.time = 1 - remaining
    m.time_error = ROUNDING
    if event.early < INFINITY:
        m.time_error += min((event.late - event.early) * remaining * remaining, 1.0)


cdef inline double rough_sides(Mesh* m, const Vertex* v, double* sides) noexcept nogil:
    """From a lookahead: a triangle's sides at the current event. Returns a bound on the error of
    each component, as even a super-vertex is under 4.3 from the centre, and no point moves by 2."""
    cdef const float* a = places_of(m, v[0]) + m.ahead.step
    cdef const float* b
    cdef float t = <float> m.time, start
    cdef int k, axis
    for k in range(2):
        b = places_of(m, v[k + 1]) + m.ahead.step
        for axis in range(2):
            start = b[FRAMES * axis] - a[FRAMES * axis]
            sides[2 * k + axis] = start + t * (b[FRAMES * axis + 1] - a[FRAMES * axis + 1] - start)
    return 3e-6 + 4 * m.time_error


cdef inline int turn_now(Mesh* m, Image a, Image b, Image c) except -2 nogil:
    """The orientation of three points at the current event."""
    cdef Vertex v[3]
    cdef Area f
    cdef double t = m.time, s = 1 - t, value, error
    cdef double d[4]
    v[0], v[1], v[2] = a, b, c
    if looks_ahead(m):
        error = rough_sides(m, v, d)
        value = d[0] * d[3] - d[1] * d[2]
        error *= (fabs(d[0]) + fabs(d[1])) + (fabs(d[2]) + fabs(d[3])) + 2 * error
        if fabs(value) > error:
            return sign(value)
    estimate_area(m, v, &f)
    value = s * (s * f.start + t * f.middle) + t * t * f.end
    error = f.error + 3 * m.time_error * (fabs(f.start) + fabs(f.middle) + fabs(f.end) + f.error)
    if fabs(value) > error:
        return sign(value)
    return ask(m, AREA_AT_ROOT, m.now.corner, v, 3)


cdef inline bint is_ahead(Mesh* m, Image a, Image b, int axis, double error) except -1 nogil:
    """Whether b is further along the axis than a at the current event."""
    cdef const double* p
    cdef const double* q
    cdef double start, end, lead
    cdef Image pair[2]
    if in_box(m):   # across a cylinder's vast period, rounding would swamp their gap
        b = image(m, vertex_of(m, b), shift_less(shift_of(m, b), shift_of(m, a)))
        a = vertex_of(m, a)
    p, q = &path(m, a).x0 + axis, &path(m, b).x0 + axis
    start, end = (q[0] - p[0]) * m.scale, (q[2] - p[2]) * m.scale
    lead = (1 - m.time) * start + m.time * end
    if in_box(m):
        error = 4 * m.time_error * (fabs(start) + fabs(end)) + path_blur(m, path(m, a))
    if fabs(lead) > error:
        return lead > 0
    pair[0], pair[1] = a, b
    return ask(m, Y_ORDER_AT_ROOT if axis else X_ORDER_AT_ROOT, m.now.corner, pair, 2) > 0


cdef inline int rough_middle(Mesh* m) noexcept nogil:
    """As `middle_corner`, from a lookahead; or -1 if that cannot tell."""
    cdef double d[4]
    cdef double error = 4 * rough_sides(m, m.now.corner, d)
    cdef double to_b = d[0] + TILT * d[1], to_c = d[2] + TILT * d[3]
    cdef int ab = to_b > 0, bc = to_c > to_b, ca = to_c < 0
    if min(fabs(to_b), fabs(to_c), fabs(to_c - to_b)) > error:
        return (ab == bc) + 2 * (bc == ca)
    return -1


cdef inline int middle_corner(Mesh* m) except -1 nogil:
    """Which corner of the collapsing triangle lies between the other two."""
    cdef Vertex* v = m.now.corner
    cdef Path* a = path(m, v[0])
    cdef Path* b = path(m, v[1])
    cdef Path* c = path(m, v[2])
    cdef double s = m.scale, t = m.time
    cdef double bx0 = (b.x0 - a.x0) * s, by0 = (b.y0 - a.y0) * s
    cdef double bx1 = (b.x1 - a.x1) * s, by1 = (b.y1 - a.y1) * s
    cdef double cx0 = (c.x0 - a.x0) * s, cy0 = (c.y0 - a.y0) * s
    cdef double cx1 = (c.x1 - a.x1) * s, cy1 = (c.y1 - a.y1) * s
    cdef double to_b = (1 - t) * (bx0 + TILT * by0) + t * (bx1 + TILT * by1)
    cdef double to_c = (1 - t) * (cx0 + TILT * cy0) + t * (cx1 + TILT * cy1)
    cdef double error = TINY + 2 * m.time_error * (
        (fabs(bx0) + fabs(by0)) + (fabs(bx1) + fabs(by1))
        + (fabs(cx0) + fabs(cy0)) + (fabs(cx1) + fabs(cy1))
    )
    cdef int ab = to_b > 0, bc = to_c > to_b, ca = to_c < 0
    cdef double along_x, along_y
    if in_box(m):
        error = 2 * error + 4 * path_blur(m, a)
    if not min(fabs(to_b), fabs(to_c), fabs(to_c - to_b)) > error:
        along_x = fabs((1 - t) * bx0 + t * bx1) + fabs((1 - t) * cx0 + t * cx1)
        along_y = fabs((1 - t) * by0 + t * by1) + fabs((1 - t) * cy0 + t * cy1)
        ab = is_ahead(m, v[0], v[1], along_y > along_x, error)
        bc = is_ahead(m, v[1], v[2], along_y > along_x, error)
        ca = is_ahead(m, v[2], v[0], along_y > along_x, error)
    return (ab == bc) + 2 * (bc == ca)


cdef inline int plain_turn(
    Arena* arena, const double* a, const double* b, const double* c
) except -2 nogil:
    """The orientation of three positions; 0 if they are collinear."""
    cdef double ux = b[0] - a[0], uy = b[1] - a[1], vx = c[0] - a[0], vy = c[1] - a[1]
    cdef double left = ux * vy, right = uy * vx
    if fabs(left - right) > ROUNDING * (fabs(left) + fabs(right)) + 1e-300:
        return compare(left, right)
    if (ux == 0 or vy == 0) and (uy == 0 or vx == 0):
        return 0
    return exact_turn(arena, a, b, c)


cdef inline const double* position(Mesh* m, Image v) noexcept nogil:
    return in_frame(m, v, True) if looks_ahead(m) and v >= SUPER_VERTICES else &path(m, v).x1


cdef inline int turn_in_box(Mesh* m, Image a, Image b, Image c) except -2 nogil:
    cdef const double* p = position(m, a)
    cdef double ux = position(m, b)[0] - p[0], uy = position(m, b)[1] - p[1]
    cdef double vx = position(m, c)[0] - p[0], vy = position(m, c)[1] - p[1]
    cdef double left = ux * vy, right = uy * vx, blur = blur_at(m, p)
    if fabs(left - right) > 2 * ROUNDING * (fabs(left) + fabs(right)) + blur * (
        fabs(ux) + fabs(uy) + fabs(vx) + fabs(vy) + 2 * blur
    ):
        return compare(left, right)
    return product_at(m, CROSS, a, b, c)


cdef inline int unperturbed_turn(Mesh* m, Image a, Image b, Image c) except -2 nogil:
    if in_box(m):
        return turn_in_box(m, a, b, c)
    return plain_turn(&m.arena, position(m, a), position(m, b), position(m, c))


cdef inline int sort_by_key(Mesh* m, Vertex* v) noexcept nogil:
    """Sorts three vertices, and returns the sign of the permutation."""
    cdef int parity = 1, step, i
    for step in range(3):
        i = step % 2
        if key(m, v[i]) > key(m, v[i + 1]):
            v[i], v[i + 1] = v[i + 1], v[i]
            parity = -parity
    return parity


cdef inline int offset_turn(Mesh* m, Vertex a, Vertex b, Vertex c, int end) noexcept nogil:
    """How the offsets turn three collinear points, at the start (0) or end (1) of a step.

    The sign is the orientation. The size says which term decides, from the largest:
    x and y of the first point, x of the second, then the product of the last two.
    """
    cdef Vertex v[3]
    cdef const double* p[3]
    cdef int i, parity
    v[0], v[1], v[2] = a, b, c
    parity = sort_by_key(m, v)
    for i in range(3):
        fetch_path(m, v[i])
        p[i] = &path(m, v[i]).x1 if end else &path(m, v[i]).x0
    if p[1][1] != p[2][1]:
        return parity * compare(p[1][1], p[2][1])
    if p[2][0] != p[1][0]:
        return 2 * parity * compare(p[2][0], p[1][0])
    if p[2][1] != p[0][1]:
        return 3 * parity * compare(p[2][1], p[0][1])
    return -4 * parity


cdef inline int tied_turn(Mesh* m, const Image* v, bint at_the_end) except -2 nogil:
    """The orientation of three collinear points, at the start or the end of a step."""
    if in_box(m):
        return ask(m, TURN_AT_END if at_the_end else TURN_AT_START, v, v, 0)
    if at_the_end:
        return sign(offset_turn(m, at_end(m, v[0]), at_end(m, v[1]), at_end(m, v[2]), 1))
    return sign(offset_turn(m, v[0], v[1], v[2], 0))


cdef inline int turn(Mesh* m, Image a, Image b, Image c) except -2 nogil:
    """The orientation of three distinct points between steps. It is never 0."""
    cdef Image[3] v = [a, b, c]
    return unperturbed_turn(m, a, b, c) or tied_turn(m, v, True)


cdef inline int in_circle(Mesh* m, Image a, Image b, Image c, Image d) except -2 nogil:
    """1 if d is inside the circle through the counterclockwise a, b, c, else -1; or 0 for four
    images of one point, which no Delaunay triangulation joins."""
    cdef const double* centre = position(m, d)
    cdef double s = m.scale
    cdef double ax = (position(m, a)[0] - centre[0]) * s, ay = (position(m, a)[1] - centre[1]) * s
    cdef double bx = (position(m, b)[0] - centre[0]) * s, by = (position(m, b)[1] - centre[1]) * s
    cdef double cx = (position(m, c)[0] - centre[0]) * s, cy = (position(m, c)[1] - centre[1]) * s
    cdef double aa = ax * ax + ay * ay, bb = bx * bx + by * by, cc = cx * cx + cy * cy
    cdef double value = (
        aa * (bx * cy - by * cx) + bb * (cx * ay - cy * ax) + cc * (ax * by - ay * bx)
    )
    cdef Vertex v[3]
    # By Cauchy and Schwarz, this sum bounds the sum of the terms' sizes.
    cdef double error = ROUNDING * (aa * bb + bb * cc + cc * aa) + TINY, blur, reach
    if in_box(m):
        blur = blur_at(m, centre) * s
        reach = sqrt(aa + bb + cc) + 2 * blur
        error = 4 * error + 32 * blur * reach * reach * reach
    if fabs(value) > error:
        return sign(value)
    v[0], v[1], v[2] = a, b, c
    return ask(m, IN_CIRCLE, v, &d, 1)
