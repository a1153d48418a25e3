"""The memory of one mesh, and its way to and from numpy."""
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np

from etec._kernel.buffer cimport Buffer, release, reserve
from etec._kernel.polynomial cimport free_blocks
from etec._kernel.predicates cimport turn
from etec._kernel.roster cimport Member, release_roster
from etec._kernel.sweep cimport has_avx2
from etec._kernel.types cimport NONE, HalfEdge, Limb, Mesh, Path, Point, Triangle, Vacancy, Yard

from etec._kernel.state import COUNT_NAMES, MeshState, grown

MEMBER = np.dtype([("track", np.int64), ("vertex", np.int32), ("row", np.int32)])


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


cdef int resize(void* owner, Py_ssize_t capacity, Py_ssize_t limbs) except -1 nogil:
    with gil:
        (<MeshStore> owner).adopt(grown((<MeshStore> owner).arrays, capacity, limbs))
    return 0


cdef class MeshStore:
    """Owns the arrays of one mesh. Its callers validate; it is for one thread at a time."""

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

    cdef int adopt(self, dict arrays) except -1:
        cdef Mesh* m = &self.m
        self.arrays = arrays
        m.halves = <HalfEdge*> address(arrays["halves"])
        m.triangles = <Triangle*> address(arrays["triangles"])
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
        self.m.yard = Yard(state.yard[0], state.yard[1], state.yard[2])
        self.m.scale = 1 / self.m.yard.radius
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
            triangles=self.arrays["triangles"][:3 * size],
            points=self.arrays["points"][:size],
            positions=self.arrays["paths"][:size, 2:],
            keys=self.arrays["keys"][:size],
            weights=self.arrays["weights"][:3 * size],
            wraps=self.arrays["wraps"][:size],
            total=self.arrays["total"][0],
            vacancies=copy_out(&self.m.vacancies, (np.int32, 6)),
            tracks=members["track"],
            vertices=members["vertex"],
            yard=np.array([self.m.yard.x, self.m.yard.y, self.m.yard.radius]),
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
    def total_weight(self) -> int:
        return int.from_bytes(self.arrays["total"][0].astype("<u8").tobytes(), "little")

    def follow(self, tracks: np.ndarray, vertices: np.ndarray, int64_t next_key) -> None:
        """Says which vertex each of the rising tracks moves."""
        members = np.zeros(len(tracks), MEMBER)
        members["track"], members["vertex"] = tracks, vertices
        copy_in(&self.roster.members, members, sizeof(Member))
        self.roster.rows_are_tracks = False
        self.m.next_key = next_key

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
