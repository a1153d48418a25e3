"""How tracks turn round each other, and round a common centre."""
cimport cython
from libc.math cimport INFINITY, M_PI, atan2, cos, fabs, sqrt

import numpy as np

cdef double ROUNDING = 1.5 * 2.0 ** 52  # adding it leaves a whole number
cdef double WANDER = 3  # a member's furthest from the centre, against how near it keeps or starts
cdef int ROUNDS = 4

cdef struct Space:
    bint in_box, in_degrees
    double[2][2] periods, dual
    double curving  # 1 / diameter squared, if the plane is a sphere's stereographic map; or 0

cdef struct Gap:
    double x, y

cdef struct Orbit:
    double turns
    double furthest, nearest  # squares


cdef Space space_of(plane):
    cdef Space space
    space.in_box, space.in_degrees = plane.box is not None, plane.in_degrees
    space.curving = plane.sphere.diameter ** -2 if plane.sphere else 0
    if space.in_box:
        space.periods, space.dual = plane.box.short[:2].tolist(), plane.box.dual.tolist()
    return space


cdef inline Gap times(Gap a, Gap b) noexcept nogil:
    """As complex numbers."""
    return Gap(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x)


cdef inline Gap untwist(const Space* space, const double* a, const double* b) noexcept nogil:
    """1 / (1 + conj(a) b), for complex numbers in diameters."""
    cdef double x = 1 + space.curving * (a[0] * b[0] + a[1] * b[1])
    cdef double y = space.curving * (a[1] * b[0] - a[0] * b[1]), inverse = 1 / (x * x + y * y)
    return Gap(x * inverse, y * inverse)


cdef inline Gap carried(
    const Space* space, Gap axes, const double* a, const double* b
) noexcept nogil:
    """Turns are counted against axes that go from a to b on the sphere without turning."""
    cdef Gap half = untwist(space, a, b)
    cdef double inverse = 1 / (half.x * half.x + half.y * half.y)
    return times(axes, times(half, Gap(half.x * inverse, half.y * inverse)))


cdef inline Gap between(const Space* space, const double* one, const double* other) noexcept nogil:
    """In a box, the shortest. On a sphere, as on the map that has its centre at `one`."""
    cdef Gap gap = Gap(other[0] - one[0], other[1] - one[1])
    cdef double a, b
    if space.curving:
        return times(gap, untwist(space, one, other))
    if space.in_box:
        a = (gap.x * space.dual[0][0] + gap.y * space.dual[1][0] + ROUNDING) - ROUNDING
        b = (gap.x * space.dual[0][1] + gap.y * space.dual[1][1] + ROUNDING) - ROUNDING
        gap.x -= a * space.periods[0][0] + b * space.periods[1][0]
        gap.y -= a * space.periods[0][1] + b * space.periods[1][1]
    return gap


cdef inline double angle_of(Gap gap) noexcept nogil:
    """In turns, since it was last along the x axis."""
    return atan2(fabs(gap.y), -gap.x if gap.y < 0 else gap.x) / (2 * M_PI)


cdef inline double axis_passed(Gap before, Gap gap) noexcept nogil:
    if (gap.y < 0) == (before.y < 0):
        return 0
    return 0.5 if before.x * gap.y > before.y * gap.x else -0.5


def follow_edges(const double[:, :, ::1] frames, const Py_ssize_t[:, ::1] edges, plane):
    """The turns of each edge, counterclockwise, and the largest square of its length."""
    if not (frames.shape[0] and frames.shape[2] == edges.shape[1] == 2):
        raise ValueError("the frames or the edges have the wrong shape")
    if edges.shape[0] and not 0 <= np.min(edges) <= np.max(edges) < frames.shape[1]:
        raise ValueError("an edge names no point")
    found = np.zeros((2, edges.shape[0]))
    cdef double[:, ::1] sums = found
    cdef Space space = space_of(plane)
    cdef Py_ssize_t a, b, first, i, k = 0, last = frames.shape[0] - 1
    cdef Gap before, gap, axes
    cdef double turns, square
    with nogil:
        for first in range(0, last, 8):  # as many frames as stay in the cache
            for i in range(edges.shape[0]):
                a, b = edges[i, 0], edges[i, 1]
                gap = between(&space, &frames[first, a, 0], &frames[first, b, 0])
                turns, square, axes = sums[0, i], sums[1, i], Gap(1, 0)
                if space.curving or not first:
                    turns -= angle_of(gap)
                for k in range(first + 1, min(first + 8, last) + 1):
                    before, gap = gap, between(&space, &frames[k, a, 0], &frames[k, b, 0])
                    if space.curving:
                        axes = carried(&space, axes, &frames[k - 1, a, 0], &frames[k, a, 0])
                        gap = times(gap, axes)
                    turns += axis_passed(before, gap)
                    square = max(square, gap.x * gap.x + gap.y * gap.y)
                if space.curving or k == last:
                    turns += angle_of(gap)
                sums[0, i], sums[1, i] = turns, square
    return found


