"""Runge-Kutta steps in the lid-driven cavity, written so that compilers vectorise them."""
from libc.math cimport M_PI, cosh, sinh

cdef enum:
    BATCH = 64

cdef double WIDTH = 6, HALF_HEIGHT = 1

cdef struct Mode:
    # The stream function of mode k is (p y sinh(k w y) - q cosh(k w y)) sin(k w x).
    double p, q


cdef Mode mode(int k, double lid_speed) noexcept nogil:
    # Roberts et al. (2019), Eq. 3, without the misprinted k in the second term of f_k.
    cdef double a = WIDTH, b = HALF_HEIGHT, angle = k * M_PI * b / a
    cdef double c = a * a / (2 * k * M_PI * M_PI * b) / (sinh(2 * angle) / (2 * angle) + 1)
    c *= lid_speed * 2 * M_PI / a
    return Mode(c * cosh(angle), c * b * sinh(angle))


cdef inline double odd_series(double z) noexcept nogil:
    """sinh(r) / r for z = r^2, and sin(r) / r for z = -r^2; to 1e-12 for |r| < 0.8."""
    cdef double zz = z * z
    return (1 + z * (1. / 6)) + zz * (
        (1. / 120 + z * (1. / 5040))
        + zz * ((1. / 362880 + z * (1. / 39916800)) + zz * (1. / 6227020800.))
    )


cdef inline double even_series(double z) noexcept nogil:
    """cosh(r) and cos(r), likewise."""
    cdef double zz = z * z
    return (1 + z * (1. / 2)) + zz * (
        (1. / 24 + z * (1. / 720))
        + zz * ((1. / 40320 + z * (1. / 3628800)) + zz * (1. / 479001600))
    )


cdef struct Batch:
    double x[BATCH]
    double y[BATCH]


cdef Batch velocity(Mode one, Mode two, const Batch* at, int count) noexcept nogil:
    cdef Batch out
    cdef double[BATCH] sines, cosines, sinhs, coshs
    cdef int i
    cdef double w = M_PI / WIDTH, middle = WIDTH / 2
    cdef double r, s, c, y, sin1, cos1, sinh1, cosh1, sinh2, cosh2
    for i in range(count):
        r = (at.x[i] - middle) * (w / 2)
        s, c = r * odd_series(-r * r), even_series(-r * r)
        sines[i], cosines[i] = (c - s) * (c + s), -2 * s * c
    for i in range(count):
        r = w * at.y[i]
        sinhs[i], coshs[i] = r * odd_series(r * r), even_series(r * r)
    for i in range(count):
        y, sin1, cos1, sinh1, cosh1 = at.y[i], sines[i], cosines[i], sinhs[i], coshs[i]
        r = w * y
        sinh2, cosh2 = 2 * sinh1 * cosh1, 1 + 2 * sinh1 * sinh1
        out.x[i] = (
            (one.p * (sinh1 + r * cosh1) - one.q * w * sinh1) * sin1
            + (two.p * (sinh2 + 2 * r * cosh2) - two.q * 2 * w * sinh2) * (2 * sin1 * cos1)
        )
        out.y[i] = -w * (
            (one.p * y * sinh1 - one.q * cosh1) * cos1
            + (two.p * y * sinh2 - two.q * cosh2) * (2 - 4 * sin1 * sin1)
        )
    return out


cdef void runge_kutta(Mode one, Mode two, Batch* at, int count, double h) noexcept nogil:
    cdef Batch probe = at[0], end = at[0], slope
    cdef int stage, i
    cdef double reach, share
    for stage in range(4):
        slope = velocity(one, two, &probe, count)
        reach = h if stage == 2 else h / 2
        share = h / 6 if stage == 0 or stage == 3 else h / 3
        for i in range(count):
            end.x[i] += share * slope.x[i]
            end.y[i] += share * slope.y[i]
            probe.x[i] = at.x[i] + reach * slope.x[i]
            probe.y[i] = at.y[i] + reach * slope.y[i]
    at[0] = end


def advect(double[:, ::1] xy, double first_speed, double second_speed, double h, int steps) -> None:
    """Moves the points in place, through a steady flow with these speeds of the lid."""
    cdef Mode one = mode(1, first_speed), two = mode(2, second_speed)
    cdef Batch batch
    cdef Py_ssize_t start = 0
    cdef int i, count, _step
    with nogil:
        while start < xy.shape[0]:
            count = <int> min(xy.shape[0] - start, <Py_ssize_t> BATCH)
            for i in range(count):
                batch.x[i], batch.y[i] = xy[start + i, 0], xy[start + i, 1]
            for _step in range(steps):
                runge_kutta(one, two, &batch, count, h)
            for i in range(count):
                xy[start + i, 0], xy[start + i, 1] = batch.x[i], batch.y[i]
            start += count
