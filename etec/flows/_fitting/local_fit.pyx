"""One step of many tracks, as a displacement at any place among them: in a plane, in space, or on
a sphere about the origin, where each fit is made in the plane that touches it."""
cimport cython
from libc.math cimport INFINITY, M_PI, NAN, cbrt, isfinite, sqrt
from libc.stdint cimport int32_t

import numpy as np

from etec._base.avx2 cimport has_avx2
from etec._base.lanes cimport LANES, Lanes, Wide, each
from etec.flows._fitting.quadratic cimport ROOM, Estimate, Neighbour, Patch, fit_robustly, put

cdef enum:
    SLACK = 3           # neighbours more than are wanted
    PROBES = 25

FEWEST_TRACKS, FEWEST_IN_SPACE = 8, 16
cdef int[4] NEIGHBOURS = [0, 0, 16, 28]     # by the dimensions of the fit
cdef int[4] MOST = [0, 0, 31, ROOM - 1]
cdef double FURTHEST = 2        # spacings from a tracer to the nearest track, if all lie one way
cdef double WIDEST_VOID = 3.5   # and if they lie all round
cdef double TOLERATED = 5      # times the usual misfit, which is a square
cdef double TRACKS_PER_CELL = 2
cdef bint VECTORISED = has_avx2()


cdef struct Tangent:
    double axes[3][3]   # two in the plane that touches the sphere, and one outward
    double radius


cdef Wide fit_with_avx2(Patch* patch, Estimate* found, double tolerated) noexcept nogil:
    fit_robustly(patch, found, tolerated, 2)


cdef Wide fit_space_with_avx2(Patch* patch, Estimate* found, double tolerated) noexcept nogil:
    fit_robustly(patch, found, tolerated, 3)


cdef void fit(Patch* patch, Estimate* found, double tolerated, int dims) noexcept nogil:
    if VECTORISED and dims == 2:
        fit_with_avx2(patch, found, tolerated)
    elif VECTORISED:
        fit_space_with_avx2(patch, found, tolerated)
    elif dims == 2:
        fit_robustly(patch, found, tolerated, 2)
    else:
        fit_robustly(patch, found, tolerated, 3)


