cimport cython
from libc.stdint cimport int64_t

from etec._base.buffer cimport Buffer
from etec._kernel.mesh.types cimport Mesh

cdef struct Sample:
    double log_weight, log_length
    int64_t points
    int64_t end     # of this frame's limbs in `totals`, or of its flips in a record
    double shed     # what the step's exits took from the logarithm of the length
    int64_t web     # how many were laid before this one


@cython.final
cdef class Series:
    cdef Buffer samples, totals
    cdef public bint measures_length
    cdef public int64_t exits
    cdef double leaving     # the share of the length that has left in this step
    cdef int64_t web

    cdef int sample(self, Mesh* m, int64_t points) except -1 nogil
    cdef int begin_web(self, Py_ssize_t frame, int64_t points) except -1 nogil
