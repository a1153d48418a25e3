cimport cython
from libc.stdint cimport int64_t

from etec._base.buffer cimport Buffer
from etec._kernel.mesh.types cimport Bounds
from etec._kernel.view.surround cimport Crowd, Place

cdef struct Frame:
    const double* xy
    const int64_t* tracks   # rising; NULL numbers the rows from 0
    Py_ssize_t rows

cdef struct Evidence:   # saved files hold these names
    int64_t leavers, outward, inward    # judged; and of those at the edge, by their last step
    int64_t stayers, stayers_outward    # a few others, judged alike

cdef struct Exit:
    double x, y
    double share    # of the band's length that went with it


@cython.final
cdef class ViewEdge:
    cdef Frame earlier, latest
    cdef Buffer positions[2]    # copies of those two, once the caller may no longer have them
    cdef Buffer numbers[2]
    cdef int older              # which copy was made first
    cdef int borrowed           # how many of the two frames are the caller's
    cdef Crowd crowd
    cdef Buffer exits           # tracks, rising
    cdef Buffer log
    cdef int axis
    cdef bint is_open_anyway, all_are_exits
    cdef public bint logs_exits
    cdef public Evidence evidence

    cpdef bint looks_open(self) noexcept
    cdef bint has_evidence(self, double odds, double deviations) noexcept nogil
    cdef bint wants_new_webs(self) noexcept nogil
    cdef bint is_due(self, int64_t step) noexcept nogil
    cdef bint is_foregone(self, int64_t step, Py_ssize_t count) noexcept nogil
    cdef bint place_stayers(self, const Bounds* bounds, Py_ssize_t count) except -1 nogil
    cdef int judge(self, const Bounds* bounds, Py_ssize_t count, int64_t step) except -1 nogil
    cdef int heading(self, Py_ssize_t row) except -2 nogil
    cdef Place place(self, const Frame* frame, Py_ssize_t row) noexcept nogil
    cdef int note_exit(self, const double* xy, double share) except -1 nogil
    cdef void shift(self, Frame frame) noexcept nogil
    cdef int keep(self) except -1 nogil
