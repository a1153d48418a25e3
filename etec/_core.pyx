"""The kinetic triangulation and its band, advanced a block of frames at a time."""
cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np

from etec._band cimport PATIENCE, effort, run_events, set_outer
from etec._births cimport insert_point, next_vacancy
from etec._buffer cimport Buffer, append, release, reserve
from etec._collisions cimport Meeting, count_meetings, forget_watched
from etec._delaunay cimport make_delaunay
from etec._events cimport reset_queue
from etec._frame cimport (
    box_around,
    frame_corner,
    include_present,
    make_room,
    move_frame,
)
from etec._length cimport log_length
from etec._mesh cimport Flip, apex, half, joins_data, origin, path, point, tip
from etec._polynomial cimport free_blocks
from etec._predicates cimport position, turn, unperturbed_turn
from etec._roster cimport (
    Member,
    Roster,
    admit_newcomers,
    call_roll,
    dismiss_leavers,
    release_roster,
)
from etec._sweep cimport (
    Bounds,
    empty_bounds,
    has_avx2,
    include_position,
    load_frame,
    scan_frame,
    sweep,
)
from etec._types cimport (
    FRAME,
    NONE,
    Box,
    Event,
    Half,
    HalfEdge,
    Limb,
    Mesh,
    Path,
    Point,
    Triangle,
    Vacancy,
    Vertex,
)
from etec._walk cimport any_inner_edge, force_edge, locate, trace_band, trace_segment
from etec._weights cimport (
    add,
    add_strands,
    leading,
    log_in_limbs,
    scratch,
    set_small,
    used_limbs,
    wraps,
)

from etec._state import COUNT_NAMES, LARGEST_COORDINATE, LAST_KEY, MeshState, grown

cpdef enum Outcome:
    MOVED
    OUT_OF_RANGE    # refused: a coordinate is infinite or too large
    TOO_FEW         # refused: under three points are in both frames
    MET             # taken, and two points met

cdef struct Sample:
    double log_weight, log_length
    int64_t points
    int64_t end     # of this frame's limbs in `totals`, or of its flips in a record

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


def fit_box(const double[:, ::1] xy) -> tuple:
    """The centre and radius of a box with room for these points."""
    cdef Bounds bounds = bounds_of(xy)
    cdef Box box = box_around(&bounds)
    return box.x, box.y, box.radius


def frame_points(box: tuple) -> np.ndarray:
    cdef double[:, ::1] xy = np.empty((FRAME, 2))
    cdef Vertex v
    for v in range(FRAME):
        frame_corner(Box(box[0], box[1], box[2]), v, &xy[v, 0])
    return np.asarray(xy)


cdef void* address(array) except NULL:
    cdef unsigned char[::1] raw = array.reshape(-1).view(np.uint8)
    return &raw[0]


cdef object copy_out(const Buffer* buffer, dtype):
    out = np.empty(buffer.size, dtype)
    if buffer.size > 0:
        memcpy(address(out), buffer.data, out.nbytes)
    return out


cdef int copy_in(Buffer* buffer, array, size_t width) except -1:
    reserve(buffer, len(array), width)
    buffer.size = len(array)
    if buffer.size > 0:
        memcpy(buffer.data, address(np.ascontiguousarray(array)), buffer.size * width)
    return 0


MEMBER = np.dtype([("track", np.int64), ("vertex", np.int32), ("row", np.int32)])
SAMPLE = np.dtype(
    [("log_weight", float), ("log_length", float), ("points", np.int64), ("end", np.int64)]
)


cdef int resize(void* owner, Py_ssize_t capacity, Py_ssize_t limbs) except -1 nogil:
    with gil:
        (<Kernel> owner).adopt(grown((<Kernel> owner).arrays, capacity, limbs))
    return 0


