# A survey of one frame: how far apart the points are, how they jitter, and which are duplicates.
from libc.math cimport INFINITY, fabs, hypot, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from etec._base.buffer cimport append, reserve
from etec._tracks.faults.recent_frames cimport (
    NEAREST,
    OWN_FIFTH,
    SPAN,
    THIRD,
    X_EXTENT,
    Y_EXTENT,
    Measure,
    Recent,
    Vector,
    View,
    displacement,
    follow_row,
    less,
    localise,
    place_at,
    sampled_row,
    scrambled,
    seen_from,
    shortened,
    size_of,
    sort_few,
    tally,
    track_at,
)

cdef enum:
    SURVEY_EVERY = 32   # frames, on average
    PROBES = 8

cdef struct Sighting:
    int64_t a, b        # two tracks that lie within their own jitter of each other
    int64_t frame
    double time
    double gap, jitter  # root mean squares over the recent frames; the jitter is along one axis


cdef inline bint is_surveyed(int64_t number) noexcept nogil:
    """One frame in each group, at no fixed place, since the flow may be periodic; and a few
    early ones, since the data may be short."""
    cdef int64_t place = (scrambled(number // SURVEY_EVERY) >> 32) % SURVEY_EVERY
    return number % SURVEY_EVERY == place or number == 0 or 3 <= number < 8


cdef inline double blocks_apart(const double* xy, Vector at) noexcept nogil:
    """It nearly always picks the same neighbour as the true distance, and cannot overflow."""
    return fabs(xy[0] - at.x) + fabs(xy[1] - at.y)


cdef inline Py_ssize_t nearest_row(
    const Recent* w, const View* view, Vector at, double* distance
) noexcept nogil:
    """Points in the very same place do not count. Or -1."""
    cdef Py_ssize_t start = 0, row, nearest = -1
    cdef double length, best = INFINITY
    cdef const double* xy
    cdef bint may_beat
    cdef Vector gap
    while start < view.rows:
        xy, may_beat = view.xy + 2 * start, start + 4 > view.rows
        if not may_beat:
            for row in range(4):
                may_beat |= blocks_apart(xy + 2 * row, at) < best
        if may_beat:
            for row in range(min(4, view.rows - start)):
                length = blocks_apart(xy + 2 * row, at)
                if 0 < length < best:
                    nearest, best = start + row, length
        start += 4
    gap = seen_from(w, at, place_at(view, nearest)) if w.curving else less(
        place_at(view, nearest), at
    )
    distance[0] = hypot(gap.x, gap.y)
    return nearest


cdef inline void gaps_between(
    const Recent* w, Py_ssize_t a, Py_ssize_t b, Vector* gaps
) noexcept nogil:
    cdef Vector others[SPAN]
    cdef Vector newest
    cdef int k
    follow_row(w, a, 0, gaps)
    follow_row(w, b, 0, others)
    localise(w, gaps[SPAN - 1], others, 0)
    localise(w, gaps[SPAN - 1], gaps, 0)
    for k in range(SPAN):
        gaps[k] = less(others[k], gaps[k])
    if w.periodic:  # one image throughout, even where another is as near
        newest = shortened(w, gaps[SPAN - 1])
        for k in range(SPAN):
            gaps[k] = less(newest, shortened(w, less(newest, gaps[k])))


cdef inline void difference(Vector* series, int order) noexcept nogil:
    """Takes differences of the order before to this one, which end where the series does."""
    cdef int k
    for k in range(SPAN - 1, order - 1, -1):
        series[k] = less(series[k], series[k - 1])


cdef inline double probe(Recent* w, const View* view) noexcept nogil:
    """Measures a few points against their nearest neighbours, which share their true motion
    and not their noise. Returns the median distance, or 0."""
    cdef double distances[PROBES]
    cdef Vector gaps[SPAN]
    cdef Vector own[SPAN]
    cdef int rank, order, count = 0
    cdef Py_ssize_t row, other
    cdef int probes = PROBES if view.rows < 500 or w.number < 8 else PROBES // 2
    for rank in range(probes):
        row = sampled_row(w, rank, probes)
        other = nearest_row(w, view, place_at(view, row), &distances[count]) if row >= 0 else -1
        if other < 0:
            continue
        tally(w, NEAREST, distances[count])
        count += 1
        gaps_between(w, row, other, gaps)
        for order in range(1, SPAN):
            difference(gaps, order)
            if order >= 3:
                tally(w, <Measure> (THIRD + order - 3), gaps[SPAN - 1].x)
                tally(w, <Measure> (THIRD + order - 3), gaps[SPAN - 1].y)
        follow_row(w, row, 0, own)
        localise(w, own[SPAN - 1], own, 0)
        for order in range(SPAN - 1, 0, -1):
            own[order] = displacement(w, own[order - 1], own[order])
        for order in range(2, SPAN):
            difference(own, order)
        tally(w, OWN_FIFTH, own[SPAN - 1].x)
        tally(w, OWN_FIFTH, own[SPAN - 1].y)
    sort_few(distances, count)
    return distances[count // 2] if count else 0


cdef inline int sight(Recent* w, Py_ssize_t a, Py_ssize_t b, double unit) except -1 nogil:
    cdef const View* view = &w.view[SPAN - 1]
    cdef Vector gaps[SPAN]
    cdef double gap = 0, jitter = 0
    cdef int k
    gaps_between(w, a, b, gaps)
    for k in range(SPAN):
        gaps[k] = Vector(gaps[k].x * unit, gaps[k].y * unit)
        gap += (gaps[k].x * gaps[k].x + gaps[k].y * gaps[k].y) * (1. / SPAN)
    for k in range(1, 4):
        difference(gaps, k)
    for k in range(3, SPAN):    # white noise has 20 times its variance in a third difference
        jitter += (gaps[k].x * gaps[k].x + gaps[k].y * gaps[k].y) * (1. / (6 * 20))
    if gap <= 8 * 8 * jitter:
        follow_row(w, a, 0, gaps)
        if size_of(less(gaps[SPAN - 1], gaps[0])) > 0 or gap > 0:   # not parked on a fill value
            (<Sighting*> append(&w.sightings, sizeof(Sighting)))[0] = Sighting(
                track_at(view, a), track_at(view, b), w.number, view.time,
                sqrt(gap) / unit, sqrt(jitter) / unit,
            )
    return 0


cdef inline int find_duplicates(Recent* w, const View* view, double side) except -1 nogil:
    """Compares the points that share a square of a grid. Duplicates seldom straddle two."""
    cdef Py_ssize_t row, other
    cdef int bits = 6, depth
    cdef int32_t* latest
    cdef int32_t* earlier
    cdef Vector at, square, anchor = place_at(view, sampled_row(w, 0, 1))
    cdef Vector low = anchor, high = anchor
    cdef double unit = 1 / side, centring = 1e9 + 0.5
    cdef uint64_t slot
    while (<Py_ssize_t> 1 << bits) < 4 * view.rows and bits < 22:
        bits += 1
    reserve(&w.table, (<Py_ssize_t> 1 << bits) + view.rows, sizeof(int32_t))
    latest = <int32_t*> w.table.data
    earlier = latest + (<Py_ssize_t> 1 << bits)
    memset(latest, 255, sizeof(int32_t) << bits)
    for row in range(view.rows):
        at = place_at(view, row)
        square = Vector((at.x - anchor.x) * unit, (at.y - anchor.y) * unit)
        if not fabs(square.x) + fabs(square.y) < 1e9:
            continue
        low = Vector(min(low.x, at.x), min(low.y, at.y))
        high = Vector(max(high.x, at.x), max(high.y, at.y))
        slot = (
            <uint64_t> <int64_t> (square.x + centring) * 0x9E3779B97F4A7C15ULL
            + <uint64_t> <int64_t> (square.y + centring) * 0xC2B2AE3D27D4EB4FULL
        ) >> (64 - bits)
        other = earlier[row] = latest[slot]
        latest[slot], depth = <int32_t> row, 0
        while other >= 0 and depth < 4:
            if size_of(less(place_at(view, other), at)) < side:
                sight(w, other, row, unit)
            other, depth = earlier[other], depth + 1
    if not w.curving:   # a sphere has no edges for tracks to wrap at
        tally(w, X_EXTENT, high.x - low.x)
        tally(w, Y_EXTENT, high.y - low.y)
    return 0


cdef inline int survey(Recent* w) except -1 nogil:
    cdef View view = w.view[SPAN - 1]
    cdef Py_ssize_t row
    cdef double spacing
    cdef Vector at
    if w.periodic or w.curving:
        reserve(&w.folded, view.rows, sizeof(Vector))
        for row in range(view.rows):
            at = place_at(&view, row)
            (<Vector*> w.folded.data)[row] = (
                seen_from(w, Vector(0, 0), at) if w.curving else shortened(w, at)
            )
        view.xy = <double*> w.folded.data
    spacing = probe(w, &w.view[SPAN - 1] if w.curving else &view)
    if spacing > 0:
        find_duplicates(w, &view, 0.75 * spacing)
    return 0
