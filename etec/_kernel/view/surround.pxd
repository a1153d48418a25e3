# Whether a place has points all round it, or mostly on one side. It needs no scale and no outline,
# so it suits views of any shape, and crowds of any density.
from libc.math cimport INFINITY, M_PI, floor, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from etec._base.buffer cimport Buffer, reserve
from etec._base.pairs cimport Pair, first, least, most, pair_of

cdef enum:
    NEIGHBOURS = 24     # or a few more

cdef struct Place:
    double x, y

cdef struct Spot:
    Place place
    int32_t cell, row

cdef struct Crowd:
    # Points in square cells, and in units of a cell. On a cylinder, x is the periodic axis.
    Buffer spots            # as they joined
    Buffer places, starts   # in order of cell, and where each cell begins
    Buffer near
    Place origin
    double scale, period    # 0 in the plane
    int columns, rows


cdef inline Place on_grid(const Crowd* c, Place p) noexcept nogil:
    p.x, p.y = (p.x - c.origin.x) * c.scale, (p.y - c.origin.y) * c.scale
    if c.period > 0:
        p.x -= floor(p.x / (c.period * c.scale)) * c.period * c.scale
    return p


cdef inline int clamped(double at, int count) noexcept nogil:
    cdef Pair place = least(most(pair_of(at, at), pair_of(0, 0)), pair_of(count - 1, count - 1))
    return <int> first(place)


cdef inline bint lay_grid(Crowd* c, Place low, Place high, Py_ssize_t count) except -1 nogil:
    """For about so many points, of which some may lie outside. Returns False if it has no size."""
    cdef double width = c.period or high.x - low.x, height = high.y - low.y
    cdef double side = max(sqrt(4.0 / count * width) * sqrt(height), max(width, height) / count)
    if not 1e-300 < side < INFINITY:
        return False
    c.origin, c.scale, c.spots.size = low, 1 / side, 0
    c.columns, c.rows = 1 + <int> (width / side), 1 + <int> (height / side)
    reserve(&c.starts, c.columns * c.rows + 2, sizeof(int32_t))
    memset(c.starts.data, 0, (c.columns * c.rows + 2) * sizeof(int32_t))
    return True


cdef inline int join(
    Crowd* crowd, const double* xy, int axis, Py_ssize_t start, Py_ssize_t stop
) except -1 nogil:
    """Adds those of these rows that are present. `axis` is the one that becomes x."""
    reserve(&crowd.spots, crowd.spots.size + stop - start, sizeof(Spot))
    cdef Crowd c = crowd[0]     # a copy stays in registers
    cdef Spot* spot = <Spot*> c.spots.data + c.spots.size
    cdef Py_ssize_t row
    cdef Place p
    for row in range(start, stop):
        p = Place(xy[2 * row + axis], xy[2 * row + 1 - axis])
        if p.x == p.x and p.y == p.y:
            p = on_grid(&c, p)
            spot.place.x, spot.place.y, spot.row = p.x, p.y, <int32_t> row
            spot.cell = clamped(p.y, c.rows) * c.columns + clamped(p.x, c.columns)
            (<int32_t*> c.starts.data)[spot.cell + 2] += 1
            spot += 1
    crowd.spots.size = spot - <Spot*> c.spots.data
    return 0


cdef inline int sort_into_cells(Crowd* c) except -1 nogil:
    reserve(&c.places, c.spots.size, sizeof(Place))
    cdef const Spot* spots = <Spot*> c.spots.data
    cdef Place* places = <Place*> c.places.data
    cdef int32_t* ends = <int32_t*> c.starts.data + 1
    cdef Py_ssize_t k
    for k in range(c.columns * c.rows):
        ends[k + 1] += ends[k]
    for k in range(c.spots.size):
        places[ends[spots[k].cell]] = spots[k].place
        ends[spots[k].cell] += 1
    return 0


cdef inline double square(Place p) noexcept nogil:
    return p.x * p.x + p.y * p.y


cdef inline int gather(Crowd* c, Place p, double reach) except -1 nogil:
    """Adds to `near` the way to each other point within reach."""
    reserve(&c.near, c.near.size + c.spots.size, sizeof(Place))
    cdef const Place* places = <Place*> c.places.data
    cdef const int32_t* starts
    cdef Place* near = <Place*> c.near.data
    cdef Place way
    cdef Py_ssize_t count = c.near.size
    cdef int left = clamped(p.x - reach, c.columns), right = clamped(p.x + reach, c.columns)
    cdef int row, k
    for row in range(clamped(p.y - reach, c.rows), clamped(p.y + reach, c.rows) + 1):
        starts = <int32_t*> c.starts.data + row * c.columns
        for k in range(starts[left], starts[right + 1]):
            way.x, way.y = places[k].x - p.x, places[k].y - p.y
            near[count].x, near[count].y = way.x, way.y
            count += (0 < square(way)) & (square(way) <= reach * reach)
    c.near.size = count
    return 0


cdef inline double nearest_square(const Crowd* c, double above) noexcept nogil:
    """The square of a reach that holds NEIGHBOURS of those near, and few more."""
    cdef const Place* near = <Place*> c.near.data
    cdef double below = 0, tried
    cdef Py_ssize_t i, count, held = c.near.size
    cdef int _attempt
    for _attempt in range(64):
        if held <= NEIGHBOURS + 6:
            break
        tried, count = below + (above - below) * max((NEIGHBOURS + 3.0) / held, 0.25), 0
        for i in range(c.near.size):
            count += square(near[i]) <= tried
        if count < NEIGHBOURS:
            below = tried
        else:
            above, held = tried, count
    return above


cdef inline bint is_at_edge(Crowd* c, Place given, Place* inward) except -1 nogil:
    """`inward` gets the mean direction to the neighbours.

    At a straight edge its length is 2 / pi, give or take 0.31 over the root of their number.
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
