# Points go from the mesh, and those that leave the view take band with them.
from libc.math cimport exp, log
from libc.stdint cimport int64_t

from etec._base.buffer cimport append, find
from etec._kernel.band.deaths cimport remove_point
from etec._kernel.band.length cimport log_length
from etec._kernel.band.active_points cimport EndingPoint, line_up_endings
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
    return exp(log_in_limbs(1, m.unit) + log(m.square.radius) - whole) if whole > -1e300 else 0


cdef inline int dismiss_endings(Kernel k, const Bounds* coming) except -1 nogil:
    """The order is the same whoever leaves the view, so that the band is too."""
    cdef Mesh* m = &k.m
    cdef const EndingPoint* ending
    cdef double last[2]
    cdef double unit = 0
    cdef bint has_exits = False
    cdef Py_ssize_t i
    if k.view_edge is not None:
        k.view_edge.exits.size = 0
        for i in range(k.active.endings.size):
            ending = <EndingPoint*> k.active.endings.data + i
            (<int64_t*> append(&k.view_edge.exits, sizeof(int64_t)))[0] = ending.track
        k.view_edge.judge(coming, k.active.coming.size, k.steps)
        has_exits = k.view_edge.exits.size > 0
    line_up_endings(m, &k.active)
    if has_exits and k.points_since_loss == 0:
        unit = share_of_a_unit(k)
    for i in range(k.active.endings.size):
        ending = <EndingPoint*> k.active.endings.data + i
        if has_exits:
            m.tallies = find(
                <int64_t*> k.view_edge.exits.data, k.view_edge.exits.size, ending.track
            ) >= 0
            m.gained = 0
        last[0], last[1] = m.given[ending.vertex].x1, m.given[ending.vertex].y1
        remove_point(m, ending.vertex)
        if m.tallies:
            k.series.exits += 1
            k.series.leaving -= m.gained * unit
            k.view_edge.note_exit(last, -m.gained * unit)
    m.tallies = False
    return 0
