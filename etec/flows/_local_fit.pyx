"""One step of many tracks, as a displacement at any place among them."""
cimport cython
from libc.math cimport INFINITY, M_PI, NAN, isfinite, sqrt
from libc.stdint cimport int32_t

import numpy as np

from etec._base.avx2 cimport has_avx2
from etec._base.lanes cimport LANES, Lanes, Wide, each
from etec.flows._quadratic cimport ROOM, Estimate, Neighbour, Patch, fit_robustly, put

cdef enum:
    NEIGHBOURS = 16     # or a few more
    SLACK = 3
    PROBES = 25

FEWEST_TRACKS = 8
cdef double FURTHEST = 2        # spacings from a tracer to the nearest track, if all lie one way
cdef double WIDEST_VOID = 3.5   # and if they lie all round
cdef double TOLERATED = 5      # times the usual misfit, which is a square
cdef double TRACKS_PER_CELL = 2
cdef bint VECTORISED = has_avx2()


cdef Wide fit_with_avx2(Patch* patch, Estimate* found, double tolerated) noexcept nogil:
    fit_robustly(patch, found, tolerated)


cdef void fit(Patch* patch, Estimate* found, double tolerated) noexcept nogil:
    if VECTORISED:
        fit_with_avx2(patch, found, tolerated)
    else:
        fit_robustly(patch, found, tolerated)


