cimport cython
from libc.stdint cimport int64_t

from etec._base.buffer cimport Buffer
from etec._kernel.mesh.types cimport Mesh

cdef struct Sample:
    double log_weight, log_length
    int64_t points
    int64_t end     # of this frame's limbs in `totals`, or of its flips in a record


@cython.final
cdef class Series:
    cdef Buffer samples, totals
    cdef public bint measures_length

    cdef int sample(self, Mesh* m, int64_t points) except -1 nogil
