"""Tells the points that leave the view from those that are lost inside it."""
cimport cython
from libc.math cimport remainder, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from etec._base.buffer cimport Buffer, append, find, release, reserve
from etec._kernel.mesh.store cimport copy_in, copy_out
from etec._kernel.mesh.types cimport Bounds
from etec._kernel.view.surround cimport Place, Spot, is_at_edge, join, lay_grid, sort_into_cells

cdef enum:
    INSIDE = 2          # beside the headings -1, 0 and 1
    MOST_STAYERS = 4    # judged in one step
    PLENTY = 256        # of points that end, to show that a view is closed
    SELDOM = 64         # steps between looks at such a view
    NOW_AND_THEN = 13   # and at one that is plainly open,
    DROPOUT = 16        # unless one point in so many goes at once

cdef double NEARLY_ALL = 0.97

EXIT = np.dtype([("xy", complex), ("share", float)])


cdef inline int64_t track_in(const Frame* frame, Py_ssize_t row) noexcept nogil:
    return frame.tracks[row] if frame.tracks else row


cdef inline bint is_present(const Frame* frame, Py_ssize_t row) noexcept nogil:
    return frame.xy[2 * row] == frame.xy[2 * row] and frame.xy[2 * row + 1] == frame.xy[2 * row + 1]


cdef Py_ssize_t row_of(const Frame* frame, int64_t track) noexcept nogil:
    """-1 if the track is absent."""
    cdef Py_ssize_t row = find(frame.tracks, frame.rows, track) if frame.tracks else track
    return row if 0 <= row < frame.rows and is_present(frame, row) else -1


cdef const void* copied(Buffer* own, const void* data, size_t size) except? NULL nogil:
    if data == NULL:
        return NULL
    reserve(own, size + 1, 1)
    return memcpy(own.data, data, size)


