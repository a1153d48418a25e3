from libc.stdint cimport int64_t

from etec._base.buffer cimport Buffer
from etec._kernel.band.series cimport Series
from etec._kernel.mesh.store cimport MeshStore
from etec._kernel.mesh.types cimport Counts, Collision
from etec._kernel.view.view_edge cimport Frame, ViewEdge

cpdef enum Outcome:
    MOVED
    OUT_OF_RANGE    # refused: a coordinate is infinite or too large
    TOO_FEW         # refused: under three points are in both frames, or two in a box
    MET             # taken, and two points met

cdef struct Frames:
    # Frame k is the rows of xy from starts[k] up to starts[k + 1].
    const double* xy
    const int64_t* tracks   # of those rows; NULL numbers each frame's from 0
    const int64_t* starts
    Py_ssize_t count


cdef inline Frame first_of(const Frames* frames) noexcept nogil:
    cdef Py_ssize_t start = frames.starts[0]
    cdef Frame frame = Frame(frames.xy + 2 * start, NULL, frames.starts[1] - start)
    if frames.tracks != NULL:
        frame.tracks = frames.tracks + start
    return frame


cdef class Kernel(MeshStore):
    cdef readonly Series series
    cdef public ViewEdge view_edge   # None if no point can leave the view, or nobody asks
    cdef public object lay_web  # called for a new web, in a view that may be open; or None
    cdef Buffer shadows
    cdef Collision collision
    cdef public bint stops_at_collision
    cdef public int64_t steps
    cdef public int64_t points_since_loss   # summed over the frames that the series lacks
    cdef public Counts counts_at_loss

    cdef int step(self, const Frames* frames) except -1 nogil
    cdef int renew_web(self) except -1 nogil
    cdef void pause(self) noexcept nogil
    cdef int end_step(self, Py_ssize_t joined, Py_ssize_t waiting, bint changed) except -1 nogil