cdef inline void copy_lane(const Patch* source, int lane, Patch* patch, int place) noexcept nogil:
    cdef const double* values = each(&source.tracks[0].weight) + lane
    cdef int k
    patch.counts[place], patch.scales[place] = source.counts[lane], source.scales[lane]
    for k in range(source.counts[lane] * <int> (sizeof(Neighbour) // sizeof(Lanes))):
        each(&patch.tracks[0].weight)[k * LANES + place] = values[k * LANES]


cdef inline bint is_surrounded(const Patch* patch, int lane, int dims) noexcept nogil:
    """Whether each quadrant has a track; in space, as seen along each axis."""
    cdef int k, c, quadrants = 0, views = 1 if dims == 2 else 3
    cdef const Lanes* at
    for k in range(patch.counts[lane]):
        at = patch.tracks[k].at
        for c in range(views):
            quadrants |= 1 << (
                4 * c + (each(&at[c])[lane] > 0) + 2 * (each(&at[(c + 1) % 3])[lane] > 0)
            )
    return quadrants == (1 << 4 * views) - 1


cdef double spread(const Patch* patch, int lane, const Estimate* found, int dims) noexcept nogil:
    """The root mean square of the displacements about their mean."""
    cdef double[3] means = [0, 0, 0]
    cdef double off, own, weight, total = 0, square = 0
    cdef int k, c
    for k in range(patch.counts[lane]):
        weight, own = each(&patch.tracks[k].weight)[lane], 0
        for c in range(dims):
            off = each(&patch.tracks[k].move[c])[lane] - found.move[c]
            means[c], own = means[c] + weight * off, own + off * off
        total, square = total + weight, square + weight * own
    square -= dot(means, means) / total
    return sqrt(max(square, 0.) / total)


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline Tangent tangent_at(const double* place) noexcept nogil:
    """Its axes turn smoothly with the place, but at the south pole."""
    cdef Tangent found
    cdef int c
    found.radius = sqrt(dot(place, place))
    for c in range(3):
        found.axes[2][c] = place[c] / found.radius
    cdef double x = found.axes[2][0], y = found.axes[2][1], z = found.axes[2][2]
    cdef double across = x * x + y * y, inverse = 1 / (1 + z) if z > 0 else (1 - z) / across
    if z < 0 and not across:
        found.axes[0], found.axes[1] = [1, 0, 0], [0, -1, 0]
    else:
        found.axes[0] = [1 - x * x * inverse, -x * y * inverse, -x]
        found.axes[1] = [-x * y * inverse, 1 - y * y * inverse, -y]
    return found


cdef inline void lay_flat(const Tangent* tangent, double* at, double* move) noexcept nogil:
    """A track's offset keeps its length, so that the far side does not fold onto the near."""
    cdef double x = dot(at, tangent.axes[0]), y = dot(at, tangent.axes[1])
    cdef double factor = sqrt(dot(at, at) / (x * x + y * y + 1e-300))
    at[0], at[1] = x * factor, y * factor
    move[0], move[1] = dot(move, tangent.axes[0]), dot(move, tangent.axes[1])


@cython.final
cdef class Step:
    """The tracks, sorted into square cells. Those beyond the cells count as in the nearest."""

    cdef double[:, ::1] tracks      # the place, and the displacement
    cdef int32_t[::1] starts, rank, found
    cdef double[::1] squares
    cdef double[3] lows
    cdef int[3] cells
    cdef double cells_per_unit, tolerated, nearest
    cdef int width, dims            # of a place, and of a fit; 3 and 2 on a sphere
    cdef readonly double radius     # that usually holds the neighbours
    cdef readonly double spacing

    def __init__(
        self,
        const double[:, ::1] xy,
        const double[:, ::1] moves,
        Py_ssize_t own,
        bint on_sphere=False,
    ) -> None:
        """The first `own` rows are tracks, and the rest their periodic images. All are finite."""
        cdef Py_ssize_t count = xy.shape[0]
        self.width, self.dims = xy.shape[1], 2 if on_sphere else xy.shape[1]
        if np.shape(xy) != np.shape(moves) or not 2 + on_sphere <= self.width <= 3:
            raise ValueError("the steps have the wrong shape")
        if not (FEWEST_TRACKS <= own <= count):
            raise ValueError("too few tracks for a step")
        some = np.sort(np.asarray(xy)[:: 1 + count // 128], axis=0)
        low, high = some[len(some) // 50], some[len(some) - 1 - len(some) // 50]
        sides = [*(high - low).tolist(), 0][:3]
        cdef double side = sqrt(TRACKS_PER_CELL / count * sides[0]) * sqrt(sides[1])
        if self.width == 3:     # and no smaller than suits a sheet, or a line
            _thin, narrow, wide = sorted(sides)
            side = sqrt(TRACKS_PER_CELL / count * narrow) * sqrt(wide)
            side = max(side, cbrt(TRACKS_PER_CELL / count * _thin) * cbrt(narrow) * cbrt(wide))
        side = max(side, max(sides) / count)
        side = max(side, 1e-300) if any(sides) else 1      # its inverse must be finite
        self.lows, self.cells_per_unit = [*low.tolist(), 0][:3], 1 / side
        self.cells = [1 + int(length / side) for length in sides]
        self.tracks, self.squares = np.empty((count, 2 * self.width)), np.empty(count + 1)
        self.rank, self.found = np.empty(count, np.int32), np.empty(count + 1, np.int32)
        self.starts = np.zeros(self.cells[0] * self.cells[1] * self.cells[2] + 2, np.int32)
        self.radius = side * sqrt(NEIGHBOURS[2] / M_PI / TRACKS_PER_CELL)
        with nogil:
            self.sort(xy, moves)
        self.probe(own)

    cdef inline int cell_of(self, int axis, double at) noexcept nogil:
        at = (at - self.lows[axis]) * self.cells_per_unit
        return <int> min(max(at, 0.), self.cells[axis] - 1.)

    cdef void sort(self, const double[:, ::1] xy, const double[:, ::1] moves) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef int c
        for i in range(xy.shape[0]):
            k = self.cell_of(2, xy[i, 2]) * self.cells[1] if self.width == 3 else 0
            k = (k + self.cell_of(1, xy[i, 1])) * self.cells[0] + self.cell_of(0, xy[i, 0])
            self.rank[i] = <int32_t> k
            self.starts[k + 2] += 1
        for k in range(2, self.starts.shape[0]):
            self.starts[k] += self.starts[k - 1]
        for i in range(xy.shape[0]):
            k = self.starts[self.rank[i] + 1]
            self.starts[self.rank[i] + 1] += 1
            self.rank[i] = <int32_t> k
            for c in range(self.width):
                self.tracks[k, c], self.tracks[k, self.width + c] = xy[i, c], moves[i, c]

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
            fit(&patch, found, INFINITY, self.dims)
            for lane in range(min(<int> LANES, PROBES - first)):
                seen[1, first + lane] = found[lane].misfit if patch.counts[lane] else 0
            first += LANES
        radius, misfit = np.sort(seen, axis=1)[:, PROBES // 2]
        self.radius, self.tolerated = radius or self.radius, TOLERATED * misfit
        cdef double share = M_PI / min(<Py_ssize_t> NEIGHBOURS[self.dims], own)
        self.spacing = self.radius * (sqrt(share) if self.dims == 2 else cbrt(4 * share / 3))

    cdef inline int within(
        self, const double* at, double reach, int skipped, int width
    ) noexcept nogil:
        cdef int first = self.cell_of(0, at[0] - reach), last = self.cell_of(0, at[0] + reach)
        cdef int low = self.cell_of(1, at[1] - reach), high = self.cell_of(1, at[1] + reach)
        cdef int layer, row, k, count = 0, bottom = 0, top = 0
        cdef double dx, dy, dz, square, x = at[0], y = at[1], z = 0
        cdef const double* tracks = &self.tracks[0, 0]
        cdef double* squares = &self.squares[0]
        cdef int32_t* found = &self.found[0]
        cdef const int32_t* starts
        if width == 3:
            z, bottom, top = at[2], self.cell_of(2, at[2] - reach), self.cell_of(2, at[2] + reach)
        for layer in range(bottom, top + 1):
            for row in range(low, high + 1):
                starts = &self.starts[(layer * self.cells[1] + row) * self.cells[0]]
                for k in range(starts[first], starts[last + 1]):
                    dx, dy = tracks[2 * width * k] - x, tracks[2 * width * k + 1] - y
                    square = dx * dx + dy * dy
                    if width == 3:
                        dz = tracks[6 * k + 2] - z
                        square += dz * dz
                    squares[count], found[count] = square, k
                    count += (square < reach * reach) & (k != skipped)
        return count

    cdef inline double narrowed(self, int count, double limit, int wanted) noexcept nogil:
        """The square of a radius that holds just enough of the tracks found."""
        cdef double low = 0, trial
        cdef const double* squares = &self.squares[0]
        cdef int k, inside, below = 0, above = count, _attempt
        for _attempt in range(40):
            if above <= wanted + SLACK:
                break
            trial = low + (limit - low) * (wanted + SLACK / 2. - below) / (above - below)
            inside = 0
            for k in range(count):
                inside += squares[k] < trial
            if inside < wanted:
                low, below = trial, inside
            else:
                limit, above = trial, inside
        return limit

    cdef inline double gather_in(
        self, const double* at, int skipped, Patch* patch, int lane, int width, int dims
    ) noexcept nogil:
        cdef double reach = 1.1 * self.radius, limit, scale, weight, nearest = INFINITY
        cdef int k, c, count, size = 0, wanted = min(NEIGHBOURS[dims], self.tracks.shape[0] - 1)
        cdef const double* tracks = &self.tracks[0, 0]
        cdef const double* squares = &self.squares[0]
        cdef const int32_t* found = &self.found[0]
        cdef const double* track
        cdef double[3] offset, move
        cdef Tangent tangent
        patch.counts[lane] = 0
        if not (isfinite(at[0]) and isfinite(at[1]) and isfinite(at[width - 1])):
            return 0
        count = self.within(at, reach, skipped, width)
        while count < wanted:
            reach *= 1.3 if dims == 2 else 1.15
            if not 0 < reach < 1e4 * self.radius:
                return 0
            count = self.within(at, reach, skipped, width)
        limit = self.narrowed(count, reach * reach, NEIGHBOURS[dims])
        scale = patch.scales[lane] = 1 / sqrt(limit)
        if dims < width:
            tangent = tangent_at(at)
        for k in range(count):
            track, weight = tracks + 2 * width * found[k], 1 - squares[k] * scale * scale
            for c in range(width):
                offset[c], move[c] = (track[c] - at[c]) * scale, track[width + c]
            if dims < width:
                lay_flat(&tangent, offset, move)
            put(&patch.tracks[size], lane, offset, move, weight * weight, dims)
            size += (weight > 0) & (size < MOST[dims])
            nearest = min(nearest, squares[k])
        patch.counts[lane], self.nearest = size, sqrt(nearest)
        return sqrt(limit) if size else 0

    cdef double gather(self, const double* at, int skipped, Patch* patch, int lane) noexcept nogil:
        """Returns the patch's radius, or 0 if there is none."""
        if self.width == 2:
            return self.gather_in(at, skipped, patch, lane, 2, 2)
        if self.dims == 2:
            return self.gather_in(at, skipped, patch, lane, 3, 2)
        return self.gather_in(at, skipped, patch, lane, 3, 3)

    cdef double gather_round(self, int track, Patch* patch, int lane) noexcept nogil:
        return self.gather(&self.tracks[track, 0], track, patch, lane)

    cdef require_places(self, xy):
        if xy.shape[1] != self.width:
            raise ValueError("the places have the wrong shape")

    def twin(self) -> Step:
        """For another thread: it has its own room to work in."""
        cdef Step other = Step.__new__(Step)
        other.tracks, other.starts, other.rank = self.tracks, self.starts, self.rank
        other.found, other.squares = np.empty_like(self.found), np.empty_like(self.squares)
        other.lows, other.cells, other.cells_per_unit = self.lows, self.cells, self.cells_per_unit
        other.width, other.dims, other.tolerated = self.width, self.dims, self.tolerated
        other.radius, other.spacing = self.radius, self.spacing
        return other

    def displacements(self, const double[:, ::1] xy, double[:, :, ::1] slopes=None) -> np.ndarray:
        """NaN where no track is near. `slopes` takes the derivative of each component by each
        coordinate; on a sphere, only along it."""
        self.require_places(xy)
        if slopes is not None and np.shape(slopes) != (xy.shape[0], self.width, self.width):
            raise ValueError("the slopes have the wrong shape")
        cdef double[:, ::1] out = np.full((xy.shape[0], self.width), NAN)
        cdef double* room = NULL
        if xy.shape[0] and slopes is not None:
            room = &slopes[0, 0, 0]
        if xy.shape[0]:
            with nogil:
                self.displace(&xy[0, 0], xy.shape[0], &out[0, 0], room)
        return np.asarray(out)

    cdef inline void report(
        self,
        const Estimate* found,
        double scale,
        const double* xy,
        Py_ssize_t row,
        double* out,
        double* slopes,
    ) noexcept nogil:
        cdef int c, k, i, j, width = self.width
        cdef Tangent tangent
        cdef double drop
        out += width * row
        if self.dims == width:
            for c in range(width):
                out[c] = found.move[c]
                for k in range(width if slopes else 0):
                    slopes[(row * width + c) * width + k] = found.slopes[c][k] * scale
            return
        tangent = tangent_at(xy + 3 * row)
        drop = tangent.radius ** 2 - found.move[0] ** 2 - found.move[1] ** 2
        drop = sqrt(max(drop, 0.)) - tangent.radius
        for c in range(3):
            out[c] = found.move[0] * tangent.axes[0][c] + found.move[1] * tangent.axes[1][c]
            out[c] += drop * tangent.axes[2][c]
            for k in range(3 if slopes else 0):
                slopes[9 * row + 3 * c + k] = 0
                for i in range(2):
                    for j in range(2):
                        slopes[9 * row + 3 * c + k] += (
                            scale * found.slopes[i][j] * tangent.axes[i][c] * tangent.axes[j][k]
                        )

    cdef void displace(
        self, const double* xy, Py_ssize_t count, double* out, double* slopes
    ) noexcept nogil:
        """Poor fits wait for one another, since to improve one costs as much as to improve all."""
        cdef Patch patch, poor
        cdef Estimate[LANES] found, better
        cdef Py_ssize_t[LANES] rows
        cdef Py_ssize_t i, first = 0
        cdef int k, lane, waiting = 0
        while first < count:
            for lane in range(LANES):
                self.gather(xy + self.width * min(first + lane, count - 1), -1, &patch, lane)
                if not self.nearest < FURTHEST * self.spacing and not (
                    self.nearest < WIDEST_VOID * self.spacing
                    and is_surrounded(&patch, lane, self.dims)
                ):
                    patch.counts[lane] = 0
            fit(&patch, found, INFINITY, self.dims)
            for lane in range(min(<Py_ssize_t> LANES, count - first)):
                i = first + lane
                if patch.counts[lane] and found[lane].misfit > self.tolerated:
                    copy_lane(&patch, lane, &poor, waiting)
                    rows[waiting], waiting = i, waiting + 1
                elif patch.counts[lane]:
                    self.report(&found[lane], patch.scales[lane], xy, i, out, slopes)
                if waiting == LANES or waiting and i == count - 1:
                    for k in range(waiting, LANES):
                        poor.counts[k] = 0
                    fit(&poor, better, self.tolerated, self.dims)
                    for k in range(waiting):
                        self.report(&better[k], poor.scales[k], xy, rows[k], out, slopes)
                    waiting = 0
            first += LANES

    def room(self, const double[:, ::1] xy) -> np.ndarray:
        """The area, or in proportion the volume, that each track has near these places; 0 unless
        tracks lie all round."""
        self.require_places(xy)
        cdef double[::1] out = np.zeros(xy.shape[0])
        cdef Patch patch
        cdef Py_ssize_t i
        cdef double radius
        with nogil:
            for i in range(xy.shape[0]):
                radius = self.gather(&xy[i, 0], -1, &patch, 0)
                if radius and self.nearest < FURTHEST * self.spacing:
                    out[i] = M_PI * radius * radius / patch.counts[0]
                    out[i] *= radius if self.dims == 3 else 1
                    out[i] *= is_surrounded(&patch, 0, self.dims)
        return np.asarray(out)

    def predictions(self, const Py_ssize_t[::1] rows) -> np.ndarray:
        """For these tracks: the components of the error with which the others predict each, and
        the root mean square of those others' displacements about their mean."""
        cdef double[:, ::1] out = np.full((rows.shape[0], self.dims + 1), NAN)
        cdef Patch patch
        cdef Estimate[LANES] found
        cdef Py_ssize_t i, first = 0, count = rows.shape[0]
        cdef int lane, c
        cdef const double* track
        cdef Tangent tangent
        with nogil:
            while first < count:
                for lane in range(LANES):
                    self.gather_round(self.rank[rows[min(first + lane, count - 1)]], &patch, lane)
                fit(&patch, found, self.tolerated, self.dims)
                for lane in range(min(<Py_ssize_t> LANES, count - first)):
                    i = first + lane
                    if not patch.counts[lane]:
                        continue
                    track = &self.tracks[self.rank[rows[i]], 0]
                    if self.dims < self.width:
                        tangent = tangent_at(track)
                    for c in range(self.dims):
                        out[i, c] = track[self.width + c]
                        if self.dims < self.width:
                            out[i, c] = dot(track + 3, tangent.axes[c])
                        out[i, c] -= found[lane].move[c]
                    out[i, self.dims] = spread(&patch, lane, &found[lane], self.dims)
                first += LANES
        return np.asarray(out)