@cython.final
cdef class ViewEdge:
    """A point that ends is an exit if the points that stay lie to one side of it.

    That is also true of a track that breaks by the wall of a dish. But such tracks head inward as
    often as outward, and no more often outward than those that stay: so the view is closed.
    """

    def __init__(self, box, bint is_open_anyway, bint all_are_exits) -> None:
        self.is_open_anyway, self.all_are_exits = is_open_anyway, all_are_exits
        if box is not None and box.open_axis is not None:
            self.axis, self.crowd.period = 1 - box.open_axis, box.periods.max()

    def __dealloc__(self):
        cdef int k
        for k in range(2):
            release(&self.positions[k])
            release(&self.numbers[k])
        release(&self.crowd.spots)
        release(&self.crowd.places)
        release(&self.crowd.starts)
        release(&self.crowd.near)
        release(&self.exits)
        release(&self.log)

    cdef bint has_evidence(self, double odds, double deviations) noexcept nogil:
        cdef Evidence e = self.evidence
        if e.outward == 0 or e.stayers == 0:
            return False
        cdef double own = <double> e.outward / e.leavers
        cdef double usual = <double> e.stayers_outward / e.stayers
        cdef double both = <double> (e.outward + e.stayers_outward) / (e.leavers + e.stayers)
        cdef double scatter = sqrt(both * (1 - both) * (1.0 / e.leavers + 1.0 / e.stayers))
        return (
            e.outward >= odds * e.inward
            and e.outward - e.inward >= deviations * sqrt(e.outward + e.inward)
            and own >= odds * usual
            and own - usual >= deviations * scatter
        )

    cdef bint wants_new_webs(self) noexcept nogil:
        return self.is_open_anyway or self.all_are_exits or self.has_evidence(1.5, 3)

    cpdef bint looks_open(self) noexcept:
        return self.all_are_exits or self.has_evidence(1.5, 3)

    cdef Place place(self, const Frame* frame, Py_ssize_t row) noexcept nogil:
        return Place(frame.xy[2 * row + self.axis], frame.xy[2 * row + 1 - self.axis])

    cdef int heading(self, Py_ssize_t row) except -2 nogil:
        """Of a point at the edge, 1 if its last step was outward and -1 if inward."""
        cdef Place inward, was, now = self.place(&self.latest, row)
        if not is_at_edge(&self.crowd, now, &inward):
            return INSIDE
        row = row_of(&self.earlier, track_in(&self.latest, row))
        if row < 0:
            return 0
        was = self.place(&self.earlier, row)
        cdef double dx = now.x - was.x
        if self.crowd.period > 0:
            dx = remainder(dx, self.crowd.period)
        cdef double along = dx * inward.x + (now.y - was.y) * inward.y
        return (along < 0) - (along > 0)

    cdef bint is_due(self, int64_t step) noexcept nogil:
        if self.is_open_anyway or self.all_are_exits or self.evidence.leavers < PLENTY:
            return True
        return step % SELDOM == 0 or self.has_evidence(1.25, 2)

    cdef bint is_foregone(self, int64_t step, Py_ssize_t count) noexcept nogil:
        """Where tracks all but never end inside, a sample of the steps shows if that changes."""
        cdef Evidence e = self.evidence
        return (
            e.leavers >= PLENTY and e.outward + e.inward >= NEARLY_ALL * e.leavers
            and step % NOW_AND_THEN != 0 and DROPOUT * self.exits.size < count
            and self.has_evidence(1.5, 3)
        )

    cdef bint place_stayers(self, const Bounds* bounds, Py_ssize_t count) except -1 nogil:
        cdef const int64_t* endings = <int64_t*> self.exits.data
        cdef Py_ssize_t k, row, first = 0
        cdef int axis = self.axis
        cdef Place low = Place(bounds.low[axis], bounds.low[1 - axis])
        if not lay_grid(&self.crowd, low, Place(bounds.high[axis], bounds.high[1 - axis]), count):
            return False
        for k in range(self.exits.size):
            row = row_of(&self.latest, endings[k])
            if row < 0:
                return False
            join(&self.crowd, self.latest.xy, axis, first, row)
            first = row + 1
        join(&self.crowd, self.latest.xy, axis, first, self.latest.rows)
        sort_into_cells(&self.crowd)
        return self.crowd.spots.size > 0

    cdef int judge(self, const Bounds* bounds, Py_ssize_t count, int64_t step) except -1 nogil:
        """Of the points that end in `exits`, keeps those at the edge. Takes the coming frame's
        bounds, and its number of points."""
        cdef int64_t* endings = <int64_t*> self.exits.data
        cdef Py_ssize_t k, _stayer, kept = 0
        cdef int way
        cdef uint64_t coin = step
        cdef Evidence* e = &self.evidence
        if self.all_are_exits or self.is_foregone(step, count):
            return 0
        if not (self.is_due(step) and self.place_stayers(bounds, count)):
            self.exits.size = 0
            return 0
        for k in range(self.exits.size):
            way = self.heading(row_of(&self.latest, endings[k]))
            e.leavers += 1
            e.outward += way == 1
            e.inward += way == -1
            endings[kept] = endings[k]
            kept += way != INSIDE
        self.exits.size = kept
        for _stayer in range(MOST_STAYERS if e.stayers < PLENTY else 1):
            coin = coin * 6364136223846793005ull + 1442695040888963407ull
            k = (coin >> 33) % self.crowd.spots.size
            e.stayers += 1
            e.stayers_outward += self.heading((<Spot*> self.crowd.spots.data)[k].row) == 1
        return 0

    cdef int note_exit(self, const double* xy, double share) except -1 nogil:
        if self.logs_exits:
            (<Exit*> append(&self.log, sizeof(Exit)))[0] = Exit(xy[0], xy[1], share)
        return 0

    cdef void shift(self, Frame frame) noexcept nogil:
        self.earlier, self.latest = self.latest, frame
        self.borrowed = min(self.borrowed + 1, 2)

    cdef int keep(self) except -1 nogil:
        """Copies what it has of the caller's frames."""
        cdef Frame* frame
        cdef int k
        while self.borrowed > 0:
            k = self.older
            frame = &self.earlier if self.borrowed == 2 else &self.latest
            frame.xy = <double*> copied(&self.positions[k], frame.xy, 16 * frame.rows)
            frame.tracks = <int64_t*> copied(&self.numbers[k], frame.tracks, 8 * frame.rows)
            self.older, self.borrowed = 1 - k, self.borrowed - 1
        return 0

    def see(self, const double[:, ::1] xy, const int64_t[::1] tracks) -> None:
        """Takes a frame that no kernel goes to."""
        cdef Frame frame = Frame(NULL, NULL, xy.shape[0])
        if frame.rows > 0:
            frame.xy, frame.tracks = &xy[0, 0], &tracks[0]
        self.shift(frame)
        self.keep()

    def judge_ended(self, endings: np.ndarray, coming: np.ndarray, int64_t step) -> None:
        """Judges these rising tracks as a kernel would, given the positions that come next."""
        cdef Bounds bounds = {"low": coming.min(axis=0), "high": coming.max(axis=0)}
        copy_in(&self.exits, endings, sizeof(int64_t))
        self.judge(&bounds, len(coming), step)

    def last_frames(self) -> list:
        """The positions and tracks of two frames, for `see` to take again."""
        cdef Frame* frame
        cdef Buffer rows
        cdef int k
        frames = []
        for k in range(2):
            frame = &self.latest if k else &self.earlier
            rows = Buffer(<void*> frame.xy, frame.rows, 0)
            xy, rows.data = copy_out(&rows, (float, 2)), <void*> frame.tracks
            frames.append((xy, copy_out(&rows, np.int64) if frame.tracks else np.arange(len(xy))))
        return frames

    def take_exits(self) -> np.ndarray:
        exits = copy_out(&self.log, EXIT)
        self.log.size = 0
        return exits
