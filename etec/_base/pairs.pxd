# Two doubles side by side, such as x and y. Given a NaN, `least` and `most` return their second.
cdef extern from "etec/_base/pairs.h" nogil:
    ctypedef struct Pair "etec_pair":
        pass
    Pair pair_of "etec_pair_of"(double x, double y)
    Pair plus "etec_plus"(Pair a, Pair b)
    Pair less "etec_less"(Pair a, Pair b)
    Pair times "etec_times"(Pair a, Pair b)
    Pair least "etec_least"(Pair a, Pair b)
    Pair most "etec_most"(Pair a, Pair b)
    Pair swapped "etec_swapped"(Pair a)
    double first "etec_first"(Pair a)


cdef inline double second(Pair a) noexcept nogil:
    return first(swapped(a))


cdef inline Pair magnitude(Pair a) noexcept nogil:
    return most(a, less(pair_of(0, 0), a))
