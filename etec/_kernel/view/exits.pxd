# Points go from the mesh, and those that leave the view take band with them.
from libc.math cimport exp, log
from libc.stdint cimport int64_t

from etec._base.buffer cimport append, find
from etec._kernel.band.deaths cimport remove_point
from etec._kernel.band.length cimport log_length
from etec._kernel.band.roster cimport Leaver, line_up_leavers
from etec._kernel.band.series cimport Sample
from etec._kernel.band.weights cimport log_in_limbs, used_limbs
from etec._kernel.mesh.types cimport Bounds, Mesh
from etec._kernel.step.kernel cimport Kernel


cdef inline double share_of_a_unit(Kernel k) noexcept nogil:
    """What one unit of `gained` is of the band's length."""
    cdef Mesh* m = &k.m
    cdef double whole = (<Sample*> k.series.samples.data)[k.series.samples.size - 1].log_length
    m.unit = max(used_limbs(m, m.total) - 1, 0)
    if not k.series.measures_length:
        whole = log_length(m)
    return exp(log_in_limbs(1, m.unit) + log(m.yard.radius) - whole) if whole > -1e300 else 0


cdef inline int dismiss_leavers(Kernel k, const Bounds* coming) except -1 nogil:
    """The order is the same whoever leaves the view, so that the band is too."""
    cdef Mesh* m = &k.m
    cdef const Leaver* leaver
    cdef double last[2]
    cdef double unit = 0
    cdef bint has_exits = False
    cdef Py_ssize_t i
    if k.rim is not None:
        k.rim.exits.size = 0
        for i in range(k.roster.leavers.size):
            leaver = <Leaver*> k.roster.leavers.data + i
            (<int64_t*> append(&k.rim.exits, sizeof(int64_t)))[0] = leaver.track
        k.rim.judge(coming, k.roster.coming.size, k.steps)
        has_exits = k.rim.exits.size > 0
    line_up_leavers(m, &k.roster)
    if has_exits and k.points_since_loss == 0:
        unit = share_of_a_unit(k)
    for i in range(k.roster.leavers.size):
        leaver = <Leaver*> k.roster.leavers.data + i
        if has_exits:
            m.tallies = find(<int64_t*> k.rim.exits.data, k.rim.exits.size, leaver.track) >= 0
            m.gained = 0
        last[0], last[1] = m.given[leaver.vertex].x1, m.given[leaver.vertex].y1
        remove_point(m, leaver.vertex)
        if m.tallies:
            k.series.exits += 1
            k.series.leaving -= m.gained * unit
            k.rim.note_exit(last, -m.gained * unit)
    m.tallies = False
    return 0
