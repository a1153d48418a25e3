"""Tells the points that leave the view from those that are lost inside it."""
cimport cython
from libc.math cimport remainder, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from etec._base.buffer cimport Buffer, append, index_at, push_index, release, reserve
from etec._kernel.mesh.store cimport copy_out
from etec._kernel.view.surround cimport Place, arrange, is_at_rim, join

cdef enum:
    INSIDE = 2          # beside the headings -1, 0 and 1
    MOST_STAYERS = 4    # judged in one step
    PLENTY = 256        # of leavers, to show that a view is closed
    SELDOM = 16         # steps between looks at such a view

EXIT = np.dtype([("xy", complex), ("share", float)])


cdef inline int64_t track_in(const Frame* frame, Py_ssize_t row) noexcept nogil:
    return frame.tracks[row] if frame.tracks else row


cdef inline bint is_present(const Frame* frame, Py_ssize_t row) noexcept nogil:
    return frame.xy[2 * row] == frame.xy[2 * row] and frame.xy[2 * row + 1] == frame.xy[2 * row + 1]


cdef Py_ssize_t row_of(const Frame* frame, int64_t track) noexcept nogil:
    """-1 if the track is absent."""
    cdef Py_ssize_t low = 0, high = frame.rows, middle
    while low < high:
        middle = (low + high) // 2
        if track_in(frame, middle) < track:
            low = middle + 1
        else:
            high = middle
    if low < frame.rows and track_in(frame, low) == track and is_present(frame, low):
        return low
    return -1


cdef const void* copied(Buffer* own, const void* data, size_t size) except? NULL nogil:
    if data == NULL:
        return NULL
    reserve(own, size + 1, 1)
    return memcpy(own.data, data, size)


@cython.final
cdef class Rim:
    """A leaver is an exit if the points that stay lie to one side of it.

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
        release(&self.crowd.given)
        release(&self.crowd.places)
        release(&self.crowd.starts)
        release(&self.crowd.near)
        release(&self.leaving)
        release(&self.staying)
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
        """Of a point at the rim, 1 if its last step was outward and -1 if inward."""
        cdef Place inward, was, now = self.place(&self.latest, row)
        if not is_at_rim(&self.crowd, now, &inward):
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

    cdef int judge(self, Frame coming, int64_t step) except -1 nogil:
        """Lists the exits among those that the coming frame lacks."""
        cdef Py_ssize_t row, later = 0, k, _stayer
        cdef int64_t track
        cdef int way
        cdef uint64_t coin = step
        cdef Evidence* e = &self.evidence
        self.exits.size = self.leaving.size = self.staying.size = self.crowd.given.size = 0
        if not (self.is_open_anyway or self.all_are_exits or e.leavers < PLENTY):
            if step % SELDOM and not self.has_evidence(1.25, 2):
                return 0
        for row in range(self.latest.rows):
            if is_present(&self.latest, row):
                track = track_in(&self.latest, row)
                while later < coming.rows and track_in(&coming, later) < track:
                    later += 1
                if not (later < coming.rows and track_in(&coming, later) == track):
                    push_index(&self.leaving, row)
                elif not is_present(&coming, later):
                    push_index(&self.leaving, row)
                elif not self.all_are_exits:
                    push_index(&self.staying, row)
                    join(&self.crowd, self.place(&self.latest, row))
        if not self.all_are_exits:
            if not (self.leaving.size and self.staying.size and arrange(&self.crowd)):
                return 0
        for k in range(self.leaving.size):
            row = index_at(&self.leaving, k)
            way = 1 if self.all_are_exits else self.heading(row)
            e.leavers += 1
            e.outward += way == 1
            e.inward += way == -1
            if way != INSIDE:
                (<int64_t*> append(&self.exits, sizeof(int64_t)))[0] = track_in(&self.latest, row)
        for _stayer in range(min(self.staying.size, <Py_ssize_t> MOST_STAYERS)):
            coin = coin * 6364136223846793005ull + 1442695040888963407ull
            row = index_at(&self.staying, (coin >> 33) % self.staying.size)
            e.stayers += 1
            e.stayers_outward += self.heading(row) == 1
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

    def see(self, const double[:, ::1] xy, const int64_t[::1] tracks, step=None) -> None:
        """Takes a frame that no kernel goes to. Given the number of a step, it judges it."""
        cdef Frame frame = Frame(NULL, NULL, xy.shape[0])
        if frame.rows > 0:
            frame.xy, frame.tracks = &xy[0, 0], &tracks[0]
        if step is not None:
            self.judge(frame, step)
        self.shift(frame)
        self.keep()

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