@cython.final
cdef class Grower:
    """Of (tracks, frames, 2) paths, and their neighbours at the start as a sparse array's rows."""

    cdef const double[:, :, ::1] paths
    cdef const int[::1] starts, neighbours
    cdef unsigned char[::1] is_taken
    cdef Py_ssize_t[::1] queue, seen
    cdef double[:, ::1] results  # for each in the queue: its turns, and its furthest
    cdef Py_ssize_t visit
    cdef double middle  # a track that stays so near is a member, though it may not go round
    cdef Space space

    def __init__(self, paths, graph, is_taken, plane) -> None:
        self.paths, self.is_taken, self.space = paths, is_taken, space_of(plane)
        if not (graph.shape == (len(is_taken),) * 2 == (len(paths),) * 2 and paths.shape[2] == 2):
            raise ValueError("the paths do not fit the graph")
        self.starts, self.neighbours = graph.indptr.astype(np.intc), graph.indices.astype(np.intc)
        self.queue, self.seen = np.zeros((2, len(paths)), np.intp)
        self.results = np.zeros((len(paths), 2))

    cdef Orbit orbit(self, const double* centre, Py_ssize_t track, double core) noexcept nogil:
        """It gives up on a track as soon as that wanders from where it starts."""
        cdef const double* path = &self.paths[track, 0, 0]
        cdef Orbit found = Orbit(0, 0, 0)
        cdef Gap before, gap = Gap(0, 0), axes = Gap(1, 0)
        cdef double square, inverses = 0, first = 0, limit = INFINITY
        cdef Py_ssize_t k, frames = self.paths.shape[1]
        for k in range(frames):
            before, gap = gap, between(&self.space, centre + 2 * k, path + 2 * k)
            if self.space.in_degrees:
                gap.x *= cos(centre[2 * k + 1] * (M_PI / 180))
            if self.space.curving and k:
                axes = carried(&self.space, axes, centre + 2 * k - 2, centre + 2 * k)
                gap = times(gap, axes)
            square = gap.x * gap.x + gap.y * gap.y
            if k == 0:
                first, limit = square, WANDER * WANDER * max(square, core * core)
            elif square > limit:
                return Orbit(0, INFINITY, 0)
            found.turns += axis_passed(before, gap) if k else -angle_of(gap)
            found.furthest, inverses = max(found.furthest, square), inverses + 1 / (square + 1e-300)
        return Orbit(found.turns + angle_of(gap), found.furthest, min(first, frames / inverses))

    cdef void find_centre(self, double* centre, Py_ssize_t count, int sense) noexcept nogil:
        """Of the first so many in the queue. Those that turn most count most."""
        cdef const double* anchor = &self.paths[self.queue[0], 0, 0]
        cdef Py_ssize_t i, k, size = 2 * self.paths.shape[1]
        cdef double weight, total = 0
        cdef double[2] back
        cdef Gap gap
        for k in range(size):
            centre[k] = 0
        for i in range(count):
            weight = max(sense * self.results[i, 0], 1) ** 2
            total += weight
            for k in range(0, size, 2):
                gap = between(&self.space, anchor + k, &self.paths[self.queue[i], 0, 0] + k)
                centre[k] += weight * gap.x
                centre[k + 1] += weight * gap.y
        for k in range(0, size, 2):
            back[0], back[1] = -anchor[k], -anchor[k + 1]
            centre[k], centre[k + 1] = centre[k] / total, centre[k + 1] / total
            gap = Gap(anchor[k] + centre[k], anchor[k + 1] + centre[k + 1])
            if self.space.curving:
                gap = between(&self.space, back, centre + k)
            centre[k], centre[k + 1] = gap.x, gap.y

    cdef Py_ssize_t admit(
        self, const double* centre, Py_ssize_t track, Py_ssize_t count, int sense, double core
    ) noexcept nogil:
        if self.is_taken[track] or self.seen[track] == self.visit:
            return count
        self.seen[track] = self.visit
        cdef Orbit orbit = self.orbit(centre, track, core)
        if orbit.furthest >= WANDER * WANDER * max(orbit.nearest, core * core):
            return count
        if not (sense * orbit.turns > 1 or orbit.furthest < max(core, self.middle) ** 2):
            return count
        self.queue[count] = track
        self.results[count, 0], self.results[count, 1] = orbit.turns, sqrt(orbit.furthest)
        return count + 1

    cdef require_tracks(self, tracks):
        if not 0 <= min(tracks) <= max(tracks) < self.queue.shape[0]:
            raise ValueError("there is no such track")

    def grow(self, list seed, int sense, double core):
        """The members give a centre, and their neighbours that go round it and stay by it join.
        Returns the members, their turns and furthest, and the centre's path. A distance under
        `core` counts as that."""
        self.require_tracks(seed)
        path = np.empty((self.paths.shape[1], 2))
        cdef double[:, ::1] view = path
        cdef double* centre = &view[0, 0]
        cdef Py_ssize_t i, k, before, count = min(len(seed), self.queue.shape[0])
        cdef int _round
        for i in range(count):
            self.queue[i], self.results[i, 0], self.results[i, 1] = seed[i], 0, 0
        for _round in range(ROUNDS):
            if count < 3:
                break
            self.find_centre(centre, count, sense)
            self.visit, self.middle = self.visit + 1, 0
            for i in range(count):
                self.middle += self.results[i, 1] / (2 * count)
            before, count = count, 0
            for i in range(before):
                count = self.admit(centre, self.queue[i], count, sense, core)
            i = 0
            while i < count:
                for k in range(self.starts[self.queue[i]], self.starts[self.queue[i] + 1]):
                    count = self.admit(centre, self.neighbours[k], count, sense, core)
                i += 1
            if count == before and _round:
                break
        return np.array(self.queue[:count]), np.array(self.results[:count]), path

    def turns_round(self, const double[:, ::1] centre, tracks):
        if np.shape(centre) != (self.paths.shape[1], 2):
            raise ValueError("the centre's path has the wrong shape")
        self.require_tracks(tracks)
        return [self.orbit(&centre[0, 0], track, INFINITY).turns for track in tracks]
