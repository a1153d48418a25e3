# Arithmetic on `Lanes` reads as on doubles. They go to functions by pointer, never by value.
cdef extern from "etec/_base/lanes.h" nogil:
    enum: LANES "ETEC_LANES"
    ctypedef double Lanes "etec_lanes"
    # A function that returns this is compiled for AVX2, with all that it calls.
    ctypedef void Wide "ETEC_WIDE_VOID"


cdef inline double* each(const Lanes* lanes) noexcept nogil:
    return <double*> lanes


cdef inline void fill(Lanes* lanes, double value) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        each(lanes)[lane] = value
