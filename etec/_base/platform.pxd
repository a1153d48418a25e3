cdef extern from "etec/_base/platform.h" nogil:
    void prefetch "etec_prefetch"(const void* address)
    const bint CHECKS_BOUNDS "ETEC_CHECKS_BOUNDS"
    int lowest_bit "etec_lowest_bit"(unsigned mask)
    Py_ssize_t checked "etec_checked"(Py_ssize_t index, Py_ssize_t size)
