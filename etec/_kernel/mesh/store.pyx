"""The memory of one mesh, and its way to and from numpy."""
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np

from etec._base.avx2 cimport has_avx2
from etec._base.buffer cimport Buffer, release, reserve
from etec._kernel.boxes.images cimport image, vertex_of
from etec._kernel.boxes.wrapping cimport enter_box
from etec._kernel.exact.polynomial cimport free_blocks
from etec._kernel.exact.predicates cimport turn
from etec._kernel.mesh.types cimport (
    NONE,
    HalfEdge,
    Image,
    Lift,
    Limb,
    Member,
    Mesh,
    Path,
    Point,
    Shift,
    Triangle,
    Vacancy,
    Square,
)

from etec._kernel.mesh.state import COUNT_NAMES, MeshState, grown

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
    cdef bint has_moved_ghosts
    with gil:
        store = <MeshStore> owner
        has_moved_ghosts = store.m.periodic and capacity != store.m.capacity
        store.adopt(grown(store.arrays, capacity, limbs))
        if has_moved_ghosts:
            enter_box(&store.m)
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
        release(&self.m.ahead.memory)
        release(&self.m.events)
        release(&self.m.gathered)
        release(&self.m.line)
        release(&self.m.heap)
        release(&self.m.front)
        release(&self.m.present)
        release(&self.m.watched)
        release(&self.m.work)
        release(&self.m.slots)
        release(&self.m.spokes)
        release(&self.m.flips)
        release(&self.m.ghosts)
        release(&self.m.relifted)
        release(&self.m.ghostly_paths)
        release(&self.m.ghostly_rough)
        free_blocks(self.m.arena.block)
        release(&self.active.members)
        release(&self.active.coming)
        release(&self.active.endings)
        release(&self.active.newcomers)
        release(&self.active.waiting)
        release(&self.active.joined)
        release(&self.active.hints)

    cdef int adopt(self, dict arrays) except -1:
        cdef Mesh* m = &self.m
        self.arrays = arrays
        m.halves = <HalfEdge*> address(arrays["halves"])
        m.triangles = <Triangle*> address(arrays["triangles"])
        m.points = <Point*> address(arrays["points"])
        m.given = <Path*> address(arrays["paths"])
        if m.periodic:
            m.lifts = <Lift*> address(arrays["lifts"])
            m.lift_vectors = <double*> address(arrays["lift_vectors"])
            m.offsets = <Shift*> address(arrays["offsets"])
        else:
            m.paths, m.rough = m.given, <float*> address(arrays["rough"])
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
        if (state.box is not None) != self.IN_BOX:  # each subclass says which it is compiled for
            raise TypeError(f"a {type(self).__name__} cannot hold a mesh of the other geometry")
        self.box, self.m.periodic = state.box, state.box is not None
        if self.m.periodic:
            self.m.lattice = self.box.for_kernel()
        self.adopt(state.working_arrays())
        self.m.size = self.m.capacity
        memset(self.m.touched, 0, sizeof(self.m.touched))
        self.m.square = Square(state.square[0], state.square[1], state.square[2])
        self.m.scale = 1 / self.m.square.radius
        if self.m.periodic:
            enter_box(&self.m)
        self.m.counts = dict(zip(COUNT_NAMES, state.counts.tolist()))
        copy_in(&self.m.vacancies, state.vacancies, sizeof(Vacancy))
        self.follow(state.tracks, state.vertices, state.next_key)

    def state(self) -> MeshState:
        """Views of the live arrays: copy them to keep them past the next change."""
        cdef Py_ssize_t size = self.m.size
        self.require_rest()
        members = copy_out(&self.active.members, MEMBER)
        return MeshState(
            halves=self.arrays["halves"][:6 * size],
            triangles=self.triangles_of_vertices(),
            points=self.arrays["points"][:size],
            positions=self.arrays["paths"][:size, 2:],
            keys=self.arrays["keys"][:size],
            weights=self.arrays["weights"][:3 * size],
            wraps=self.arrays["wraps"][:size],
            total=self.arrays["total"][0],
            vacancies=copy_out(&self.m.vacancies, (np.int32, 6)),
            tracks=members["track"],
            vertices=members["vertex"],
            square=np.array([self.m.square.x, self.m.square.y, self.m.square.radius]),
            next_key=self.m.next_key,
            counts=np.array([self.counts[name] for name in COUNT_NAMES], np.int64),
            offsets=self.arrays["offsets"][:3 * size],
            lifts=self.arrays["lifts"][:size, 2:4],
            box=self.box,
        )

    def triangles_of_vertices(self) -> np.ndarray:
        """Ghosts are the kernel's own business."""
        cdef Py_ssize_t c, k
        cdef int32_t[:, ::1] corners
        triangles = self.arrays["triangles"][:3 * self.m.size]
        if self.m.periodic:
            corners = triangles = triangles.copy()
            for c in range(corners.shape[0]):
                for k in range(1, 3):
                    corners[c, k] = vertex_of(&self.m, corners[c, k])
        return triangles

    def home_positions(self) -> np.ndarray:
        """Of each vertex: in a box, rounded, with its lift added."""
        return np.asarray(<double[:self.m.size, :4]> &self.m.paths.x0)[:, 2:].copy()

    @property
    def counts(self) -> dict:
        return self.m.counts

    @property
    def vacancies(self) -> int:
        return self.m.vacancies.size

    @property
    def present(self) -> int:
        return self.active.members.size

    @property
    def total_weight(self) -> int:
        return int.from_bytes(self.arrays["total"][0].astype("<u8").tobytes(), "little")

    def follow(self, tracks: np.ndarray, vertices: np.ndarray, int64_t next_key) -> None:
        """Says which vertex each of the rising tracks moves."""
        members = np.zeros(len(tracks), MEMBER)
        members["track"], members["vertex"] = tracks, vertices
        copy_in(&self.active.members, members, sizeof(Member))
        self.active.rows_are_tracks = False
        self.m.next_key = next_key

    def turns(self, const int32_t[:, ::1] triples, const int64_t[:, :, ::1] shifts=None):
        """The orientation of each three vertices, or of their images at these shifts."""
        cdef signed char[::1] out = np.empty(triples.shape[0], np.int8)
        cdef Py_ssize_t i, k
        cdef Image x[3]
        with nogil:
            for i in range(triples.shape[0]):
                for k in range(3):
                    x[k] = triples[i, k]
                    if shifts is not None:
                        x[k] = image(&self.m, x[k], Shift(shifts[i, k, 0], shifts[i, k, 1]))
                out[i] = turn(&self.m, x[0], x[1], x[2])
        return np.asarray(out)
