# Steps that do not fit their track. Python decides later which are large enough to matter.
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.stdint cimport int64_t

from etec._base.buffer cimport append
from etec._tracks.faults.recent_frames cimport (
    CHANGE,
    SPAN,
    Recent,
    Vector,
    View,
    displacement,
    find_row,
    follow_row,
    is_known,
    less,
    localise,
    place_at,
    sampled_row,
    shortened,
    size_of,
    sort_few,
    tally,
    track_at,
    twist_between,
)

cdef extern from "etec/_tracks/faults/odd_steps.h" nogil:
    Py_ssize_t plain_rows_avx2 "etec_plain_rows_avx2"(
        const double** xy, Py_ssize_t row, Py_ssize_t count, double bend, double odd, double fast,
        const double* tile,
    )
    Py_ssize_t short_rows_avx2 "etec_short_rows_avx2"(
        const double* start, const double* end, Py_ssize_t row, Py_ssize_t count,
        const double* tile, double most,
    )

cdef enum:
    SAMPLES = 16

cdef struct Jump:
    int64_t frame, track    # the frame at which the step ends
    double time, size
    Vector start, end
    Vector excess           # over the step that the track's other steps predict

cdef struct Limits:
    double odd          # a step this far from its median is worth a look
    double odd_at_end   # likewise near the end of a track, where a sharp turn looks the same
    double fast
    double bend         # and neither happens without a third difference this large
    double pace[5]      # the middle step's duration, over that of each
    bint uneven
    Vector shake        # what all the tracks jump together, which braids nothing


cdef inline void keep_largest(double* largest, int count, double value) noexcept nogil:
    cdef int k
    cdef double held
    for k in range(count):
        held = largest[k]
        largest[k] = max(held, value)
        value = min(held, value)


