cdef extern from "etec/_base/avx2.h" nogil:
    bint has_avx2 "etec_has_avx2"()
