# Finds the pairs of points that truly meet in a step, among those that ties put on watch.
from libc.math cimport fabs
from libc.stdlib cimport qsort

from etec._kernel.buffer cimport Buffer, index_at, reserve
from etec._kernel.exact cimport Site, area_coefficients
from etec._kernel.mesh cimport path, point
from etec._kernel.predicates cimport ROUNDING, TINY, compare, key
from etec._kernel.types cimport NONE, Mesh, Path, Vertex

cdef struct Shadow:
    double low, high    # of a point's path, on a slanted axis
    Vertex vertex

cdef struct Meeting:
    Vertex a, b
    double time         # as a share of the step


cdef inline int by_low_end(const void* a, const void* b) noexcept nogil:
    return compare((<Shadow*> a).low, (<Shadow*> b).low)


cdef inline double meeting_time(Mesh* m, Vertex a, Vertex b) except -2 nogil:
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
    area_coefficients(&m.arena, sites, area)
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


cdef inline bint precedes(Mesh* m, Meeting new, Meeting old) noexcept nogil:
    if old.a == NONE or new.time != old.time:
        return old.a == NONE or new.time < old.time
    if new.a != old.a:
        return key(m, new.a) < key(m, old.a)
    return key(m, new.b) < key(m, old.b)


cdef inline int count_meetings(Mesh* m, Buffer* scratch, Meeting* first) except -1 nogil:
    cdef Py_ssize_t i, j, count = m.watched.size
    cdef Shadow* shadows
    cdef Path* p
    cdef double start, end, slack = 4 * ROUNDING + TINY
    cdef Meeting meeting
    first.a = NONE
    if count == 0:
        return 0
    reserve(scratch, count, sizeof(Shadow))
    shadows = <Shadow*> scratch.data
    for i in range(count):
        p = path(m, index_at(&m.watched, i))
        start = (p.x0 - m.yard.x) * m.scale + 0.7548776662466927 * ((p.y0 - m.yard.y) * m.scale)
        end = (p.x1 - m.yard.x) * m.scale + 0.7548776662466927 * ((p.y1 - m.yard.y) * m.scale)
        shadows[i] = Shadow(
            min(start, end) - slack, max(start, end) + slack, index_at(&m.watched, i)
        )
    qsort(shadows, count, sizeof(Shadow), by_low_end)
    for i in range(count):
        j = i + 1
        while j < count and shadows[j].low <= shadows[i].high:
            meeting.a, meeting.b = shadows[i].vertex, shadows[j].vertex
            meeting.time = meeting_time(m, meeting.a, meeting.b)
            if meeting.time >= 0:
                m.counts.collisions += 1
                if key(m, meeting.a) > key(m, meeting.b):
                    meeting.a, meeting.b = meeting.b, meeting.a
                if precedes(m, meeting, first[0]):
                    first[0] = meeting
            j += 1
    forget_watched(m)
    return 0
