from libc.stdint cimport int64_t

from etec._kernel.exact.polynomial cimport Arena

cdef struct Site:
    double xy[4]        # x0, y0, x1, y1
    int64_t key[2]      # whose offset it carries at the start, and at the end
    int64_t periods[4]  # in a box, to add: of each vector at the start, and at the end

cdef struct Spot:
    double x, y
    int64_t i, j        # periods to add

cdef enum Product:      # of two vectors
    CROSS
    DOT
    LONGER              # the difference of their squares

cdef enum Question:
    DIPS            # 3 sites: 1 if the area has two roots in the step, given A0, A1 > 0
    AREA_AT_ROOT    # 6 sites: sign of the second area when the first collapses
    X_ORDER_AT_ROOT  # 5 sites: sign of x[4] - x[3] when the first three collapse
    Y_ORDER_AT_ROOT
    ROOT_IS_EARLIER  # 6 sites: 1 if the first three collapse before the others
    IN_CIRCLE       # 4 sites, at the end: 1 if the last is inside the others' circle
    TURN_AT_START   # 3 sites: their orientation
    TURN_AT_END

# `lattice` is the two periods of a box, or NULL in the plane.
cdef int decide(
    Arena* arena, const double* lattice, Question question, const Site* sites, int count
) except -2 nogil
cdef int area_coefficients(
    Arena* arena, const double* lattice, const Site* sites, double* out
) except -1 nogil
cdef int product_sign(
    Arena* arena, const double* lattice, Product product, Spot a, Spot b, Spot c, Spot d
) except -2 nogil
cdef int exact_turn(
    Arena* arena, const double* a, const double* b, const double* c
) except -2 nogil
