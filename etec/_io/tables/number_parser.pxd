cdef const char* number(
    const char* start, const char* end, double* out, char* whole
) except? NULL nogil
