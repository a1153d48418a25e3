"""Reads frames as they pass, and gathers the signs of errors in their tracks."""
cimport cython
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy

import numpy as np

from etec._base.avx2 cimport has_avx2
from etec._base.buffer cimport Buffer, append, release, reserve
from etec._kernel.mesh.store cimport copy_out
from etec._tracks.faults.neighbours cimport SURVEY_EVERY, is_surveyed, survey
from etec._tracks.faults.odd_steps cimport find_jumps, find_strides, gauge_newest
from etec._tracks.faults.recent_frames cimport (
    BINS,
    CHANGE,
    FIFTH,
    FOURTH,
    MEASURES,
    NEAREST,
    OWN_FIFTH,
    SPAN,
    THIRD,
    X_EXTENT,
    Y_EXTENT,
    Recent,
    Vector,
    View,
    is_known,
    place_at,
    track_at,
)

from etec._tracks.projections import Sphere

LEAD = SPAN - 1
KEYS = <int> BINS * <int> MEASURES
EVERY = SURVEY_EVERY
MEASURE = {
    "change": CHANGE, "nearest": NEAREST, "third": THIRD, "fourth": FOURTH, "fifth": FIFTH,
    "own fifth": OWN_FIFTH, "width": X_EXTENT, "height": Y_EXTENT,
}
TALLY = np.dtype([("key", np.int64), ("count", np.int64)])
JUMP = np.dtype(
    [("frame", np.int64), ("track", np.int64), ("time", float), ("size", float)]
    + [(name, float, 2) for name in ("start", "end", "excess")]
)
SIGHTING = np.dtype(
    [(name, np.int64) for name in ("a", "b", "frame")]
    + [(name, float) for name in ("time", "gap", "jitter")]
)

cdef struct Tally:
    int64_t key, count  # the key is bin * MEASURES + measure


cdef View no_frame() noexcept nogil:
    return View(NULL, NULL, 0, False, NAN, NAN, NAN)


cdef void shift_in(Recent* w, View view) noexcept nogil:
    cdef int k
    cdef View* last = &w.view[SPAN - 1]
    view.as_before = view.rows == last.rows and (
        view.tracks == last.tracks if view.tracks == NULL or last.tracks == NULL
        else memcmp(view.tracks, last.tracks, view.rows * sizeof(int64_t)) == 0
    )
    for k in range(SPAN - 1):
        w.view[k] = w.view[k + 1]
    last[0] = view
    w.number += 1


cdef const void* copied(Buffer* own, const void* data, size_t size) except? NULL nogil:
    if data == NULL or data == own.data:
        return data
    reserve(own, size + 1, 1)
    return memcpy(own.data, data, size)


