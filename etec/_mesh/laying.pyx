"""Puts points, the web and bands on a mesh at rest."""
from libc.stdint cimport int32_t, int64_t

import numpy as np

from etec._kernel.band.band cimport set_outer
from etec._kernel.band.births cimport coincide, holder, insert_point, lies_on, next_vacancy
from etec._kernel.band.weights cimport add, add_strands, clear_strands, scratch, set_small, wraps
from etec._kernel.exact.predicates cimport turn, unperturbed_turn
from etec._kernel.mesh.delaunay cimport make_delaunay
from etec._kernel.mesh.half_edges cimport (
    after,
    counterclockwise,
    joins_data,
    neighbour,
    origin,
    point,
    stage,
    triangle,
)
from etec._kernel.mesh.store cimport MeshStore
from etec._kernel.mesh.types cimport NONE, Half, Image, Mesh, Tri, Vacancy, Vertex
from etec._kernel.mesh.walk cimport force_edge, locate, seen_from


def insert(
    MeshStore store, const double[:, ::1] xy, const int64_t[::1] keys, bint only_apart=False
) -> np.ndarray:
    """Adds vertices in order, and returns them. They follow no track.

    With `only_apart`, a point that stands on another gets that one's vertex.
    """
    cdef Mesh* m = &store.m
    cdef int32_t[::1] vertices = np.empty(xy.shape[0], np.int32)
    cdef Py_ssize_t i
    cdef Vacancy slots
    cdef Half face
    cdef Image corner
    if m.capacity < m.size + xy.shape[0]:
        m.resize(m.owner, m.size + xy.shape[0], m.limbs)
    with nogil:
        for i in range(xy.shape[0]):
            next_vacancy(m, &slots)
            stage(m, slots.vertex, &xy[i, 0], keys[i])
            face = locate(m, slots.vertex, point(m, slots.vertex - 1).edge, &corner)
            vertices[i] = holder(m, slots.vertex, face, corner) if only_apart else NONE
            if vertices[i] == NONE:
                vertices[i] = slots.vertex
                insert_point(m, slots, face, corner)
    return np.asarray(vertices)


def flip_to_delaunay(MeshStore store, bint far_super_vertices=True) -> None:
    with nogil:
        make_delaunay(&store.m, far_super_vertices)


cdef int lay_strand(Mesh* m, Half h) except -1 nogil:
    set_small(m, scratch(m), 1)
    add_strands(m, h, scratch(m))
    add(m, m.total, scratch(m))
    return 0


cdef bint spans_a_point(Mesh* m, Half h) except -1 nogil:
    cdef Image a = origin(m, h), b = neighbour(m, h), c = neighbour(m, counterclockwise(m, h))
    return lies_on(m, c, a, b) and not (coincide(m, c, a) or coincide(m, c, b))


def true_edges(MeshStore store) -> np.ndarray:
    """On a Delaunay mesh, marks the edges between data points that pass through no other."""
    cdef unsigned char[::1] out = np.zeros(3 * store.m.size, np.uint8)
    cdef Mesh* m = &store.m
    cdef Half e, h
    cdef Tri c
    cdef Image* corner
    cdef int _side
    with nogil:
        for e in range(out.shape[0]):
            out[e] = joins_data(m, 2 * e)
        for c in range(3 * m.size):
            h, corner = triangle(m, c).edge, triangle(m, c).corner
            if h != NONE and unperturbed_turn(m, corner[0], corner[1], corner[2]) == 0:
                for _side in range(3):
                    out[h >> 1] = out[h >> 1] and not spans_a_point(m, h)
                    h = after(m, h)
    return np.asarray(out).view(bool)


def lay_web(MeshStore store) -> None:
    """Pins one strand along each Delaunay edge."""
    flip_to_delaunay(store)
    cdef unsigned char[::1] chosen = true_edges(store).view(np.uint8)
    cdef Half e
    for e in range(chosen.shape[0]):
        if chosen[e]:
            lay_strand(&store.m, 2 * e)


def renew_web(MeshStore store) -> None:
    """Takes off what is left of the band, and lays the web."""
    cdef Mesh* m = &store.m
    cdef Half e
    cdef Vertex v
    for e in range(3 * m.size):
        clear_strands(m, 2 * e)
    for v in range(m.size):
        set_small(m, wraps(m, v), 0)
        set_outer(m, v, NONE, NONE)
    set_small(m, m.total, 0)
    lay_web(store)


def lay_band(MeshStore store, const int64_t[:, ::1] chain) -> None:
    """Lays one closed strand that bends round each link of the chain: a vertex and its periods."""
    cdef Mesh* m = &store.m
    cdef Py_ssize_t i, count = chain.shape[0]
    cdef Half[::1] sides = np.empty(count, np.int32)
    cdef Half out, back
    cdef Vertex v
    for i in range(count):
        sides[i] = force_edge(m, chain[i, 0], seen_from(m, &chain[0, 0], i, (i + 1) % count))
        lay_strand(&store.m, sides[i])
    for i in range(count):
        out, back = sides[i], sides[(i + count - 1) % count] ^ 1
        v = <Vertex> chain[i, 0]
        if out != back and turn(m, v, neighbour(m, out), neighbour(m, back)) < 0:
            out, back = back, out
        set_small(m, wraps(m, v), 1)
        set_outer(m, v, out, back)
