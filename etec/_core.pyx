"""The kinetic triangulation and its band, advanced a block of frames at a time."""
cimport cython
from cython.view cimport array
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free

import numpy as np

from etec._kernel.band cimport PATIENCE, effort
from etec._kernel.box_step cimport step_in_box
from etec._kernel.buffer cimport Buffer, release
from etec._kernel.collisions cimport Meeting
from etec._kernel.delaunay cimport make_delaunay
from etec._kernel.fence cimport include_present, move_fence, post_position, yard_around
from etec._kernel.mesh cimport Flip, half, looks_ahead
from etec._kernel.roster cimport Member, Roster, call_roll, follows_rows
from etec._kernel.series cimport Sample, Series
from etec._kernel.stepping cimport Step, catch_up, look_ahead, step_ahead, stop_looking, take_step
from etec._kernel.store cimport MeshStore, copy_out
from etec._kernel.sweep cimport Bounds, empty_bounds, has_avx2, include_position, scan_frame
from etec._kernel.types cimport (
    NONE,
    POSTS,
    Counts,
    Event,
    Ghost,
    Half,
    Limb,
    Mesh,
    Path,
    Vacancy,
    Vertex,
    Yard,
)
from etec._kernel.weights cimport used_limbs

from etec._kernel.state import LARGEST_COORDINATE
from etec._kernel.store import MEMBER

cpdef enum Outcome:
    MOVED
    OUT_OF_RANGE    # refused: a coordinate is infinite or too large
    TOO_FEW         # refused: under three points are in both frames, or two in a box
    MET             # taken, and two points met

cdef double LARGEST = LARGEST_COORDINATE


def has_vector_path() -> bool:
    return has_avx2()


cdef Bounds bounds_of(const double[:, ::1] xy) noexcept:
    cdef Bounds bounds
    cdef Py_ssize_t i
    empty_bounds(&bounds)
    for i in range(xy.shape[0]):
        include_position(&bounds, &xy[i, 0])
    return bounds


def fit_yard(const double[:, ::1] xy) -> tuple:
    """The centre and radius of a yard with room for these points."""
    cdef Bounds bounds = bounds_of(xy)
    cdef Yard yard = yard_around(&bounds)
    return yard.x, yard.y, yard.radius


def fence_posts(yard: tuple) -> np.ndarray:
    cdef double[:, ::1] xy = np.empty((POSTS, 2))
    cdef Vertex v
    for v in range(POSTS):
        post_position(Yard(yard[0], yard[1], yard[2]), v, &xy[v, 0])
    return np.asarray(xy)


