"""One step of many tracks, as a displacement at any place among them."""
cimport cython
from libc.math cimport INFINITY, M_PI, NAN, isfinite, sqrt
from libc.stdint cimport int32_t

import numpy as np

from etec.flows._quadratic cimport ROOM, Fit, Patch, fit_patch, fit_robustly

cdef enum:
    NEIGHBOURS = 16     # or a few more
    SLACK = 3
    PROBES = 25

FEWEST_TRACKS = 8
cdef double FURTHEST = 2        # spacings from a tracer to the nearest track, if all lie one way
cdef double WIDEST_VOID = 3.5   # and if they lie all round
cdef double TOLERATED = 5      # times the usual misfit, which is a square
cdef double TRACKS_PER_CELL = 2


cdef inline bint is_surrounded(const Patch* patch) noexcept nogil:
    cdef int k, quadrants = 0
    for k in range(patch.count):
        quadrants |= 1 << ((patch.x[k] > 0) + 2 * (patch.y[k] > 0))
    return quadrants == 15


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
        side = max(side, max(width, height) / count) or 1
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
        cdef Fit fit
        cdef int k, track
        for k in range(PROBES):
            track = self.rank[k * own // PROBES]
            seen[0, k] = self.gather(self.tracks[track, 0], self.tracks[track, 1], track, &patch)
            if seen[0, k]:
                fit_patch(&patch, &fit)
                seen[1, k] = fit.misfit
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

    cdef inline double gather(self, double x, double y, int skipped, Patch* patch) noexcept nogil:
        """Returns the patch's radius, or 0 if there is none."""
        cdef double reach = 1.1 * self.radius, limit, scale, weight
        cdef int k, count, size = 0, wanted = min(<int> NEIGHBOURS, self.tracks.shape[0] - 1)
        cdef const double* track
        if not (isfinite(x) and isfinite(y)):
            return 0
        count = self.within(x, y, reach, skipped)
        while count < wanted:
            reach *= 1.3
            if not 0 < reach < 1e4 * self.radius:
                return 0
            count = self.within(x, y, reach, skipped)
        limit = self.narrowed(count, reach * reach)
        scale, self.nearest = 1 / sqrt(limit), INFINITY
        for k in range(count):
            track, weight = &self.tracks[self.found[k], 0], 1 - self.squares[k] * scale * scale
            patch.x[size], patch.y[size] = (track[0] - x) * scale, (track[1] - y) * scale
            patch.u[size], patch.v[size], patch.weight[size] = track[2], track[3], weight * weight
            size += (weight > 0) & (size < ROOM - 1)
            self.nearest = min(self.nearest, self.squares[k])
        patch.count, self.nearest = size, sqrt(self.nearest)
        return sqrt(limit) if size else 0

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
        cdef Patch patch
        cdef Fit fit
        cdef Py_ssize_t i
        cdef double furthest
        with nogil:
            for i in range(xy.shape[0]):
                if self.gather(xy[i, 0], xy[i, 1], -1, &patch):
                    furthest = WIDEST_VOID if is_surrounded(&patch) else FURTHEST
                    if self.nearest < furthest * self.spacing:
                        fit_robustly(&patch, &fit, self.tolerated)
                        out[i, 0], out[i, 1] = fit.u[0], fit.v[0]
        return np.asarray(out)

    def room(self, const double[:, ::1] xy) -> np.ndarray:
        """The area that each track has near these places; 0 unless tracks lie all round."""
        cdef double[::1] out = np.zeros(xy.shape[0])
        cdef Patch patch
        cdef Py_ssize_t i
        cdef double radius
        with nogil:
            for i in range(xy.shape[0]):
                radius = self.gather(xy[i, 0], xy[i, 1], -1, &patch)
                if radius and is_surrounded(&patch) and self.nearest < FURTHEST * self.spacing:
                    out[i] = M_PI * radius * radius / patch.count
        return np.asarray(out)

    def predictions(self, const Py_ssize_t[::1] rows) -> np.ndarray:
        """For these tracks: the two components of the error with which the others predict each,
        and the root mean square of those others' displacements about their mean."""
        cdef double[:, ::1] out = np.full((rows.shape[0], 3), NAN)
        cdef Patch patch
        cdef Fit fit
        cdef Py_ssize_t i
        cdef int k, track
        cdef double u, v, total, mean_u, mean_v, square
        with nogil:
            for i in range(rows.shape[0]):
                track = self.rank[rows[i]]
                if not self.gather(self.tracks[track, 0], self.tracks[track, 1], track, &patch):
                    continue
                fit_robustly(&patch, &fit, self.tolerated)
                total = mean_u = mean_v = square = 0
                for k in range(patch.count):
                    u, v = patch.u[k] - fit.u[0], patch.v[k] - fit.v[0]
                    total += patch.weight[k]
                    mean_u, mean_v = mean_u + patch.weight[k] * u, mean_v + patch.weight[k] * v
                    square += patch.weight[k] * (u * u + v * v)
                square -= (mean_u * mean_u + mean_v * mean_v) / total
                out[i, 0] = self.tracks[track, 2] - fit.u[0]
                out[i, 1] = self.tracks[track, 3] - fit.v[0]
                out[i, 2] = sqrt(max(square, 0.) / total)
        return np.asarray(out)
