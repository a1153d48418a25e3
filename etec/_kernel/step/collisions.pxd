# Finds the pairs of points that truly meet in a step, among those that ties put on watch.
from libc.math cimport INFINITY, ceil, fabs, floor
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from etec._base.buffer cimport Buffer, index_at, reserve
from etec._base.platform cimport checked
from etec._kernel.boxes.images cimport image, in_box, rounded_component, vertex_of
from etec._kernel.exact.collision_ties cimport may_meet
from etec._kernel.exact.predicates cimport ROUNDING, TILT, TINY, compare, key, spot
from etec._kernel.exact.signs cimport CROSS, DOT, Site, Spot, area_coefficients, product_sign
from etec._kernel.mesh.half_edges cimport path, point
from etec._kernel.mesh.types cimport NONE, Image, Lattice, Collision, Mesh, Path, Shift, Vertex

cdef struct Shadow:
    double low, high    # of a point's path, on a slanted axis
    Vertex vertex
    int32_t slot


cdef inline void shell_sort(Shadow* shadows, Py_ssize_t count) noexcept nogil:
    """By their low ends. qsort's calls would cost more than the ties themselves."""
    cdef Py_ssize_t i, j, stride = count
    cdef Shadow moved
    while stride > 1:
        stride = (4 * stride // 11) | 1
        for i in range(stride, count):
            moved, j = shadows[i], i
            while j >= stride and shadows[j - stride].low > moved.low:
                shadows[j] = shadows[j - stride]
                j -= stride
            shadows[j] = moved


cdef inline void sort_shadows(Shadow* shadows, Py_ssize_t count) noexcept nogil:
    """First into as many slots as there are shadows, in the room for twice as many behind them."""
    cdef Shadow* unsorted = <Shadow*> memcpy(shadows + count, shadows, count * sizeof(Shadow))
    cdef int32_t* ends = <int32_t*> memset(unsorted + count, 0, (count + 1) * sizeof(int32_t))
    cdef double low = INFINITY, high = -INFINITY
    cdef Py_ssize_t i, start = 0
    for i in range(count):
        low, high = min(low, unsorted[i].low), max(high, unsorted[i].low)
    cdef double scale = (count - 1) / (high - low + TINY)
    for i in range(count):
        unsorted[i].slot = <int32_t> ((unsorted[i].low - low) * scale)
        ends[checked(unsorted[i].slot, count) + 1] += 1
    for i in range(count):
        ends[i + 1] += ends[i]
    for i in range(count):
        shadows[ends[unsorted[i].slot]] = unsorted[i]
        ends[unsorted[i].slot] += 1
    for i in range(count):
        if ends[i] > start + 1:
            shell_sort(shadows + start, ends[i] - start)
        start = ends[i]


cdef inline double collision_time(Mesh* m, Vertex a, Vertex b) except -2 nogil:
    """In (0, 1], or -1 if the two do not come together in this step."""
    cdef Path* p = path(m, a)
    cdef Path* q = path(m, b)
    cdef int x = compare(q.x0, p.x0), y = compare(q.y0, p.y0)
    cdef double start, end
    cdef double area[3]
    cdef Site sites[3]
    if x == 0 and y == 0:
        return -1
    if p.x1 == q.x1 and p.y1 == q.y1:
        return 1
    if compare(q.x1, p.x1) != -x or compare(q.y1, p.y1) != -y:
        return -1
    # They meet if the gap ends parallel to how it starts. That is the middle
    # coefficient of a triangle whose sides are (gap at the start, 0) and (0, gap at the end).
    sites[0].xy[:] = [p.x0, p.y0, p.x1, p.y1]
    sites[1].xy[:] = [q.x0, q.y0, p.x1, p.y1]
    sites[2].xy[:] = [p.x0, p.y0, q.x1, q.y1]
    area_coefficients(&m.arena, NULL, sites, area)
    if area[1] != 0:
        return -1
    start = fabs(q.x0 - p.x0) + fabs(q.y0 - p.y0)
    end = fabs(q.x1 - p.x1) + fabs(q.y1 - p.y1)
    return start / (start + end)


cdef inline void forget_watched(Mesh* m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m.watched.size):
        point(m, index_at(&m.watched, i)).watched = False
    m.watched.size = 0


cdef inline bint precedes(Mesh* m, Collision new, Collision old) noexcept nogil:
    if old.a == NONE or new.time != old.time:
        return old.a == NONE or new.time < old.time
    if new.a != old.a:
        return key(m, new.a) < key(m, old.a)
    return key(m, new.b) < key(m, old.b)


cdef inline void note_collision(Mesh* m, Collision collision, Collision* first) noexcept nogil:
    m.counts.collisions += 1
    if key(m, collision.a) > key(m, collision.b):
        collision.a, collision.b = collision.b, collision.a
    if precedes(m, collision, first[0]):
        first[0] = collision


cdef inline int meet_image(Mesh* m, Vertex a, Image b, Collision* first) except -1 nogil:
    cdef Spot p0 = spot(m, a, False), p1 = spot(m, a, True)
    cdef Spot q0 = spot(m, b, False), q1 = spot(m, b, True)
    cdef const double* periods = m.lattice.vectors
    cdef Path* p = path(m, a)
    cdef Path* q = path(m, b)
    cdef double start = fabs(q.x0 - p.x0) + fabs(q.y0 - p.y0)
    cdef double end = fabs(q.x1 - p.x1) + fabs(q.y1 - p.y1)
    if (
        product_sign(&m.arena, periods, CROSS, p0, q0, p1, q1) == 0
        and product_sign(&m.arena, periods, DOT, p0, q0, p1, q1) <= 0
        and product_sign(&m.arena, periods, DOT, p0, q0, p0, q0) > 0
    ):
        note_collision(m, Collision(a, vertex_of(m, b), start / (start + end) if end else 1), first)
    return 0


cdef inline int meet_images(Mesh* m, Vertex a, Vertex b, Collision* first) except -1 nogil:
    """Tries each image of b that lies along the way of a, as b sees it."""
    cdef const Lattice* lattice = &m.lattice
    cdef Path p = path(m, a)[0], q = path(m, b)[0]
    cdef Path way = Path(p.x0 - q.x0, p.y0 - q.y0, p.x1 - q.x1, p.y1 - q.y1)
    cdef double[2] start, end, slack
    cdef double dx = way.x1 - way.x0, dy = way.y1 - way.y0, x, y
    cdef const double* row
    cdef int64_t i, j
    cdef int k
    cdef Shift s
    for k in range(2):
        row = &lattice.dual[2 * k]
        start[k], end[k] = row[0] * way.x0 + row[1] * way.y0, row[0] * way.x1 + row[1] * way.y1
        start[k], end[k] = min(start[k], end[k]), max(start[k], end[k])
        slack[k] = 16 * m.blur * (fabs(row[0]) + fabs(row[1]))
    for i in range(<int64_t> ceil(start[0] - slack[0]), <int64_t> floor(end[0] + slack[0]) + 1):
        for j in range(<int64_t> ceil(start[1] - slack[1]), <int64_t> floor(end[1] + slack[1]) + 1):
            s.i = i * lattice.reduced[0].i + j * lattice.reduced[1].i
            s.j = i * lattice.reduced[0].j + j * lattice.reduced[1].j
            x = rounded_component(lattice, s, 0) - way.x0
            y = rounded_component(lattice, s, 1) - way.y0
            if fabs(x * dy - y * dx) <= 16 * m.blur * (
                fabs(x) + fabs(y) + fabs(dx) + fabs(dy) + m.blur
            ):
                meet_image(m, a, image(m, b, s), first)
    return 0


cdef inline int count_collisions_in_box(Mesh* m, Shadow* shadows, Collision* first) except -1 nogil:
    """The shadows fall on a circle, along which a period is 1."""
    cdef Py_ssize_t i, j, count = m.watched.size
    cdef const double* dual = m.lattice.dual
    cdef double x = dual[0] + dual[2], y = dual[1] + dual[3], start, end, turns
    cdef double slack = 16 * m.blur * (fabs(x) + fabs(y))
    cdef Path* p
    for i in range(count):
        p = path(m, index_at(&m.watched, i))
        start, end = x * p.x0 + y * p.y0, x * p.x1 + y * p.y1
        start, end = min(start, end) - slack, max(start, end) + slack
        turns = floor(start)
        shadows[i] = Shadow(start - turns, end - turns, index_at(&m.watched, i), 0)
    sort_shadows(shadows, count)
    for i in range(count):
        j = i + 1
        while j < count and shadows[j].low <= shadows[i].high:
            meet_images(m, shadows[i].vertex, shadows[j].vertex, first)
            j += 1
        j = 0
        while j < i and shadows[j].low + 1 <= shadows[i].high:
            if shadows[i].low > shadows[j].high:
                meet_images(m, shadows[i].vertex, shadows[j].vertex, first)
            j += 1
    forget_watched(m)
    return 0


cdef inline int count_collisions(Mesh* m, Buffer* scratch, Collision* first) except -1 nogil:
    cdef Py_ssize_t i, j, count = m.watched.size
    cdef Shadow* shadows
    cdef Path* p
    cdef double start, end, slack = 4 * ROUNDING + TINY
    cdef Collision collision
    first.a = NONE
    if count == 0:
        return 0
    reserve(scratch, 3 * count, sizeof(Shadow))
    shadows = <Shadow*> scratch.data
    if in_box(m):
        return count_collisions_in_box(m, shadows, first)
    for i in range(count):
        p = path(m, index_at(&m.watched, i))
        start = (p.x0 - m.square.x) * m.scale + TILT * ((p.y0 - m.square.y) * m.scale)
        end = (p.x1 - m.square.x) * m.scale + TILT * ((p.y1 - m.square.y) * m.scale)
        shadows[i] = Shadow(
            min(start, end) - slack, max(start, end) + slack, index_at(&m.watched, i), 0
        )
    sort_shadows(shadows, count)
    for i in range(count):
        j = i + 1
        while j < count and shadows[j].low <= shadows[i].high:
            collision.a, collision.b = shadows[i].vertex, shadows[j].vertex
            if may_meet(path(m, collision.a), path(m, collision.b)):
                collision.time = collision_time(m, collision.a, collision.b)
                if collision.time >= 0:
                    note_collision(m, collision, first)
            j += 1
    forget_watched(m)
    return 0