cdef bint is_padded(const View* view) noexcept nogil:
    cdef Py_ssize_t part
    for part in range(16 if view.rows else 0):
        if not is_known(place_at(view, part * (view.rows - 1) // 15)):
            return True
    return False


cdef int drop_absent(View* view, Buffer* positions, Buffer* tracks) except -1 nogil:
    """Or the samples would all slide over the padding, to the same few tracks."""
    cdef Py_ssize_t row, count = 0
    cdef Vector at
    reserve(positions, view.rows, sizeof(Vector))
    reserve(tracks, view.rows, sizeof(int64_t))
    for row in range(view.rows):
        at = place_at(view, row)
        if is_known(at):
            (<Vector*> positions.data)[count] = at
            (<int64_t*> tracks.data)[count] = track_at(view, row)
            count += 1
    view.xy = <const double*> positions.data if count else NULL
    view.tracks = <const int64_t*> tracks.data if count else NULL
    view.rows = count
    return 0


@cython.final
cdef class ErrorSearch:
    """It changes no data, and is for one thread at a time."""

    cdef Recent w
    cdef Buffer positions[SPAN - 1]     # copies of the last frames, by their number
    cdef Buffer tracks[SPAN - 1]
    cdef Buffer present[SPAN]           # of padded frames, while they are fed
    cdef Buffer present_tracks[SPAN]
    cdef int64_t* histograms
    cdef public bint vectorised

    def __cinit__(self, int64_t first_frame, space=None):
        cdef int k
        if isinstance(space, Sphere):
            self.w.curving = space.diameter ** -2
        elif space is not None:
            self.w.periodic, self.w.lattice = True, space.for_kernel()
        self.histograms = <int64_t*> calloc(KEYS, sizeof(int64_t))
        if self.histograms == NULL:
            raise MemoryError()
        self.w.lowest, self.w.highest = BINS, 0
        self.w.number, self.vectorised = first_frame - 1, has_avx2()
        for k in range(SPAN):
            self.w.view[k] = no_frame()

    def __dealloc__(self):
        cdef int k
        for k in range(SPAN - 1):
            release(&self.positions[k])
            release(&self.tracks[k])
        for k in range(SPAN):
            release(&self.present[k])
            release(&self.present_tracks[k])
        free(self.histograms)
        release(&self.w.jumps)
        release(&self.w.sightings)
        release(&self.w.strides)
        release(&self.w.table)
        release(&self.w.folded)

    def feed(
        self,
        const double[:, ::1] xy,
        const int64_t[::1] tracks,
        const int64_t[::1] starts,
        const double[::1] times,
        bint priming=False,
    ) -> int:
        """Takes a frame for each time, laid out as for `Kernel.advance`. Frames that are only
        `priming` were scanned elsewhere. Returns how many findings wait to be taken."""
        cdef Py_ssize_t k, slot, first = 0, rows = xy.shape[0]
        cdef Recent* w = &self.w
        cdef View view = no_frame()
        w.histograms = NULL if priming else self.histograms
        try:
            with nogil:
                for k in range(times.shape[0]):
                    if starts is not None:
                        first, rows = starts[k], starts[k + 1] - starts[k]
                    view.xy = &xy[first, 0] if rows > 0 else NULL
                    view.tracks = &tracks[first] if rows > 0 and tracks is not None else NULL
                    view.rows, view.time = rows, times[k]
                    if is_padded(&view):
                        slot = k % <int> SPAN
                        drop_absent(&view, &self.present[slot], &self.present_tracks[slot])
                    shift_in(w, view)
                    gauge_newest(w)
                    if not priming:
                        find_jumps(w, self.vectorised)
                        if w.lattice.wrapped:
                            find_strides(w, self.vectorised)
                        if is_surveyed(w.number):
                            survey(w)
        finally:
            self.keep_frames()
        return w.jumps.size + w.sightings.size + w.strides.size

    cdef int keep_frames(self) except -1:
        """The caller's memory may change, or go."""
        cdef int k, slot
        cdef View view
        self.w.view[0] = no_frame()
        for k in range(1, SPAN):
            view, slot = self.w.view[k], (self.w.number + k + 1) % (SPAN - 1)
            self.w.view[k] = no_frame()
            view.xy = <const double*> copied(&self.positions[slot], view.xy, 16 * view.rows)
            view.tracks = <const int64_t*> copied(&self.tracks[slot], view.tracks, 8 * view.rows)
            self.w.view[k] = view
        return 0

    @property
    def next_frame(self) -> int:
        return self.w.number + 1

    @property
    def held_bytes(self) -> int:
        cdef int k
        held = 4 * self.w.table.capacity
        for k in range(SPAN - 1):
            held += self.positions[k].capacity + self.tracks[k].capacity
        for k in range(SPAN):
            held += 16 * self.present[k].capacity + 8 * self.present_tracks[k].capacity
        return held

    def last_frames(self) -> list:
        """The time, positions and tracks of the frames that would prime another to go on."""
        cdef int k
        cdef View* view
        cdef Buffer rows
        frames = []
        for k in range(1, SPAN):
            view = &self.w.view[k]
            if view.time == view.time:
                rows = Buffer(<void*> view.xy, view.rows, view.rows)
                xy, rows.data = copy_out(&rows, (float, 2)), <void*> view.tracks
                tracks = copy_out(&rows, np.int64) if view.tracks != NULL else np.arange(len(xy))
                frames.append((view.time, xy, tracks))
        return frames

    def take(self) -> tuple:
        """The tallies, jumps, sightings and strides since the last call."""
        cdef Py_ssize_t key = 0
        cdef Py_ssize_t width = MEASURES, stop = (self.w.highest + 1) * width
        cdef Buffer tallies = Buffer(NULL, 0, 0)
        try:
            while key < stop:
                if self.histograms[key]:
                    (<Tally*> append(&tallies, sizeof(Tally)))[0] = Tally(key, self.histograms[key])
                    self.histograms[key] = 0
                key = self.w.lowest * width if key + 1 == width else key + 1
            found = copy_out(&tallies, TALLY), copy_out(&self.w.jumps, JUMP)
        finally:
            release(&tallies)
        found += (copy_out(&self.w.sightings, SIGHTING), copy_out(&self.w.strides, JUMP))
        self.w.jumps.size = self.w.sightings.size = self.w.strides.size = 0
        return found

    def last_jumps(self) -> np.ndarray:
        """Judges the last two steps as if no more were to come."""
        cdef Recent ending = self.w
        cdef int _step
        ending.jumps = Buffer(NULL, 0, 0)
        try:
            for _step in range(2):
                shift_in(&ending, no_frame())
                find_jumps(&ending, False)
            return copy_out(&ending.jumps, JUMP)
        finally:
            release(&ending.jumps)
