# The last six frames, in which the search looks for errors. All that it finds depends on
# them alone, so a run may be cut anywhere, and the findings of its pieces added up.
from libc.math cimport NAN, fabs, rint, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from etec._base.buffer cimport Buffer
from etec._kernel.mesh.types cimport Lattice

cdef enum:
    SPAN = 6            # frames, and so five steps: the middle one is judged
    NEAR = 8            # rows: a track seldom moves further from one frame to the next
    BINS = 16384        # of a histogram: eight to an octave, over all doubles

cdef enum Measure:      # what each histogram holds
    CHANGE              # from one step to the next
    NEAREST             # the distance to the nearest neighbour
    THIRD               # differences in time of the gap to that neighbour
    FOURTH
    FIFTH
    OWN_FIFTH           # of the point itself
    X_EXTENT            # of a frame
    Y_EXTENT
    MEASURES

cdef struct Vector:
    double x, y

cdef struct View:
    const double* xy
    const int64_t* tracks   # rising; NULL numbers the rows from 0
    Py_ssize_t rows
    bint as_before          # it has the same tracks as the frame before
    double time
    double change, step     # sizes that few exceed, on arriving here; NaN if not known

cdef struct Recent:
    View view[SPAN]     # the newest is last
    int64_t number      # of the newest frame
    int64_t* histograms     # (BINS, MEASURES); NULL while priming
    Py_ssize_t lowest, highest  # of the bins in use, apart from that of 0
    Buffer jumps
    Buffer sightings
    Buffer strides      # a jump for each frame with steps near half a period; its size is how many
    Buffer table, folded
    bint periodic
    Lattice lattice
    double curving      # 1 / diameter squared, if the plane is a sphere's stereographic map; or 0


cdef inline Vector less(Vector a, Vector b) noexcept nogil:
    return Vector(a.x - b.x, a.y - b.y)


cdef inline double size_of(Vector v) noexcept nogil:
    """The larger component, which cannot overflow."""
    return max(fabs(v.x), fabs(v.y))


cdef inline bint is_known(Vector v) noexcept nogil:
    return (v.x == v.x) & (v.y == v.y)


cdef inline Vector shortened(const Recent* w, Vector v) noexcept nogil:
    """In a box, without its whole periods."""
    cdef const double* dual = &w.lattice.dual[0]
    cdef const double* period = &w.lattice.shortest[0]
    cdef double a = dual[0] * v.x + dual[1] * v.y, b = dual[2] * v.x + dual[3] * v.y
    if not w.periodic or max(fabs(a), fabs(b)) <= 0.5:
        return v
    a, b = rint(a), rint(b)
    return Vector(v.x - (a * period[0] + b * period[2]), v.y - (a * period[1] + b * period[3]))


cdef inline Vector displacement(const Recent* w, Vector start, Vector end) noexcept nogil:
    return shortened(w, less(end, start)) if w.lattice.wrapped else less(end, start)


cdef inline Vector twist_between(const Recent* w, Vector a, Vector b) noexcept nogil:
    """1 + conj(a) b, for complex numbers in diameters. On the way from a to b along a great
    circle, the map's axes turn by twice its angle."""
    return Vector(1 + w.curving * (a.x * b.x + a.y * b.y), w.curving * (a.x * b.y - a.y * b.x))


cdef inline Vector seen_from(const Recent* w, Vector centre, Vector at) noexcept nogil:
    """On the sphere's map of equal areas about this centre."""
    cdef Vector twist = twist_between(w, centre, at), gap = less(at, centre)
    cdef double square = twist.x * twist.x + twist.y * twist.y
    cdef double factor = 1 / sqrt(square * (square + w.curving * (gap.x * gap.x + gap.y * gap.y)))
    return Vector(
        factor * (gap.x * twist.x + gap.y * twist.y), factor * (gap.y * twist.x - gap.x * twist.y)
    )


cdef inline void localise(const Recent* w, Vector centre, Vector* places, int first) noexcept nogil:
    """On a sphere, puts a track's places from frame `first` on where lengths are true."""
    cdef int k
    for k in range(first if w.curving else SPAN, SPAN):
        places[k] = seen_from(w, centre, places[k])


cdef inline int64_t track_at(const View* view, Py_ssize_t row) noexcept nogil:
    return row if view.tracks == NULL else view.tracks[row]


cdef inline Vector place_at(const View* view, Py_ssize_t row) noexcept nogil:
    if row < 0:
        return Vector(NAN, NAN)
    return Vector(view.xy[2 * row], view.xy[2 * row + 1])


cdef inline Py_ssize_t find_row(const View* view, int64_t track, Py_ssize_t guess) noexcept nogil:
    """Or -1."""
    cdef Py_ssize_t low = 0, count = view.rows, half
    if view.tracks == NULL:
        return track if 0 <= track < count else -1
    if 0 <= guess < count and view.tracks[guess] == track:
        return guess
    if NEAR <= guess < count - NEAR and (
        view.tracks[guess - NEAR] < track < view.tracks[guess + NEAR]
    ):
        low, count = guess - NEAR, 2 * NEAR
    while count > 1:
        half = count // 2
        low += half * (view.tracks[low + half] <= track)
        count -= half
    return low if count > 0 and view.tracks[low] == track else -1


cdef inline void follow_row(
    const Recent* w, Py_ssize_t row, int first, Vector* places
) noexcept nogil:
    """Where the track in this row of the newest frame is, in the frames from `first` on."""
    cdef int64_t track = track_at(&w.view[SPAN - 1], row)
    cdef int k
    for k in range(SPAN - 1, first - 1, -1):
        row = find_row(&w.view[k], track, row)
        places[k] = place_at(&w.view[k], row)


cdef inline uint64_t scrambled(uint64_t value) noexcept nogil:
    value = (value + 1) * 0x9E3779B97F4A7C15ULL
    return (value ^ value >> 29) * 0xBF58476D1CE4E5B9ULL


cdef inline Py_ssize_t sampled_row(const Recent* w, int rank, int count) noexcept nogil:
    """A row that is present, from one of `count` equal parts of the newest frame; or -1."""
    cdef const View* view = &w.view[SPAN - 1]
    cdef Py_ssize_t shift = (scrambled(w.number) >> 40) * view.rows >> 24
    cdef Py_ssize_t row, _tried
    if view.rows <= count:
        return rank if rank < view.rows and is_known(place_at(view, rank)) else -1
    row = <Py_ssize_t> ((rank * view.rows + shift) / <double> count)
    for _tried in range(view.rows):
        if is_known(place_at(view, row)):
            return row
        row = row + 1 if row + 1 < view.rows else 0
    return -1


cdef inline void tally(Recent* w, Measure measure, double value) noexcept nogil:
    cdef uint64_t bits = 0
    cdef Py_ssize_t place
    if value == value and w.histograms != NULL:
        memcpy(&bits, &value, sizeof(double))
        place = bits << 1 >> 50
        w.histograms[place * <Py_ssize_t> MEASURES + <Py_ssize_t> measure] += 1
        if place > 0:
            w.lowest, w.highest = min(w.lowest, place), max(w.highest, place)


cdef inline void sort_few(double* values, int count) noexcept nogil:
    cdef int i, j
    cdef double low
    for i in range(1, count):   # with no branch to mispredict
        for j in range(i, 0, -1):
            low = min(values[j - 1], values[j])
            values[j] = max(values[j - 1], values[j])
            values[j - 1] = low