@cython.final
cdef class Kernel(MeshStore):
    """A mesh that moves."""

    cdef readonly Series series
    cdef Buffer shadows
    cdef Meeting meeting
    cdef public bint stops_at_meeting
    cdef public int64_t steps
    cdef public int64_t points_since_loss   # summed over the frames that the series lacks
    cdef public Counts counts_at_loss

    def __cinit__(self):
        self.series = Series()

    def __dealloc__(self):
        release(&self.shadows)

    @property
    def buffer_bytes(self) -> int:
        """The memory held outside numpy's arrays, leaving out what stays a few kilobytes."""
        return (
            self.m.events.capacity * sizeof(Event)
            + (self.m.heap.capacity + self.m.gathered.capacity) * sizeof(int64_t)
            + self.m.line.capacity * sizeof(int64_t)
            + self.m.slots.capacity * sizeof(int32_t)
            + self.m.ahead.memory.capacity
            + self.m.ghostly_paths.capacity * (sizeof(Path) + 4 * sizeof(float))
            + self.m.ghosts.capacity * sizeof(Ghost)
            + self.m.vacancies.capacity * sizeof(Vacancy)
            + (self.roster.members.capacity + self.roster.coming.capacity) * sizeof(Member)
            + self.series.samples.capacity * sizeof(Sample)
            + self.series.totals.capacity * sizeof(Limb)
        )

    @property
    def vectorised(self) -> bool:
        return self.m.vectorised

    @vectorised.setter
    def vectorised(self, bint wanted):
        self.m.vectorised = wanted and has_avx2()

    @property
    def last_meeting(self) -> tuple:
        """The tracks that met first in the last step, and the share of it that had passed."""
        members = copy_out(&self.roster.members, MEMBER)
        pair = members["track"][np.isin(members["vertex"], (self.meeting.a, self.meeting.b))]
        return int(pair[0]), int(pair[1]), self.meeting.time

    cdef int step(self, const double* xy, const int64_t* tracks, Py_ssize_t rows) except -1 nogil:
        cdef Mesh* m = &self.m
        cdef Roster* r = &self.roster
        cdef Bounds bounds
        cdef Py_ssize_t joined = r.joined.size, waiting = r.waiting.size
        cdef bint gaps = scan_frame(m, xy, rows, &bounds)
        cdef bint same = not gaps and tracks == NULL and follows_rows(r, rows)
        cdef double largest = m.lattice.largest if m.periodic else LARGEST
        if max(bounds.high[0], bounds.high[1], -bounds.low[0], -bounds.low[1]) > largest:
            return OUT_OF_RANGE
        if not same and call_roll(m, r, xy, tracks, rows) < 3 - m.periodic:
            return TOO_FEW
        cdef Step step = Step(xy, bounds, same, self.steps, &self.shadows, &self.meeting, NULL)
        if self.points_since_loss == 0:
            step.counts = &self.counts_at_loss
        if not same:
            r.rows_are_tracks = tracks == NULL
        if m.periodic:
            step_in_box(m, r, &step)
        else:
            take_step(m, r, &step)
        return self.end_step(joined, waiting)

    cdef int end_step(self, Py_ssize_t joined, Py_ssize_t waiting) except -1 nogil:
        """Takes the numbers of arrivals that there were before the step."""
        cdef Mesh* m = &self.m
        cdef Roster* r = &self.roster
        self.steps += 1
        if m.recording or used_limbs(m, m.total) > 0:     # a lost band ends the series
            if self.series.measures_length:
                catch_up(m)
            self.series.sample(m, r.members.size)
        else:
            self.points_since_loss += r.members.size
            r.joined.size, r.waiting.size = joined, waiting
        return MET if self.stops_at_meeting and self.meeting.a != NONE else MOVED

    def advance(
        self, const double[:, ::1] xy, const int64_t[::1] tracks, const int64_t[::1] starts
    ) -> tuple:
        """Steps through the frames xy[starts[k]:starts[k + 1]] until one is not plainly MOVED,
        or it is time to let Python see Ctrl-C.

        Tracks rise within a frame; None numbers each frame's rows from 0. Without `starts`,
        xy is one frame. Returns how many frames came before the last outcome, and that outcome.
        """
        cdef Py_ssize_t done = 0, frames = 1
        cdef int outcome = MOVED
        cdef Mesh* m = &self.m
        cdef Roster* r = &self.roster
        cdef size_t start = effort(m)
        cdef const double* values = &xy[0, 0] if xy.shape[0] > 0 else NULL
        cdef int64_t[2] whole = [0, xy.shape[0]]
        cdef const int64_t* first = whole
        cdef const int64_t* numbers = NULL
        if tracks is not None and tracks.shape[0] > 0:
            numbers = &tracks[0]
        if starts is not None:
            first, frames = &starts[0], starts.shape[0] - 1
        self.require_rest()
        self.stepping = True
        with nogil:
            while outcome == MOVED and done < frames and effort(m) - start < PATIENCE:
                if numbers == NULL and m.ahead.step >= m.ahead.steps:
                    look_ahead(m, r, values, first + done, frames - done, self.steps)
                if looks_ahead(m):
                    step_ahead(m, self.steps, &self.shadows, &self.meeting)
                    outcome = self.end_step(r.joined.size, r.waiting.size)
                else:
                    outcome = self.step(
                        values + 2 * first[done],
                        numbers + first[done] if numbers != NULL else NULL,
                        first[done + 1] - first[done],
                    )
                done += outcome == MOVED
            stop_looking(m)
        self.stepping = False
        return done, outcome

    def sample_now(self) -> None:
        self.series.sample(&self.m, self.roster.members.size)

    def take_arrivals(self) -> tuple | None:
        """The tracks that joined since the last call, and those kept out by standing on one."""
        cdef Roster* r = &self.roster
        if r.joined.size == 0 and r.waiting.size == 0:
            return None
        arrivals = copy_out(&r.joined, np.int64), copy_out(&r.waiting, np.int64)
        r.joined.size = r.waiting.size = 0
        return arrivals

    # Recording.

    def start_record(self, const int32_t[::1] labels, int64_t every) -> None:
        """From now on every flip is logged, and `every` steps end in a Delaunay mesh."""
        cdef Half e
        for e in range(labels.shape[0]):
            half(&self.m, 2 * e + 1).mark = labels[e]
        self.m.recording, self.m.delaunay_every = True, max(every, 1)

    def take_flips(self) -> np.ndarray:
        cdef Py_ssize_t width = sizeof(Flip) // sizeof(int32_t)
        if self.m.flips.size == 0:
            return np.empty((0, width), np.int32)
        cdef array flips = <int32_t[:self.m.flips.size, :width]> <int32_t*> self.m.flips.data
        flips.callback_free_data, self.m.flips = free, Buffer(NULL, 0, 0)
        return np.asarray(flips)

    def refit_fence(self, const double[:, ::1] also) -> None:
        """Puts the fence where the points and `also` alone decide, and restores Delaunay."""
        cdef Bounds bounds = bounds_of(also)
        if self.m.periodic:     # there is none
            return
        with nogil:
            include_present(&self.m, &bounds)
            move_fence(&self.m, yard_around(&bounds))
            make_delaunay(&self.m, True)
