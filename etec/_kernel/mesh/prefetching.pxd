# Hints to the cache, for meshes that outgrow it. None of this changes a result.
from libc.stdint cimport uint32_t, uint64_t

from etec._base.platform cimport prefetch
from etec._kernel.mesh.half_edges cimport after, in_frame, looks_ahead, places_of, triangle
from etec._kernel.mesh.types cimport SUPER_VERTICES, Event, Half, Mesh, Tri, Vertex

cdef enum:
    CACHED_POINTS = 3000


cdef inline void prefetch_paths(Mesh* m, const Tri* suspects, int count) noexcept nogil:
    cdef int i, k
    cdef Vertex v
    for i in range(count):
        prefetch(triangle(m, suspects[i]))
    for i in range(count):
        for k in range(3):
            v = max(triangle(m, suspects[i]).corner[k], <Vertex> SUPER_VERTICES)
            prefetch(in_frame(m, v, False))
            prefetch(in_frame(m, v, True))


cdef inline Event* in_line(Mesh* m, Py_ssize_t place) noexcept nogil:
    return <Event*> m.events.data + <uint32_t> (<uint64_t*> m.line.data)[m.served + place]


cdef inline void prefetch_corner(Mesh* m, Py_ssize_t v) noexcept nogil:
    prefetch(m.points + v)
    prefetch(m.triangles + 3 * v + 2)
    if looks_ahead(m):
        prefetch(places_of(m, v))
    else:
        prefetch(m.paths + v)
        prefetch(m.rough + 4 * v)


cdef inline Half near(Mesh* m, const Event* event, bint other) noexcept nogil:
    cdef Half h
    if event.triangle % 3 == 2:
        h = m.points[event.corner[0]].last if other else m.points[event.corner[0]].first
    else:
        h = m.triangles[event.triangle].edge
    return max(h, 0)


cdef inline Half onward(Mesh* m, Half h) noexcept nogil:
    """A stale event may lead to a vacant edge."""
    return max(after(m, h), 0)


cdef inline void prefetch_edge(Mesh* m, Half h) noexcept nogil:
    prefetch(m.halves + h)
    prefetch(m.weights + (h >> 1) * m.limbs)


cdef inline void prefetch_events(Mesh* m) noexcept nogil:
    """Events come in order of time, and so from all over memory. Each call takes a few of those
    that are next in line one link further."""
    cdef Event* event
    cdef Half h
    cdef int k
    if m.served + 6 >= m.line.size:
        return
    prefetch(in_line(m, 6))
    prefetch(&in_line(m, 6).triangle)
    event = in_line(m, 4)
    prefetch(m.triangles + event.triangle)
    for k in range(3):
        prefetch_corner(m, event.corner[k])
    event = in_line(m, 3)
    prefetch_edge(m, near(m, event, False))
    prefetch_edge(m, near(m, event, True))
    event = in_line(m, 2)
    h = near(m, event, False)
    prefetch_edge(m, onward(m, h))
    prefetch_edge(m, onward(m, h ^ 1))
    event = in_line(m, 1)
    h = near(m, event, False)
    prefetch_edge(m, onward(m, onward(m, h)))
    prefetch_edge(m, onward(m, onward(m, h ^ 1)))
    prefetch(m.wraps + event.corner[0] * m.limbs)