@cython.final
cdef class Kernel:
    """Owns the arrays of one mesh. Its callers validate; it is for one thread at a time."""

    cdef Mesh m
    cdef Roster roster
    cdef Buffer samples, totals, shadows
    cdef Meeting meeting
    cdef dict arrays
    cdef bint stepping
    cdef public bint measures_length, stops_at_meeting
    cdef public int64_t steps

    def __cinit__(self, state: MeshState):
        self.m.owner, self.m.resize = <void*> self, resize
        self.m.slider = self.m.target = NONE
        self.m.vectorised = has_avx2()
        self.restore(state)

    def __dealloc__(self):
        release(&self.m.vacancies)
        release(&self.m.events)
        release(&self.m.heap)
        release(&self.m.front)
        release(&self.m.present)
        release(&self.m.watched)
        release(&self.m.work)
        release(&self.m.flips)
        free_blocks(self.m.arena.block)
        release_roster(&self.roster)
        release(&self.samples)
        release(&self.totals)
        release(&self.shadows)

    cdef int adopt(self, dict arrays) except -1:
        cdef Mesh* m = &self.m
        self.arrays = arrays
        m.halves = <HalfEdge*> address(arrays["halves"])
        m.cells = <Triangle*> address(arrays["cells"])
        m.points = <Point*> address(arrays["points"])
        m.paths = <Path*> address(arrays["paths"])
        m.rough = <float*> address(arrays["rough"])
        m.keys = <int64_t*> address(arrays["keys"])
        m.rows = <int32_t*> address(arrays["rows"])
        m.weights = <Limb*> address(arrays["weights"])
        m.wraps = <Limb*> address(arrays["wraps"])
        m.total = <Limb*> address(arrays["total"])
        m.capacity, m.limbs = arrays["wraps"].shape
        return 0

    cdef int require_rest(self) except -1:
        if self.stepping:
            raise RuntimeError(
                "this tracker is in the middle of a step: the step was interrupted, "
                "or another thread is taking it"
            )
        return 0

    def restore(self, state: MeshState) -> None:
        self.adopt(state.working_arrays())
        self.m.size = self.m.capacity
        memset(self.m.touched, 0, sizeof(self.m.touched))
        self.m.box = Box(state.box[0], state.box[1], state.box[2])
        self.m.scale = 1 / self.m.box.radius
        self.m.counts = dict(zip(COUNT_NAMES, state.counts.tolist()))
        copy_in(&self.m.vacancies, state.vacancies, sizeof(Vacancy))
        self.follow(state.tracks, state.vertices, state.next_key)

    def state(self) -> MeshState:
        """Views of the live arrays: copy them to keep them past the next change."""
        cdef Py_ssize_t size = self.m.size
        self.require_rest()
        members = copy_out(&self.roster.members, MEMBER)
        return MeshState(
            halves=self.arrays["halves"][:6 * size],
            cells=self.arrays["cells"][:3 * size],
            points=self.arrays["points"][:size],
            positions=self.arrays["paths"][:size, 2:],
            keys=self.arrays["keys"][:size],
            weights=self.arrays["weights"][:3 * size],
            wraps=self.arrays["wraps"][:size],
            total=self.arrays["total"][0],
            vacancies=copy_out(&self.m.vacancies, (np.int32, 6)),
            tracks=members["track"],
            vertices=members["vertex"],
            box=np.array([self.m.box.x, self.m.box.y, self.m.box.radius]),
            next_key=self.m.next_key,
            counts=np.array([self.counts[name] for name in COUNT_NAMES], np.int64),
        )

    @property
    def counts(self) -> dict:
        return self.m.counts

    @property
    def present(self) -> int:
        return self.roster.members.size

    @property
    def buffer_bytes(self) -> int:
        """The memory held outside numpy's arrays, leaving out what stays a few kilobytes."""
        return (
            self.m.events.capacity * sizeof(Event)
            + self.m.heap.capacity * sizeof(int64_t)
            + self.m.vacancies.capacity * sizeof(Vacancy)
            + (self.roster.members.capacity + self.roster.coming.capacity) * sizeof(Member)
            + self.samples.capacity * sizeof(Sample)
            + self.totals.capacity * sizeof(Limb)
        )

    @property
    def vectorised(self) -> bool:
        return self.m.vectorised

    @vectorised.setter
    def vectorised(self, bint wanted):
        self.m.vectorised = wanted and has_avx2()

    @property
    def total_weight(self) -> int:
        return int.from_bytes(self.arrays["total"][0].astype("<u8").tobytes(), "little")

    @property
    def last_meeting(self) -> tuple:
        """The tracks that met first in the last step, and the share of it that had passed."""
        members = copy_out(&self.roster.members, MEMBER)
        pair = members["track"][np.isin(members["vertex"], (self.meeting.a, self.meeting.b))]
        return int(pair[0]), int(pair[1]), self.meeting.time

    # Setting up.

    def turns(self, const int32_t[:, ::1] triples) -> np.ndarray:
        """The orientation of each three vertices."""
        cdef signed char[::1] out = np.empty(triples.shape[0], np.int8)
        cdef Py_ssize_t i
        cdef const int32_t* v
        with nogil:
            for i in range(triples.shape[0]):
                v = &triples[i, 0]
                out[i] = turn(&self.m, v[0], v[1], v[2])
        return np.asarray(out)

    def insert(self, const double[:, ::1] xy, const int64_t[::1] keys) -> None:
        """Adds vertices in order, even where one stands already. They follow no track."""
        cdef Mesh* m = &self.m
        cdef Py_ssize_t i
        cdef Vacancy slots
        with nogil:
            for i in range(xy.shape[0]):
                next_vacancy(m, &slots)
                self.stage(slots.vertex, &xy[i, 0], keys[i])
                insert_point(m, slots, locate(m, slots.vertex, point(m, slots.vertex - 1).edge))

    cdef void stage(self, Vertex v, const double* xy, int64_t key) noexcept nogil:
        path(&self.m, v)[0] = Path(xy[0], xy[1], xy[0], xy[1])
        self.m.keys[v] = key

    def follow(self, tracks: np.ndarray, vertices: np.ndarray, int64_t next_key) -> None:
        """Says which vertex each of the rising tracks moves."""
        members = np.zeros(len(tracks), MEMBER)
        members["track"], members["vertex"] = tracks, vertices
        copy_in(&self.roster.members, members, sizeof(Member))
        self.roster.rows_are_tracks = False
        self.m.next_key = next_key

    def make_delaunay(self) -> None:
        with nogil:
            make_delaunay(&self.m)

    cdef int lay_strand(self, Half h) except -1 nogil:
        set_small(&self.m, scratch(&self.m), 1)
        add_strands(&self.m, h, scratch(&self.m))
        add(&self.m, self.m.total, scratch(&self.m))
        return 0

    cdef bint spans_a_point(self, Half h) except -1 nogil:
        cdef Mesh* m = &self.m
        cdef const double* a = position(m, origin(m, h))
        cdef const double* b = position(m, tip(m, h))
        cdef const double* c = position(m, apex(m, h))
        cdef int axis = a[0] == b[0]
        return (
            min(a[axis], b[axis]) < c[axis] < max(a[axis], b[axis])
            and unperturbed_turn(m, origin(m, h), tip(m, h), apex(m, h)) == 0
        )

    def true_edges(self) -> np.ndarray:
        """On a Delaunay mesh, marks the edges between data points that pass through no other."""
        cdef unsigned char[::1] out = np.zeros(3 * self.m.size, np.uint8)
        cdef Half e
        with nogil:
            for e in range(out.shape[0]):
                if joins_data(&self.m, 2 * e):
                    out[e] = not (self.spans_a_point(2 * e) or self.spans_a_point(2 * e + 1))
        return np.asarray(out).view(bool)

    def lay_web(self) -> None:
        """Pins one strand along each Delaunay edge."""
        self.make_delaunay()
        cdef unsigned char[::1] chosen = self.true_edges().view(np.uint8)
        cdef Half e
        for e in range(chosen.shape[0]):
            if chosen[e]:
                self.lay_strand(2 * e)

    def lay_band(self, const int32_t[::1] chain) -> None:
        """Lays one closed strand that bends round each vertex of the chain."""
        cdef Mesh* m = &self.m
        cdef Py_ssize_t i, count = chain.shape[0]
        cdef Half[::1] sides = np.empty(count, np.int32)
        cdef Half out, back
        for i in range(count):
            sides[i] = force_edge(m, chain[i], chain[(i + 1) % count])
            self.lay_strand(sides[i])
        for i in range(count):
            out, back = sides[i], sides[(i + count - 1) % count] ^ 1
            if out != back and turn(m, chain[i], tip(m, out), tip(m, back)) < 0:
                out, back = back, out
            set_small(m, wraps(m, chain[i]), 1)
            set_outer(m, chain[i], out, back)

    # Moving.

    cdef int step(self, const double* xy, const int64_t* tracks, Py_ssize_t rows) except -1 nogil:
        cdef Mesh* m = &self.m
        cdef Roster* r = &self.roster
        cdef Bounds bounds
        cdef bint gaps = scan_frame(m, xy, rows, &bounds)
        cdef bint same = (
            not gaps and tracks == NULL and r.rows_are_tracks and r.members.size == rows
            and (<Member*> r.members.data)[rows - 1].track == rows - 1
        )
        if max(bounds.high[0], bounds.high[1], -bounds.low[0], -bounds.low[1]) > LARGEST:
            return OUT_OF_RANGE
        if not same and call_roll(m, r, xy, tracks, rows) < 3:
            return TOO_FEW
        make_room(m, bounds)
        if not same:
            dismiss_leavers(m, r)
            r.rows_are_tracks = tracks == NULL
        elif r.coming.capacity > 0:
            release(&r.coming)
        forget_watched(m)
        load_frame(m, xy)
        reset_queue(m)
        sweep(m)
        run_events(m)
        count_meetings(m, &self.shadows, &self.meeting)
        if not same:
            admit_newcomers(m, r, &bounds)
        if m.recording:
            make_delaunay(m)
        self.steps += 1
        if m.recording or used_limbs(m, m.total) > 0:     # a lost band ends the series
            self.sample()
        return MET if self.stops_at_meeting and self.meeting.a != NONE else MOVED

    cdef int sample(self) except -1 nogil:
        cdef Mesh* m = &self.m
        cdef Py_ssize_t i, used = used_limbs(m, m.total), top = max(used - 1, 0)
        for i in range(used):
            (<Limb*> append(&self.totals, sizeof(Limb)))[0] = m.total[i]
        (<Sample*> append(&self.samples, sizeof(Sample)))[0] = Sample(
            log_in_limbs(leading(m.total, top), top),
            log_length(m) if self.measures_length else NAN,
            self.roster.members.size,
            m.flips.size if m.recording else self.totals.size,
        )
        return 0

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
        cdef size_t start = effort(&self.m)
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
            while outcome == MOVED and done < frames and effort(&self.m) - start < PATIENCE:
                outcome = self.step(
                    values + 2 * first[done],
                    numbers + first[done] if numbers != NULL else NULL,
                    first[done + 1] - first[done],
                )
                done += outcome == MOVED
        self.stepping = False
        return done, outcome

    @property
    def frames_sampled(self) -> int:
        return self.samples.size

    def sample_now(self) -> None:
        self.sample()

    def series(self) -> tuple:
        """A row for each frame sampled, and the limbs of its total weight."""
        return copy_out(&self.samples, SAMPLE), copy_out(&self.totals, np.uint64)

    def restore_series(self, samples: np.ndarray, totals: np.ndarray) -> None:
        copy_in(&self.samples, samples, sizeof(Sample))
        copy_in(&self.totals, totals, sizeof(Limb))

    def drop_samples_from(self, Py_ssize_t frame) -> None:
        if 0 < frame < self.samples.size:
            self.samples.size = frame
            self.totals.size = (<Sample*> self.samples.data)[frame - 1].end

    def take_arrivals(self) -> tuple | None:
        """The tracks that joined since the last call, and those kept out by standing on one."""
        cdef Roster* r = &self.roster
        if r.joined.size == 0 and r.waiting.size == 0:
            return None
        arrivals = copy_out(&r.joined, np.int64), copy_out(&r.waiting, np.int64)
        r.joined.size = r.waiting.size = 0
        return arrivals

    # Recording.

    def start_record(self, const int32_t[::1] labels) -> None:
        """From now on every flip is logged, and every frame ends in a Delaunay mesh."""
        cdef Half e
        for e in range(labels.shape[0]):
            half(&self.m, 2 * e + 1).mark = labels[e]
        self.m.recording = True

    def take_flips(self) -> np.ndarray:
        flips = copy_out(&self.m.flips, (np.int32, sizeof(Flip) // sizeof(int32_t)))
        release(&self.m.flips)
        return flips

    def refit_frame(self, const double[:, ::1] also) -> None:
        """Puts the frame where the points and `also` alone decide, and restores Delaunay."""
        cdef Bounds bounds = bounds_of(also)
        with nogil:
            include_present(&self.m, &bounds)
            move_frame(&self.m, box_around(&bounds))
            make_delaunay(&self.m)

    def trace_band(self, const int32_t[::1] chain) -> np.ndarray:
        """The half-edges that a band on this chain crosses, in order."""
        self.m.work.size = 0
        trace_band(&self.m, &chain[0], chain.shape[0], &self.m.work)
        return copy_out(&self.m.work, np.int32)

    def trace_curve(self, const double[:, ::1] xy) -> np.ndarray:
        """The half-edges that a closed polygon inside the box crosses, in order."""
        cdef Mesh* m = &self.m
        cdef Py_ssize_t i, j, count = xy.shape[0]
        cdef Vertex a = <Vertex> m.size, b = a + 1
        cdef int64_t first_key = LAST_KEY
        cdef Half face
        if m.capacity < m.size + 2:
            resize(m.owner, m.size + 2, m.limbs)
        m.work.size = 0
        self.stage(a, &xy[0, 0], first_key)
        face = locate(m, a, any_inner_edge(m))
        for i in range(count):
            j = (i + 1) % count
            self.stage(b, &xy[j, 0], first_key + j)
            trace_segment(m, a, b, &face, &m.work)
            a, b = b, a
        return copy_out(&m.work, np.int32)
