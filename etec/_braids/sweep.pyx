"""The crossings of points projected on a line, in order of time.

An insertion sort of each frame finds the pairs that cross, and then they are sorted by time.
Those whose times floating point cannot tell apart make a cluster. If its strands pass clear of
each other, any order gives the same braid. If not, the order is found exactly.
"""
cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, qsort, realloc
from libc.string cimport memcpy, memset

import numpy as np

from etec._braids.projection cimport Step, ends_before, exact_sense, order_of_crossings
from etec._kernel.exact.polynomial cimport free_blocks

cdef double ROUNDING = 2.0 ** -52
cdef double TINY = 1e-290
cdef Py_ssize_t BATCH = 2 ** 16  # letters, and points
cdef Py_ssize_t FEW = 24

cdef struct Crossing:
    double low, high, share  # of the step
    int32_t left, right
    int32_t number           # in the order found
    int32_t sign


class TooManyError(Exception):
    pass


cdef int by_time(const void* one, const void* other) noexcept nogil:
    cdef double a = (<const Crossing*> one).low, b = (<const Crossing*> other).low
    return (a > b) - (a < b) or by_number(one, other)


cdef int by_number(const void* one, const void* other) noexcept nogil:
    return (<const Crossing*> one).number - (<const Crossing*> other).number