cdef inline void gauge_newest(Recent* w) noexcept nogil:
    """From a sample: the upper quartile of the changes, and the top tenth of the steps."""
    cdef Vector p[SPAN]
    cdef Vector step, change
    cdef double[4] changes = [0, 0, 0, 0]
    cdef double[2] steps = [0, 0]
    cdef int rank, stepped = 0, changed = 0
    cdef Py_ssize_t row
    for rank in range(SAMPLES):
        row = sampled_row(w, rank, SAMPLES)
        if row < 0:
            continue
        follow_row(w, row, SPAN - 3, p)
        localise(w, p[SPAN - 1], p, SPAN - 3)
        step = displacement(w, p[4], p[5])
        change = less(step, displacement(w, p[3], p[4]))
        if is_known(step):
            keep_largest(steps, 2, size_of(step))
            stepped += 1
        if is_known(change):
            keep_largest(changes, 4, size_of(change))
            tally(w, CHANGE, size_of(change))
            changed += 1
    w.view[SPAN - 1].step = steps[stepped >= 12] if stepped else NAN
    w.view[SPAN - 1].change = changes[(changed - 1) // 4] if changed else NAN


cdef inline Limits limits_of(const Recent* w) noexcept nogil:
    cdef Limits limits
    cdef int k
    limits.odd, limits.odd_at_end, limits.fast = INFINITY, 0, 6 * w.view[3].step
    limits.uneven, limits.shake = False, Vector(0, 0)
    for k in range(2, SPAN):    # a whole frame that is wrong spoils three of these four
        if w.view[k].change == w.view[k].change:
            limits.odd = min(limits.odd, 10 * w.view[k].change)
            limits.odd_at_end = max(limits.odd_at_end, 10 * w.view[k].change)
    for k in range(5):
        limits.pace[k] = (w.view[3].time - w.view[2].time) / (w.view[k + 1].time - w.view[k].time)
        limits.uneven |= fabs(limits.pace[k] - 1) > 0.01
    if w.view[3].step == w.view[3].step:    # steady motion changes only by its roundings
        limits.odd = max(limits.odd, 1e-6 * w.view[3].step)
        limits.odd_at_end = max(limits.odd_at_end, 1e-6 * w.view[3].step)
    limits.bend = min(limits.odd, limits.fast / 2)
    return limits


cdef inline double past_median(double* values, int count, double own) noexcept nogil:
    sort_few(values, count)
    return own - min(max(own, values[(count - 1) // 2]), values[count // 2])


cdef inline Vector excess_of(const Vector* steps, int first, int stop) noexcept nogil:
    cdef double x[5]
    cdef double y[5]
    cdef int k
    for k in range(first, stop):
        x[k - first], y[k - first] = steps[k].x, steps[k].y
    return Vector(
        past_median(x, stop - first, steps[2].x), past_median(y, stop - first, steps[2].y)
    )


cdef inline double misfit(
    const Vector* s, int first, int stop, const Limits* limits, Vector* excess
) noexcept nogil:
    """The size of the jump in the middle one of the steps from `first` to `stop`, or 0."""
    cdef double size, calm = INFINITY, length = size_of(s[2])
    excess[0] = excess_of(s, first, stop) if stop - first >= 3 else s[2]
    size = min(size_of(excess[0]), size_of(less(excess[0], limits.shake)))
    if stop - first >= 3 and size > (limits.odd if stop - first == 5 else limits.odd_at_end):
        # A jump comes out of calm motion, or goes back into it. A tight orbit does neither.
        if first == 0:
            calm = size_of(less(s[1], s[0]))
        if stop == 5:
            calm = min(calm, size_of(less(s[4], s[3])))
        if size > 3 * (size_of(less(s[3], s[1])) if first == 1 and stop == 4 else calm):
            return size
    # A sudden dash hides from the median: in a very short track, or across a bridged gap.
    if length > limits.fast and (
        stop - first == 1
        or (first < 2 and 2 * size_of(less(s[2], s[1])) > length)
        or (stop > 3 and 2 * size_of(less(s[2], s[3])) > length)
    ):
        if 2 * size < length:
            excess[0] = s[2]
        return length / 4
    return 0


cdef inline Vector at_halfway(const Recent* w, Vector a, Vector b, Vector v) noexcept nogil:
    """From the map's axes at a. A jump and its return then have the same ones."""
    cdef Vector twist = twist_between(w, a, b)
    cdef double size = sqrt(twist.x * twist.x + twist.y * twist.y)
    return Vector((v.x * twist.x - v.y * twist.y) / size, (v.x * twist.y + v.y * twist.x) / size)


cdef inline int judge(Recent* w, int64_t track, Vector* p, const Limits* limits) except -1 nogil:
    cdef Vector s[5]
    cdef Vector excess, timed, start = p[2], end = p[3]
    cdef int k, first = 2, stop = 3
    cdef double size = 0
    localise(w, start, p, 0)
    for k in range(5):
        s[k] = displacement(w, p[k], p[k + 1])
    if not is_known(s[2]):
        return 0
    while first > 0 and is_known(s[first - 1]):
        first -= 1
    while stop < 5 and is_known(s[stop]):
        stop += 1
    for k in range(first, stop):
        size = max(size, size_of(less(s[k], s[2])))
    if size <= (limits.odd if stop - first == 5 else limits.odd_at_end) and not (
        size_of(s[2]) > limits.fast
    ):
        return 0
    size = misfit(s, first, stop, limits, &excess)
    if size > 0 and limits.uneven:  # either the steps or the speeds may be the steady ones
        for k in range(5):
            s[k] = Vector(s[k].x * limits.pace[k], s[k].y * limits.pace[k])
        size = min(size, misfit(s, first, stop, limits, &timed))
    if size > 0:
        if first < 2 and stop > 3:  # the median leans towards a lone jump; its neighbours do not
            timed = Vector(s[2].x - (s[1].x + s[3].x) / 2, s[2].y - (s[1].y + s[3].y) / 2)
            excess = timed if 8 * size_of(less(timed, excess)) < size_of(excess) else excess
        if w.curving:
            excess = at_halfway(w, start, end, excess)
        (<Jump*> append(&w.jumps, sizeof(Jump)))[0] = Jump(
            w.number - 2, track, w.view[3].time, size, start, end, excess
        )
    return 0


cdef inline bint is_plain(
    const double** xy, Py_ssize_t at, double bend, const Limits* limits
) noexcept nogil:
    """Whether one coordinate of a row gives `judge` no cause to look."""
    cdef double a, b, c, d, low, high, own = xy[3][at] - xy[2][at]
    if own != own or fabs(bend) <= limits.bend:
        return True
    a, b = xy[1][at] - xy[0][at], xy[2][at] - xy[1][at]
    c, d = xy[4][at] - xy[3][at], xy[5][at] - xy[4][at]
    low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return (
        (a == a) & (d == d) & (fabs(own) <= limits.fast)
        & (max(own - max(low, high), min(low, high) - own) <= limits.odd)
    )


cdef inline int scan_rows(
    Recent* w, const Py_ssize_t* first, Py_ssize_t count, const Limits* limits, bint vectorised
) except -1 nogil:
    """These rows of each frame hold the same tracks."""
    cdef const double* xy[SPAN]
    cdef Vector p[SPAN]
    cdef Vector bend
    cdef const double* tile = &w.lattice.dual[0] if w.lattice.wrapped else NULL
    cdef Py_ssize_t row, start, stop = 0
    cdef int k
    for k in range(SPAN):
        xy[k] = w.view[k].xy + 2 * first[k]
    while stop < count:
        start = stop
        if vectorised:
            start = plain_rows_avx2(xy, stop, count, limits.bend, limits.odd, limits.fast, tile)
        stop = min(start + 4, count)
        for row in range(start, stop):
            for k in range(SPAN):
                p[k] = Vector(xy[k][2 * row], xy[k][2 * row + 1])
            bend = less(p[3], p[2])
            bend = displacement(w, Vector(3 * bend.x, 3 * bend.y), less(p[4], p[1]))
            if not (
                is_plain(xy, 2 * row, bend.x, limits) & is_plain(xy, 2 * row + 1, bend.y, limits)
            ):
                judge(w, track_at(&w.view[3], first[3] + row), p, limits)
    return 0


cdef inline Py_ssize_t same_tracks(
    const View* one, Py_ssize_t i, const View* other, Py_ssize_t j, Py_ssize_t most
) noexcept nogil:
    cdef Py_ssize_t run = 0
    cdef const int64_t* a
    cdef const int64_t* b
    if one.tracks != NULL and other.tracks != NULL:
        a, b = one.tracks + i, other.tracks + j
        while run + 4 <= most and not (
            (a[run] ^ b[run]) | (a[run + 1] ^ b[run + 1])
            | (a[run + 2] ^ b[run + 2]) | (a[run + 3] ^ b[run + 3])
        ):
            run += 4
    while run < most and track_at(one, i + run) == track_at(other, j + run):
        run += 1
    return run


cdef inline Py_ssize_t common_run(
    const Recent* w, const Py_ssize_t* at, Py_ssize_t* alike_to
) noexcept nogil:
    """For how many rows from these, which hold one track, all the frames hold the same tracks.

    `alike_to` keeps how far each frame is known to follow the one before it.
    """
    cdef Py_ssize_t count = w.view[3].rows, most
    cdef int k
    for k in range(1, SPAN):
        if alike_to[k] <= at[k]:
            most = min(w.view[k].rows - at[k], w.view[k - 1].rows - at[k - 1])
            alike_to[k] = at[k] + (
                most if w.view[k].as_before
                else same_tracks(&w.view[k], at[k], &w.view[k - 1], at[k - 1], most)
            )
        count = min(count, alike_to[k] - at[k])
    return count


cdef inline int scan_steps(Recent* w, const Limits* limits, bint vectorised) except -1 nogil:
    cdef Py_ssize_t[SPAN] at = [0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t[SPAN] alike_to = [0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t count
    cdef Vector p[SPAN]
    cdef int64_t track
    cdef int k
    cdef bint here, everywhere
    while at[3] < w.view[3].rows:
        track, everywhere = track_at(&w.view[3], at[3]), True
        for k in range(SPAN):
            while at[k] < w.view[k].rows and track_at(&w.view[k], at[k]) < track:
                at[k] += 1
            here = at[k] < w.view[k].rows and track_at(&w.view[k], at[k]) == track
            p[k] = place_at(&w.view[k], at[k] if here else -1)
            everywhere &= here
        if everywhere:
            count = common_run(w, at, alike_to)
            scan_rows(w, at, count, limits, vectorised)
            for k in range(SPAN):
                at[k] += count
        else:
            judge(w, track, p, limits)
            at[3] += 1
    return 0


cdef inline Vector median_excess(const Jump* jumps, Py_ssize_t count) noexcept nogil:
    cdef Vector five[5]
    cdef int k
    for k in range(5):
        five[k] = jumps[k * count // 5].excess
    return less(five[2], excess_of(five, 0, 5))


cdef inline int find_jumps(Recent* w, bint vectorised) except -1 nogil:
    """Judges every track's middle step."""
    cdef Limits limits = limits_of(w)
    cdef Py_ssize_t row, present = 0, before = w.jumps.size, found
    scan_steps(w, &limits, vectorised)
    found = w.jumps.size - before
    if found >= 3:
        for row in range(w.view[3].rows):
            present += is_known(place_at(&w.view[3], row))
        if 2 * found > present:
            limits.shake = median_excess(<Jump*> w.jumps.data + before, found)
            w.jumps.size = before
            scan_steps(w, &limits, vectorised)
    return 0


cdef inline int find_strides(Recent* w, bint vectorised) except -1 nogil:
    """Notes the newest steps that come so near half a period that they may have gone further."""
    cdef const View* view = &w.view[SPAN - 1]
    cdef const double* period
    cdef Py_ssize_t row = -1, before = -1, count = 0
    cdef Vector start, end, step
    cdef Jump first
    cdef double near = 0.28 * sqrt(w.lattice.least_square)  # along both axes: 0.4 in all
    cdef int k
    while row + 1 < view.rows:
        row += 1
        if vectorised and view.as_before:
            row = short_rows_avx2((view - 1).xy, view.xy, row, view.rows, w.lattice.dual, near)
            row = min(row, view.rows - 1)
        before = row if view.as_before else find_row(view - 1, track_at(view, row), before + 1)
        start, end = place_at(view - 1, before), place_at(view, row)
        step = less(end, start)
        if not size_of(step) > near:
            continue
        step = shortened(w, step)
        for k in range(3):
            period = w.lattice.shortest + 2 * k
            if fabs(step.x * period[0] + step.y * period[1]) > 0.4 * (
                period[0] * period[0] + period[1] * period[1]
            ):
                if count == 0:
                    first = Jump(w.number, track_at(view, row), view.time, 0, start, end, step)
                count += 1
                break
    if count > 0:
        first.size = count
        (<Jump*> append(&w.strides, sizeof(Jump)))[0] = first
    return 0
