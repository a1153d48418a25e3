# Whether a place has points all round it, or mostly on one side. It needs no scale and no outline,
# so it suits views of any shape, and crowds of any density.
from libc.math cimport INFINITY, M_PI, floor, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from etec._base.buffer cimport Buffer, reserve

cdef enum:
    NEIGHBOURS = 24     # or a few more

cdef struct Place:
    double x, y

cdef struct Link:
    Place place
    int32_t next    # in the same cell, or -1
    int32_t row

cdef struct Crowd:
    # Points in square cells, and in units of a cell. On a cylinder, x is the periodic axis.
    Buffer links, heads, near
    Place origin
    double scale, period    # 0 in the plane
    int columns, rows


cdef inline Place on_grid(const Crowd* c, Place p) noexcept nogil:
    p.x, p.y = (p.x - c.origin.x) * c.scale, (p.y - c.origin.y) * c.scale
    if c.period > 0:
        p.x -= floor(p.x / (c.period * c.scale)) * c.period * c.scale
    return p


cdef inline int clamped(double at, int count) noexcept nogil:
    at = at if at > 0 else 0
    return <int> (at if at < count - 1 else count - 1)


cdef inline bint lay_grid(Crowd* c, Place low, Place high, Py_ssize_t count) except -1 nogil:
    """For about so many points, of which some may lie outside. Returns False if it has no size."""
    cdef double width = c.period or high.x - low.x, height = high.y - low.y
    cdef double side = max(sqrt(4.0 / count * width) * sqrt(height), max(width, height) / count)
    if not 1e-300 < side < INFINITY:
        return False
    c.origin, c.scale, c.links.size = low, 1 / side, 0
    c.columns, c.rows = 1 + <int> (width / side), 1 + <int> (height / side)
    reserve(&c.heads, c.columns * c.rows, sizeof(int32_t))
    memset(c.heads.data, -1, c.columns * c.rows * sizeof(int32_t))
    return True


cdef inline int join(
    Crowd* crowd, const double* xy, int axis, Py_ssize_t first, Py_ssize_t stop
) except -1 nogil:
    """Adds those of these rows that are present. `axis` is the one that becomes x."""
    reserve(&crowd.links, crowd.links.size + stop - first, sizeof(Link))
    cdef Crowd c = crowd[0]     # a copy stays in registers
    cdef Link* links = <Link*> c.links.data
    cdef int32_t* head
    cdef Py_ssize_t row
    cdef Place p
    for row in range(first, stop):
        p = Place(xy[2 * row + axis], xy[2 * row + 1 - axis])
        if p.x == p.x and p.y == p.y:
            p = on_grid(&c, p)
            head = <int32_t*> c.heads.data + clamped(p.y, c.rows) * c.columns
            head += clamped(p.x, c.columns)
            links[c.links.size] = Link(p, head[0], <int32_t> row)
            head[0] = <int32_t> c.links.size
            c.links.size += 1
    crowd.links.size = c.links.size
    return 0


cdef inline double square(Place p) noexcept nogil:
    return p.x * p.x + p.y * p.y


cdef inline int gather(Crowd* c, Place p, double reach) except -1 nogil:
    """Adds to `near` the way to each other point within reach."""
    reserve(&c.near, c.near.size + c.links.size, sizeof(Place))
    cdef const Link* links = <Link*> c.links.data
    cdef Place* near = <Place*> c.near.data
    cdef Py_ssize_t count = c.near.size
    cdef int first = clamped(p.x - reach, c.columns), last = clamped(p.x + reach, c.columns)
    cdef int row, column, k
    for row in range(clamped(p.y - reach, c.rows), clamped(p.y + reach, c.rows) + 1):
        for column in range(first, last + 1):
            k = (<int32_t*> c.heads.data)[row * c.columns + column]
            while k >= 0:
                near[count] = Place(links[k].place.x - p.x, links[k].place.y - p.y)
                count += (0 < square(near[count])) & (square(near[count]) <= reach * reach)
                k = links[k].next
    c.near.size = count
    return 0


cdef inline double nearest_square(const Crowd* c, double most) noexcept nogil:
    """The square of a reach that holds NEIGHBOURS of those near, and few more."""
    cdef const Place* near = <Place*> c.near.data
    cdef double least = 0, tried
    cdef Py_ssize_t i, count, held = c.near.size
    cdef int _attempt
    for _attempt in range(64):
        if held <= NEIGHBOURS + 6:
            break
        tried, count = least + (most - least) * max((NEIGHBOURS + 3.0) / held, 0.25), 0
        for i in range(c.near.size):
            count += square(near[i]) <= tried
        if count < NEIGHBOURS:
            least = tried
        else:
            most, held = tried, count
    return most


cdef inline bint is_at_rim(Crowd* c, Place given, Place* inward) except -1 nogil:
    """`inward` gets the mean direction to the neighbours.

    At a straight rim its length is 2 / pi, give or take 0.31 over the root of their number.
    """
    cdef Place p = on_grid(c, given), way, total = Place(0, 0)
    cdef double reach = 2.2, period = c.period * c.scale, limit, size
    cdef double everything = 2 * (sqrt(square(p)) + c.columns + c.rows)
    cdef Py_ssize_t i, count = 0
    while True:
        c.near.size = 0
        gather(c, p, reach)
        if period > 0:
            gather(c, Place(p.x - period, p.y), reach)
            gather(c, Place(p.x + period, p.y), reach)
        if c.near.size >= NEIGHBOURS or not reach < everything:
            break
        reach *= 1.4
    limit = nearest_square(c, reach * reach)
    for i in range(c.near.size):
        way = (<Place*> c.near.data)[i]
        size, count = (square(way) <= limit) / sqrt(square(way)), count + (square(way) <= limit)
        total.x, total.y = total.x + way.x * size, total.y + way.y * size
    inward[0] = total
    return count > 0 and sqrt(square(total)) > 2 / M_PI * count - sqrt(count)
