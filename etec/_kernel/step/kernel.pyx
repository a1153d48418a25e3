"""What a moving mesh does alike in the plane and in a box."""
from cython.view cimport array
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free

import numpy as np

from etec._base.avx2 cimport has_avx2
from etec._base.buffer cimport Buffer, append, release, reserve
from etec._kernel.band.series cimport Sample, Series
from etec._kernel.band.weights cimport used_limbs
from etec._kernel.mesh.half_edges cimport counterclockwise, half, point, weighted
from etec._kernel.mesh.store cimport MeshStore, copy_out
from etec._kernel.mesh.types cimport (
    NONE,
    SUPER_VERTICES,
    Event,
    Flip,
    Ghost,
    Half,
    Limb,
    Member,
    Mesh,
    Path,
    ActivePoints,
    Vacancy,
    Vertex,
)
from etec._kernel.step.patience cimport PATIENCE, effort

from etec._kernel.mesh.store import MEMBER

cdef double WASHED_OUT = 0.25   # a web that touches a smaller share of the points


cdef bint is_time_to_look(const Mesh* m, const ActivePoints* r) noexcept nogil:
    """Each time that a few percent of the points have been replaced."""
    cdef int64_t changes = m.counts.births + m.counts.deaths
    return changes % (1 + r.members.size // 12) < r.endings.size + r.newcomers.size


cdef bint is_washed_out(Mesh* m, const ActivePoints* r) except -1 nogil:
    """Goes by a few hundred of the points, picked by their keys so that no numbering has a say."""
    cdef Py_ssize_t i, sampled = 0, touched = 0
    cdef int64_t skip = 1
    cdef Half start, h
    cdef Vertex v
    while 256 * skip < r.members.size:
        skip *= 2
    reserve(&m.work, m.size, sizeof(Vertex))
    cdef Vertex* sample = <Vertex*> m.work.data
    for v in range(SUPER_VERTICES, m.size):
        sample[sampled] = v
        sampled += (m.keys[v] & (skip - 1) == 0) & (point(m, v).edge != NONE)
    for i in range(sampled):
        v = sample[i]
        start = h = point(m, v).edge
        while point(m, v).first == NONE and not weighted(m, h):
            h = counterclockwise(m, h)
            if h == start:
                break
        touched += point(m, v).first != NONE or weighted(m, h)
        if touched >= WASHED_OUT * sampled:
            return False
    return sampled > 0


def has_vector_path() -> bool:
    return has_avx2()


cdef class Kernel(MeshStore):
    """A mesh that moves. `etec._core.kernel_for` picks the subclass that can move it."""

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
            + (self.active.members.capacity + self.active.coming.capacity) * sizeof(Member)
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
    def last_collision(self) -> tuple:
        """The tracks that met first in the last step, and the share of it that had passed."""
        members = copy_out(&self.active.members, MEMBER)
        pair = members["track"][np.isin(members["vertex"], (self.collision.a, self.collision.b))]
        return int(pair[0]), int(pair[1]), self.collision.time

    cdef int step(self, const Frames* frames) except -1 nogil:
        """Goes to the first of the frames, and returns an Outcome."""
        raise NotImplementedError

    cdef void pause(self) noexcept nogil:
        """The frames that were offered are about to go."""

    cdef int end_step(self, Py_ssize_t joined, Py_ssize_t waiting, bint changed) except -1 nogil:
        """Takes the numbers of arrivals that there were before the step."""
        cdef Mesh* m = &self.m
        cdef ActivePoints* r = &self.active
        self.steps += 1
        if changed and self.lay_web is not None and self.view_edge.wants_new_webs():
            if used_limbs(m, m.total) == 0 or is_time_to_look(m, r) and is_washed_out(m, r):
                self.renew_web()
        if m.recording or used_limbs(m, m.total) > 0:     # a lost band ends the series
            self.series.sample(m, r.members.size)
        else:
            self.points_since_loss += r.members.size
            r.joined.size, r.waiting.size = joined, waiting
        return MET if self.stops_at_collision and self.collision.a != NONE else MOVED

    cdef int renew_web(self) except -1 nogil:
        cdef ActivePoints* r = &self.active
        cdef Py_ssize_t i
        with gil:
            self.lay_web(self)
        if used_limbs(&self.m, self.m.total) == 0:
            return 0
        for i in range(r.members.size if self.points_since_loss else 0):    # they came unnoted
            (<int64_t*> append(&r.joined, sizeof(int64_t)))[0] = (<Member*> r.members.data)[i].track
        self.series.begin_web(self.steps, self.points_since_loss)
        self.points_since_loss = 0
        return 0

    def advance(
        self, const double[:, ::1] xy, const int64_t[::1] tracks, const int64_t[::1] starts
    ) -> tuple:
        """Steps through the frames xy[starts[k]:starts[k + 1]] until one is not plainly MOVED,
        or it is time to let Python see Ctrl-C.

        Tracks rise within a frame; None numbers each frame's rows from 0. Without `starts`,
        xy is one frame. Returns how many frames came before the last outcome, and that outcome.
        """
        cdef int outcome = MOVED
        cdef size_t start = effort(&self.m)
        cdef int64_t[2] whole = [0, xy.shape[0]]
        cdef Frames left = Frames(NULL, NULL, &whole[0], 1)
        if xy.shape[0] > 0:
            left.xy = &xy[0, 0]
        if tracks is not None and tracks.shape[0] > 0:
            left.tracks = &tracks[0]
        if starts is not None:
            left.starts, left.count = &starts[0], starts.shape[0] - 1
        cdef Py_ssize_t offered = left.count
        self.require_rest()
        if self.m.is_interrupted:
            raise KeyboardInterrupt
        self.stepping = True
        with nogil:
            while outcome == MOVED and left.count > 0 and effort(&self.m) - start < PATIENCE:
                outcome = self.step(&left)
                if self.view_edge is not None and (outcome == MOVED or outcome == MET):
                    self.view_edge.shift(first_of(&left))
                left.starts += outcome == MOVED
                left.count -= outcome == MOVED
            self.pause()
            if self.view_edge is not None:
                self.view_edge.keep()
        self.stepping = False
        return offered - left.count, outcome

    def interrupt(self) -> None:
        """From another thread: `advance` raises KeyboardInterrupt, soon and for good."""
        self.m.is_interrupted = True

    def lay_on_sphere(self, double diameter) -> None:
        """From now on, lengths are those on the sphere whose stereographic map the plane is."""
        self.m.curving = 1 / (diameter * diameter)

    def sample_now(self) -> None:
        self.series.sample(&self.m, self.active.members.size)

    def take_arrivals(self) -> tuple | None:
        """The tracks that joined since the last call, and those kept out by standing on one."""
        cdef ActivePoints* r = &self.active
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

    def refit_super_triangle(self, const double[:, ::1] also) -> None:
        """Puts the super-triangle, if there is one, where the points and `also` alone decide."""