cdef inline void copy_lane(const Patch* source, int lane, Patch* patch, int place) noexcept nogil:
    cdef const double* values = each(&source.tracks[0].x) + lane
    cdef int k
    patch.counts[place] = source.counts[lane]
    for k in range(source.counts[lane] * <int> (sizeof(Neighbour) // sizeof(Lanes))):
        each(&patch.tracks[0].x)[k * LANES + place] = values[k * LANES]


cdef void improve(
    Patch* patch, const Py_ssize_t* rows, int count, double tolerated, double* out
) noexcept nogil:
    cdef Estimate[LANES] found
    cdef int lane
    for lane in range(count, LANES):
        patch.counts[lane] = 0
    fit(patch, found, tolerated)
    for lane in range(count):
        out[2 * rows[lane]], out[2 * rows[lane] + 1] = found[lane].u, found[lane].v


cdef inline bint is_surrounded(const Patch* patch, int lane) noexcept nogil:
    cdef int k, quadrants = 0
    cdef const Neighbour* track
    for k in range(patch.counts[lane]):
        track = &patch.tracks[k]
        quadrants |= 1 << ((each(&track.x)[lane] > 0) + 2 * (each(&track.y)[lane] > 0))
    return quadrants == 15


cdef double spread(const Patch* patch, int lane, Estimate found) noexcept nogil:
    """The root mean square of the displacements about their mean."""
    cdef double u, v, weight, total = 0, mean_u = 0, mean_v = 0, square = 0
    cdef const Neighbour* track
    cdef int k
    for k in range(patch.counts[lane]):
        track = &patch.tracks[k]
        u, v = each(&track.u)[lane] - found.u, each(&track.v)[lane] - found.v
        weight = each(&track.weight)[lane]
        total, mean_u, mean_v = total + weight, mean_u + weight * u, mean_v + weight * v
        square += weight * (u * u + v * v)
    square -= (mean_u * mean_u + mean_v * mean_v) / total
    return sqrt(max(square, 0.) / total)


@cython.final
cdef class Step:
    """The tracks, sorted into square cells. Those beyond the cells count as in the nearest."""

    cdef double[:, ::1] tracks      # x, y, and the displacement
    cdef int32_t[::1] starts, rank, found
    cdef double[::1] squares
    cdef double left, bottom, cells_per_unit, tolerated, nearest
    cdef int columns, rows
    cdef readonly double radius     # that usually holds the neighbours
    cdef readonly double spacing

    def __init__(self, const double[:, ::1] xy, const double[:, ::1] moves, Py_ssize_t own) -> None:
        """The first `own` rows are tracks, and the rest their periodic images. All are finite."""
        cdef Py_ssize_t count = xy.shape[0]
        if not (FEWEST_TRACKS <= own <= count == moves.shape[0]):
            raise ValueError("too few tracks for a step")
        some = np.sort(np.asarray(xy)[:: 1 + count // 128], axis=0)
        low, high = some[len(some) // 50], some[len(some) - 1 - len(some) // 50]
        cdef double width = high[0] - low[0], height = high[1] - low[1]
        cdef double side = sqrt(TRACKS_PER_CELL / count * width) * sqrt(height)
        side = max(side, max(width, height) / count)
        side = max(side, 1e-300) if width or height else 1      # its inverse must be finite
        self.left, self.bottom, self.cells_per_unit = low[0], low[1], 1 / side
        self.columns, self.rows = 1 + <int> (width / side), 1 + <int> (height / side)
        self.tracks, self.squares = np.empty((count, 4)), np.empty(count + 1)
        self.rank, self.found = np.empty(count, np.int32), np.empty(count + 1, np.int32)
        self.starts = np.zeros(self.columns * self.rows + 2, np.int32)
        self.radius = side * sqrt(NEIGHBOURS / M_PI / TRACKS_PER_CELL)
        with nogil:
            self.sort(xy, moves)
        self.probe(own)

    cdef inline int column_of(self, double x) noexcept nogil:
        return <int> min(max((x - self.left) * self.cells_per_unit, 0.), self.columns - 1.)

    cdef inline int row_of(self, double y) noexcept nogil:
        return <int> min(max((y - self.bottom) * self.cells_per_unit, 0.), self.rows - 1.)

    cdef void sort(self, const double[:, ::1] xy, const double[:, ::1] moves) noexcept nogil:
        cdef Py_ssize_t i, k
        for i in range(xy.shape[0]):
            self.rank[i] = self.row_of(xy[i, 1]) * self.columns + self.column_of(xy[i, 0])
            self.starts[self.rank[i] + 2] += 1
        for k in range(2, self.starts.shape[0]):
            self.starts[k] += self.starts[k - 1]
        for i in range(xy.shape[0]):
            k = self.starts[self.rank[i] + 1]
            self.starts[self.rank[i] + 1] += 1
            self.rank[i] = <int32_t> k
            self.tracks[k, 0], self.tracks[k, 1] = xy[i, 0], xy[i, 1]
            self.tracks[k, 2], self.tracks[k, 3] = moves[i, 0], moves[i, 1]

    cdef void probe(self, Py_ssize_t own):
        """Learns the usual radius and misfit at a few of the tracks."""
        cdef double[:, ::1] seen = np.zeros((2, PROBES))
        cdef Patch patch
        cdef Estimate[LANES] found
        cdef int k, lane, first = 0
        while first < PROBES:
            for lane in range(LANES):
                k = min(first + lane, PROBES - 1)
                seen[0, k] = self.gather_round(self.rank[k * own // PROBES], &patch, lane)
            fit(&patch, found, INFINITY)
            for lane in range(min(<int> LANES, PROBES - first)):
                seen[1, first + lane] = found[lane].misfit if patch.counts[lane] else 0
            first += LANES
        radius, misfit = np.sort(seen, axis=1)[:, PROBES // 2]
        self.radius, self.tolerated = radius or self.radius, TOLERATED * misfit
        self.spacing = self.radius * sqrt(M_PI / min(<Py_ssize_t> NEIGHBOURS, own))

    cdef inline int within(self, double x, double y, double reach, int skipped) noexcept nogil:
        cdef int first = self.column_of(x - reach), last = self.column_of(x + reach)
        cdef int row, k, count = 0
        cdef double dx, dy, square
        cdef const double* tracks = &self.tracks[0, 0]
        cdef double* squares = &self.squares[0]
        cdef int32_t* found = &self.found[0]
        cdef const int32_t* starts
        for row in range(self.row_of(y - reach), self.row_of(y + reach) + 1):
            starts = &self.starts[row * self.columns]
            for k in range(starts[first], starts[last + 1]):
                dx, dy = tracks[4 * k] - x, tracks[4 * k + 1] - y
                square = dx * dx + dy * dy
                squares[count], found[count] = square, k
                count += (square < reach * reach) & (k != skipped)
        return count

    cdef inline double narrowed(self, int count, double limit) noexcept nogil:
        """The square of a radius that holds just enough of the tracks found."""
        cdef double low = 0, trial
        cdef const double* squares = &self.squares[0]
        cdef int k, inside, below = 0, above = count, _attempt
        for _attempt in range(40):
            if above <= NEIGHBOURS + SLACK:
                break
            trial = low + (limit - low) * (NEIGHBOURS + SLACK / 2. - below) / (above - below)
            inside = 0
            for k in range(count):
                inside += squares[k] < trial
            if inside < NEIGHBOURS:
                low, below = trial, inside
            else:
                limit, above = trial, inside
        return limit

    cdef inline double gather(
        self, double x, double y, int skipped, Patch* patch, int lane
    ) noexcept nogil:
        """Returns the patch's radius, or 0 if there is none."""
        cdef double reach = 1.1 * self.radius, limit, scale, weight, nearest = INFINITY
        cdef int k, count, size = 0, wanted = min(<int> NEIGHBOURS, self.tracks.shape[0] - 1)
        cdef const double* tracks = &self.tracks[0, 0]
        cdef const double* squares = &self.squares[0]
        cdef const int32_t* found = &self.found[0]
        cdef const double* track
        patch.counts[lane] = 0
        if not (isfinite(x) and isfinite(y)):
            return 0
        count = self.within(x, y, reach, skipped)
        while count < wanted:
            reach *= 1.3
            if not 0 < reach < 1e4 * self.radius:
                return 0
            count = self.within(x, y, reach, skipped)
        limit = self.narrowed(count, reach * reach)
        scale = 1 / sqrt(limit)
        for k in range(count):
            track, weight = tracks + 4 * found[k], 1 - squares[k] * scale * scale
            put(
                &patch.tracks[size], lane,
                (track[0] - x) * scale, (track[1] - y) * scale, track + 2, weight * weight,
            )
            size += (weight > 0) & (size < ROOM - 1)
            nearest = min(nearest, squares[k])
        patch.counts[lane], self.nearest = size, sqrt(nearest)
        return sqrt(limit) if size else 0

    cdef double gather_round(self, int track, Patch* patch, int lane) noexcept nogil:
        return self.gather(self.tracks[track, 0], self.tracks[track, 1], track, patch, lane)

    def twin(self) -> Step:
        """For another thread: it has its own room to work in."""
        cdef Step other = Step.__new__(Step)
        other.tracks, other.starts, other.rank = self.tracks, self.starts, self.rank
        other.found, other.squares = np.empty_like(self.found), np.empty_like(self.squares)
        other.left, other.bottom, other.cells_per_unit = self.left, self.bottom, self.cells_per_unit
        other.columns, other.rows, other.tolerated = self.columns, self.rows, self.tolerated
        other.radius, other.spacing = self.radius, self.spacing
        return other

    def displacements(self, const double[:, ::1] xy) -> np.ndarray:
        """NaN where no track is near."""
        cdef double[:, ::1] out = np.full((xy.shape[0], 2), NAN)
        if xy.shape[0]:
            with nogil:
                self.displace(&xy[0, 0], xy.shape[0], &out[0, 0])
        return np.asarray(out)

    cdef void displace(self, const double* xy, Py_ssize_t count, double* out) noexcept nogil:
        """Poor fits wait for one another, since to improve one costs as much as to improve all."""
        cdef Patch patch, poor
        cdef Estimate[LANES] found
        cdef Py_ssize_t[LANES] rows
        cdef Py_ssize_t i, first = 0
        cdef int lane, waiting = 0
        while first < count:
            for lane in range(LANES):
                i = min(first + lane, count - 1)
                self.gather(xy[2 * i], xy[2 * i + 1], -1, &patch, lane)
                if not self.nearest < FURTHEST * self.spacing and not (
                    self.nearest < WIDEST_VOID * self.spacing and is_surrounded(&patch, lane)
                ):
                    patch.counts[lane] = 0
            fit(&patch, found, INFINITY)
            for lane in range(min(<Py_ssize_t> LANES, count - first)):
                i = first + lane
                if patch.counts[lane] and found[lane].misfit > self.tolerated:
                    copy_lane(&patch, lane, &poor, waiting)
                    rows[waiting], waiting = i, waiting + 1
                elif patch.counts[lane]:
                    out[2 * i], out[2 * i + 1] = found[lane].u, found[lane].v
                if waiting == LANES or waiting and i == count - 1:
                    improve(&poor, rows, waiting, self.tolerated, out)
                    waiting = 0
            first += LANES

    def room(self, const double[:, ::1] xy) -> np.ndarray:
        """The area that each track has near these places; 0 unless tracks lie all round."""
        cdef double[::1] out = np.zeros(xy.shape[0])
        cdef Patch patch
        cdef Py_ssize_t i
        cdef double radius
        with nogil:
            for i in range(xy.shape[0]):
                radius = self.gather(xy[i, 0], xy[i, 1], -1, &patch, 0)
                if radius and is_surrounded(&patch, 0) and self.nearest < FURTHEST * self.spacing:
                    out[i] = M_PI * radius * radius / patch.counts[0]
        return np.asarray(out)

    def predictions(self, const Py_ssize_t[::1] rows) -> np.ndarray:
        """For these tracks: the two components of the error with which the others predict each,
        and the root mean square of those others' displacements about their mean."""
        cdef double[:, ::1] out = np.full((rows.shape[0], 3), NAN)
        cdef Patch patch
        cdef Estimate[LANES] found
        cdef Py_ssize_t i, first = 0, count = rows.shape[0]
        cdef int lane
        with nogil:
            while first < count:
                for lane in range(LANES):
                    self.gather_round(self.rank[rows[min(first + lane, count - 1)]], &patch, lane)
                fit(&patch, found, self.tolerated)
                for lane in range(min(<Py_ssize_t> LANES, count - first)):
                    if patch.counts[lane]:
                        i = first + lane
                        out[i, 0] = self.tracks[self.rank[rows[i]], 2] - found[lane].u
                        out[i, 1] = self.tracks[self.rank[rows[i]], 3] - found[lane].v
                        out[i, 2] = spread(&patch, lane, found[lane])
                first += LANES
        return np.asarray(out)
