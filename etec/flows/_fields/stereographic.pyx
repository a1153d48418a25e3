"""`Projection` for millions of tracers: the formulas 21-24 to 21-27 of Snyder (1987), with series
in place of the library's functions, so that the compiler can take several points at once."""
from libc.math cimport M_PI, sqrt

from etec._base.avx2 cimport has_avx2
from etec._base.lanes cimport Wide

cdef double RADIUS = 6378137, FLATTENING = 1 / 298.257223563  # of WGS 84
cdef bint VECTORISED = has_avx2()

cdef struct Angle:
    double sine, cosine, scale  # the first two are over the third

cdef struct Centre:
    double lon, sine, cosine, size, eccentric  # the last is the square of the eccentricity


cdef inline Angle angle_of(double degrees) noexcept nogil:
    """Of up to a right angle, by way of its half."""
    cdef double x = degrees * (M_PI / 360), sine = 1, cosine = 1
    cdef int k
    for k in range(8):
        sine = 1 - sine * (x * x * (1. / ((16 - 2 * k) * (17 - 2 * k))))
        cosine = 1 - cosine * (x * x * (1. / ((16 - 2 * k) * (15 - 2 * k))))
    return Angle(2 * x * sine * cosine, (cosine - x * sine) * (cosine + x * sine), 1)


cdef inline Angle conformal(double latitude, double eccentric) noexcept nogil:
    """The latitude on a sphere that keeps the ellipsoid's angles."""
    cdef Angle own = angle_of(latitude)
    cdef double shift = 0
    cdef int k
    for k in range(6):
        shift = 1. / (11 - 2 * k) + shift * (eccentric * own.sine * own.sine)
    shift *= eccentric * own.sine
    cdef double square = shift * shift
    cdef double sinh = shift * (1 + square * (1. / 6 + square * (1. / 120)))
    cdef double cosh = 1 + square * (0.5 + square * (1. / 24))
    return Angle(own.sine * cosh - sinh, own.cosine, cosh - own.sine * sinh)


cdef inline void project_all(
    const double* lonlat, double* out, Py_ssize_t count, Centre centre
) noexcept nogil:
    cdef Angle half, up
    cdef double east, along, factor
    cdef Py_ssize_t i
    for i in range(count):
        east = lonlat[2 * i] - centre.lon
        east -= 360 * (east * (1. / 360) + 6755399441055744. - 6755399441055744.)  # which rounds
        half, up = angle_of(east / 2), conformal(lonlat[2 * i + 1], centre.eccentric)
        along = up.cosine * (1 - 2 * half.sine * half.sine)
        factor = centre.size / (up.scale + centre.sine * up.sine + centre.cosine * along)
        out[2 * i] = factor * up.cosine * 2 * half.sine * half.cosine
        out[2 * i + 1] = factor * (centre.cosine * up.sine - centre.sine * along)


cdef Wide project_with_avx2(
    const double* lonlat, double* out, Py_ssize_t count, Centre centre
) noexcept nogil:
    project_all(lonlat, out, count, centre)


def project(const double[:, ::1] lonlat, double[:, ::1] out, double lon, double lat) -> None:
    """From degrees to metres, about this longitude and latitude."""
    if not (lonlat.shape[0] == out.shape[0] and lonlat.shape[1] == out.shape[1] == 2):
        raise ValueError("the points have the wrong shape")
    if not lonlat.shape[0]:
        return
    cdef double eccentric = FLATTENING * (2 - FLATTENING), sine = angle_of(lat).sine
    cdef Angle up = conformal(lat, eccentric)
    cdef double size = 2 * RADIUS * up.scale / sqrt(1 - eccentric * sine * sine)
    cdef Centre centre = Centre(lon, up.sine / up.scale, up.cosine / up.scale, size, eccentric)
    with nogil:
        if VECTORISED:
            project_with_avx2(&lonlat[0, 0], &out[0, 0], lonlat.shape[0], centre)
        else:
            project_all(&lonlat[0, 0], &out[0, 0], lonlat.shape[0], centre)
