# Whether a place has points all round it, or mostly on one side. It needs no scale and no outline,
# so it suits views of any shape, and crowds of any density.
from libc.math cimport INFINITY, M_PI, floor, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from etec._base.buffer cimport Buffer, append, reserve

cdef enum:
    NEIGHBOURS = 24     # or a few more

cdef struct Place:
    double x, y

cdef struct Crowd:
    # Points in square cells, and in units of a cell. On a cylinder, x is the periodic axis.
    Buffer given, places, starts, near
    Place origin
    double scale, period    # 0 in the plane
    int columns, rows


cdef inline Place on_grid(const Crowd* c, Place p) noexcept nogil:
    p.x, p.y = (p.x - c.origin.x) * c.scale, (p.y - c.origin.y) * c.scale
    if c.period > 0:
        p.x -= floor(p.x / (c.period * c.scale)) * c.period * c.scale
    return p


cdef inline int clamped(double at, int count) noexcept nogil:
    return 0 if not at > 0 else <int> at if at < count else count - 1


cdef inline int cell_of(const Crowd* c, Place p) noexcept nogil:
    return clamped(p.y, c.rows) * c.columns + clamped(p.x, c.columns)


cdef inline bint arrange(Crowd* c) except -1 nogil:
    """Sorts the given points into cells. Returns False if they have no extent."""
    cdef Place* given = <Place*> c.given.data
    cdef Place low = Place(INFINITY, INFINITY), high = Place(-INFINITY, -INFINITY)
    cdef Py_ssize_t i, count = c.given.size
    for i in range(count):
        low.x, high.x = min(low.x, given[i].x), max(high.x, given[i].x)
        low.y, high.y = min(low.y, given[i].y), max(high.y, given[i].y)
    cdef double width = c.period or high.x - low.x, height = high.y - low.y
    cdef double side = max(sqrt(4.0 / count * width) * sqrt(height), max(width, height) / count)
    if not 1e-300 < side < INFINITY:
        return False
    c.origin, c.scale = low, 1 / side
    c.columns, c.rows = 1 + <int> (width / side), 1 + <int> (height / side)
    reserve(&c.places, count, sizeof(Place))
    reserve(&c.starts, c.columns * c.rows + 2, sizeof(int32_t))
    cdef int32_t* starts = <int32_t*> c.starts.data
    cdef int32_t* slot
    memset(starts, 0, (c.columns * c.rows + 2) * sizeof(int32_t))
    for i in range(count):
        given[i] = on_grid(c, given[i])
        starts[cell_of(c, given[i]) + 2] += 1
    for i in range(c.columns * c.rows):
        starts[i + 2] += starts[i + 1]
    for i in range(count):
        slot = starts + cell_of(c, given[i]) + 1
        (<Place*> c.places.data)[slot[0]] = given[i]
        slot[0] += 1
    return True


cdef inline double square(Place p) noexcept nogil:
    return p.x * p.x + p.y * p.y


cdef inline int gather(Crowd* c, Place p, double reach) except -1 nogil:
    """Adds to `near` the way to each other point within reach."""
    cdef const int32_t* starts
    cdef const Place* places = <Place*> c.places.data
    cdef int first = clamped(p.x - reach, c.columns), last = clamped(p.x + reach, c.columns)
    cdef int row, k
    cdef Place way
    for row in range(clamped(p.y - reach, c.rows), clamped(p.y + reach, c.rows) + 1):
        starts = <int32_t*> c.starts.data + row * c.columns
        reserve(&c.near, c.near.size + starts[last + 1] - starts[first], sizeof(Place))
        for k in range(starts[first], starts[last + 1]):
            way = Place(places[k].x - p.x, places[k].y - p.y)
            (<Place*> c.near.data)[c.near.size] = way
            c.near.size += (0 < square(way)) & (square(way) <= reach * reach)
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
    cdef Place p = on_grid(c, given), way
    cdef double reach = 1.7, period = c.period * c.scale, limit, size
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
    limit, inward[0] = nearest_square(c, reach * reach), Place(0, 0)
    for i in range(c.near.size):
        way = (<Place*> c.near.data)[i]
        if square(way) <= limit:
            size, count = 1 / sqrt(square(way)), count + 1
            inward.x, inward.y = inward.x + way.x * size, inward.y + way.y * size
    return count > 0 and sqrt(square(inward[0])) > 2 / M_PI * count - sqrt(count)


cdef inline int join(Crowd* c, Place p) except -1 nogil:
    (<Place*> append(&c.given, sizeof(Place)))[0] = p
    return 0