@cython.final
cdef class Sweep:
    """From a first frame, the keys of its points, and the direction of the line."""

    cdef Step step
    cdef double[:, ::1] latest, along
    cdef const int64_t[::1] keys
    cdef int32_t[::1] ranks, places
    cdef double[::1] sorted_along
    cdef double[2] errors  # in `along`, at the start and the end of the step
    cdef Crossing* found
    cdef Crossing* ordered
    cdef int32_t* buckets
    cdef Py_ssize_t count, room, most
    cdef readonly int64_t collisions
    cdef readonly tuple first_collision  # two points, and the time

    def __init__(self, first, keys, double cosine, double sine, Py_ssize_t most) -> None:
        """`most` is the most crossings that one step may have."""
        self.latest, self.keys, self.most = np.array(first, float), keys, min(most, 2 ** 30)
        if np.shape(self.latest) != (len(keys), 2) or not len(keys):
            raise ValueError("the frame does not fit the keys")
        self.along, self.sorted_along = np.zeros((2, len(keys))), np.zeros(len(keys))
        self.step.keys, self.step.cosine, self.step.sine = &self.keys[0], cosine, sine
        self.step.frames[0] = self.step.frames[1] = &self.latest[0, 0]
        self.project()
        self.ranks = np.lexsort((-np.asarray(first)[:, 1], self.along[1])).astype(np.int32)
        self.sort_frame(False)
        self.places = np.argsort(self.ranks).astype(np.int32)

    def __dealloc__(self):
        free(self.found)
        free(self.ordered)
        free(self.buckets)
        free_blocks(self.step.arena.block)

    @property
    def order(self):
        """The points from left to right."""
        return np.array(self.ranks)

    cdef void project(self) noexcept nogil:
        cdef const double* xy = self.step.frames[1]
        cdef double x, y, largest = 0
        cdef Py_ssize_t i
        for i in range(self.along.shape[1]):
            x, y = self.step.cosine * xy[2 * i], self.step.sine * xy[2 * i + 1]
            self.along[0, i], self.along[1, i] = self.along[1, i], x + y
            largest = max(largest, fabs(x) + fabs(y))
        self.errors[0] = self.errors[1]
        self.errors[1] = 0 if self.step.sine == 0 else 4 * ROUNDING * largest + TINY

    cdef inline bint is_before(self, int32_t one, int32_t other) noexcept nogil:
        """At the end of the step, where they are too near along the line to tell."""
        cdef const double* xy = self.step.frames[1]
        if self.step.sine != 0:
            return ends_before(&self.step, one, other)
        if xy[2 * one + 1] != xy[2 * other + 1]:
            return xy[2 * one + 1] > xy[2 * other + 1]
        return self.keys[one] > self.keys[other]

    cdef int make_room(self) except -1 nogil:
        if self.room >= self.most:
            with gil:
                raise TooManyError()
        cdef Py_ssize_t room = min(2 * self.room + 1024, self.most)
        cdef void* found = realloc(self.found, room * sizeof(Crossing))
        self.found = <Crossing*> found if found else self.found
        cdef void* ordered = realloc(self.ordered, room * sizeof(Crossing))
        self.ordered = <Crossing*> ordered if ordered else self.ordered
        cdef void* buckets = realloc(self.buckets, (room + 2) * sizeof(int32_t))
        self.buckets = <int32_t*> buckets if buckets else self.buckets
        if not (found and ordered and buckets):
            raise MemoryError()
        self.room = room
        return 0

    cdef int sort_frame(self, bint noting) except -1 nogil:
        cdef double* along = &self.sorted_along[0]
        cdef int32_t* ranks = &self.ranks[0]
        cdef double own, error = self.errors[1]
        cdef Py_ssize_t i, k
        cdef int32_t point
        self.count = 0
        for i in range(self.ranks.shape[0]):
            point, k = ranks[i], i
            own = self.along[1, point]
            while k and own - along[k - 1] <= error:
                if own - along[k - 1] >= -error and self.is_before(ranks[k - 1], point):
                    break
                if noting:
                    if self.count == self.room:
                        self.make_room()
                    self.found[self.count].left, self.found[self.count].right = ranks[k - 1], point
                    self.count += 1
                along[k], ranks[k] = along[k - 1], ranks[k - 1]
                k -= 1
            along[k], ranks[k] = own, point
        return 0

    cdef inline double turn_of(self, const Crossing* crossing, double* speed) noexcept nogil:
        """The cross product of the gap at the start and at the end, brought nearer to 0 by its
        error. `speed` is at least that of one point against the other."""
        cdef const double* start = self.step.frames[0]
        cdef const double* end = self.step.frames[1]
        cdef Py_ssize_t i = 2 * crossing.left, j = 2 * crossing.right
        cdef double x0 = start[j] - start[i], y0 = start[j + 1] - start[i + 1]
        cdef double x1 = end[j] - end[i], y1 = end[j + 1] - end[i + 1]
        cdef double turn = x0 * y1 - y0 * x1
        cdef double error = 4 * ROUNDING * (fabs(x0 * y1) + fabs(y0 * x1)) + TINY
        speed[0] = fabs(x1 - x0) + fabs(y1 - y0) + 2 * ROUNDING * (fabs(x0) + fabs(y0))
        return turn * (1 - error / fabs(turn)) if fabs(turn) > error else 0

    cdef inline bint describe(self, Crossing* crossing) noexcept nogil:
        """Returns whether the two points meet between the frames."""
        cdef int32_t i = crossing.left, j = crossing.right
        cdef double before = max(self.along[0, j] - self.along[0, i], 0.0)
        cdef double after = max(self.along[1, i] - self.along[1, j], 0.0)
        cdef double speed, error = self.errors[0] + self.errors[1]
        if before + after == 0 and self.step.sine == 0:  # then the tilt decides
            before = self.step.frames[0][2 * i + 1] - self.step.frames[0][2 * j + 1]
            after = self.step.frames[1][2 * j + 1] - self.step.frames[1][2 * i + 1]
        if before + after > 4 * error:
            crossing.share = before / (before + after)
            error = 4 * error / (before + after) if error else 0
            error += 4 * ROUNDING * crossing.share + TINY
        else:
            crossing.share, error = 0.5, 0.5
        crossing.low, crossing.high = max(crossing.share - error, 0.0), crossing.share + error
        cdef double turn = self.turn_of(crossing, &speed)
        crossing.sign = (turn < 0) - (turn > 0)
        if crossing.sign == 0:
            crossing.sign = -exact_sense(&self.step, i, j, False)
        if crossing.sign != 0:
            return False
        crossing.sign = -exact_sense(&self.step, i, j, True)
        return not (self.coincide(0, i, j) or self.coincide(1, i, j))

    cdef inline bint coincide(self, int frame, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef const double* xy = self.step.frames[frame]
        return xy[2 * i] == xy[2 * j] and xy[2 * i + 1] == xy[2 * j + 1]

    cdef Py_ssize_t describe_all(self, Crossing* collision) noexcept nogil:
        """Returns how many pairs meet, of which `collision` becomes the first."""
        cdef Py_ssize_t k, met = 0
        cdef int32_t i, j
        for k in range(1, self.ranks.shape[0]):
            i, j = self.ranks[k - 1], self.ranks[k]
            if self.coincide(1, i, j) and not self.coincide(0, i, j):
                met, collision.left, collision.right = met + 1, i, j
        collision.share = 1
        for k in range(self.count):
            self.found[k].number = k
            if self.describe(&self.found[k]):
                met += 1
                if self.found[k].share <= collision.share:
                    collision[0] = self.found[k]
        return met

    cdef void sort_by_time(self) noexcept nogil:
        cdef Py_ssize_t i, k, count = self.count, start = 0
        cdef int32_t* ends = self.buckets
        cdef Crossing moved
        memset(ends, 0, (count + 2) * sizeof(int32_t))
        for i in range(count):
            ends[<Py_ssize_t> (self.found[i].low * count) + 1] += 1
        for k in range(count + 1):
            ends[k + 1] += ends[k]
        for i in range(count):
            k = <Py_ssize_t> (self.found[i].low * count)
            self.ordered[ends[k]] = self.found[i]
            ends[k] += 1
        for k in range(count + 1):
            if ends[k] - start > FEW:
                qsort(self.ordered + start, ends[k] - start, sizeof(Crossing), by_time)
            start = ends[k]
        for i in range(1, count):
            if self.ordered[i].low < self.ordered[i - 1].low:
                moved, k = self.ordered[i], i
                while k and moved.low < self.ordered[k - 1].low:
                    self.ordered[k] = self.ordered[k - 1]
                    k -= 1
                self.ordered[k] = moved

    cdef bint are_clear(self, Crossing* cluster, Py_ssize_t count, double time) noexcept nogil:
        """Whether each pair crosses too far apart to change, in this time, which is higher."""
        cdef double speed, turn
        cdef Py_ssize_t i
        for i in range(count):
            turn = fabs(self.turn_of(&cluster[i], &speed))
            if not 4 * speed * speed * time + TINY < turn < INFINITY:
                return False
        return True

    cdef void sort_exactly(self, Crossing* cluster, Py_ssize_t count) noexcept nogil:
        """By merging, with `found` as room."""
        cdef Py_ssize_t k, half = count // 2, i = 0, j = count // 2
        cdef int32_t[4] pairs
        cdef bint is_first
        if count < 2:
            return
        self.sort_exactly(cluster, half)
        self.sort_exactly(cluster + half, count - half)
        for k in range(count):
            if i < half and j < count and cluster[i].high >= cluster[j].low:
                pairs = [cluster[i].left, cluster[i].right, cluster[j].left, cluster[j].right]
                is_first = cluster[j].high >= cluster[i].low and (
                    order_of_crossings(&self.step, pairs) <= 0
                )
            else:
                is_first = i < half
            self.found[k] = cluster[i if is_first else j]
            i, j = i + is_first, j + 1 - is_first
        memcpy(cluster, self.found, count * sizeof(Crossing))

    cdef int write(self, int32_t* letters, double* shares) except -1 nogil:
        cdef Py_ssize_t i, count, waiting, first = 0
        cdef int32_t* places = &self.places[0]
        cdef Crossing* cluster
        cdef double high, share = 0
        while first < self.count:
            cluster, count, high = self.ordered + first, 1, self.ordered[first].high
            while first + count < self.count and cluster[count].low <= high:
                high, count = max(high, cluster[count].high), count + 1
            if count > 1 and self.are_clear(cluster, count, high - cluster.low):
                qsort(cluster, count, sizeof(Crossing), by_number)
            elif count > 1:
                self.sort_exactly(cluster, count)
            while count:
                waiting = 0
                for i in range(count):
                    if places[cluster[i].left] + 1 != places[cluster[i].right]:
                        cluster[waiting], waiting = cluster[i], waiting + 1
                        continue
                    share = max(share, cluster[i].share)
                    letters[first] = cluster[i].sign * places[cluster[i].right]
                    shares[first], first = share, first + 1
                    places[cluster[i].left] += 1
                    places[cluster[i].right] -= 1
                if self.step.failed:
                    raise MemoryError()
                if waiting == count:
                    raise AssertionError("no crossing is between neighbours")
                count = waiting
        return 0

    def advance(self, const double[:, :, ::1] frames, const double[::1] times):
        """Through some of these frames; `times` has that of the latest frame too. Returns how
        many frames, the letters, and their times."""
        if np.shape(frames) != (times.shape[0] - 1, self.latest.shape[0], 2):
            raise ValueError("the frames have the wrong shape")
        cdef int32_t[::1] letters = np.empty(2 * BATCH, np.int32)
        cdef double[::1] moments = np.empty(2 * BATCH)
        cdef Py_ssize_t i, met, k = 0, done = 0
        cdef Crossing collision = Crossing(0, 0, 0, 0, 0, 0, 0)
        cdef double moment
        with nogil:
            while k < frames.shape[0] and done < BATCH and k * frames.shape[1] < 16 * BATCH:
                self.step.frames[0], self.step.frames[1] = &self.latest[0, 0], &frames[k, 0, 0]
                self.project()
                self.sort_frame(True)
                met = self.describe_all(&collision)
                if met and not self.collisions:
                    with gil:
                        moment = times[k] + collision.share * (times[k + 1] - times[k])
                        self.first_collision = collision.left, collision.right, moment
                self.collisions += met
                if done + self.count > letters.shape[0]:
                    with gil:
                        letters = np.pad(letters, (0, self.count))
                        moments = np.pad(moments, (0, self.count))
                if self.count:
                    self.sort_by_time()
                    self.write(&letters[done], &moments[done])
                for i in range(done, done + self.count):
                    moment = times[k] + moments[i] * (times[k + 1] - times[k])
                    moments[i] = min(moment, times[k + 1])
                memcpy(&self.latest[0, 0], &frames[k, 0, 0], 2 * frames.shape[1] * sizeof(double))
                k, done = k + 1, done + self.count
        if self.step.failed:
            raise MemoryError()
        return k, np.asarray(letters)[:done], np.asarray(moments)[:done]
