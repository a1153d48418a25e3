"""Puts points, the web and bands on a mesh at rest."""
from libc.stdint cimport int32_t, int64_t

import numpy as np

from etec._kernel.band cimport set_outer
from etec._kernel.births cimport insert_point, next_vacancy
from etec._kernel.delaunay cimport make_delaunay
from etec._kernel.mesh cimport apex, joins_data, origin, point, stage, tip
from etec._kernel.predicates cimport position, turn, unperturbed_turn
from etec._kernel.store cimport MeshStore
from etec._kernel.types cimport Half, Mesh, Vacancy
from etec._kernel.walk cimport force_edge, locate
from etec._kernel.weights cimport add, add_strands, scratch, set_small, wraps


def insert(MeshStore store, const double[:, ::1] xy, const int64_t[::1] keys) -> None:
    """Adds vertices in order, even where one stands already. They follow no track."""
    cdef Mesh* m = &store.m
    cdef Py_ssize_t i
    cdef Vacancy slots
    if m.capacity < m.size + xy.shape[0]:
        m.resize(m.owner, m.size + xy.shape[0], m.limbs)
    with nogil:
        for i in range(xy.shape[0]):
            next_vacancy(m, &slots)
            stage(&store.m, slots.vertex, &xy[i, 0], keys[i])
            insert_point(m, slots, locate(m, slots.vertex, point(m, slots.vertex - 1).edge))


def flip_to_delaunay(MeshStore store, bint far_posts=True) -> None:
    with nogil:
        make_delaunay(&store.m, far_posts)


cdef int lay_strand(Mesh* m, Half h) except -1 nogil:
    set_small(m, scratch(m), 1)
    add_strands(m, h, scratch(m))
    add(m, m.total, scratch(m))
    return 0


cdef bint spans_a_point(Mesh* m, Half h) except -1 nogil:
    cdef const double* a = position(m, origin(m, h))
    cdef const double* b = position(m, tip(m, h))
    cdef const double* c = position(m, apex(m, h))
    cdef int axis = a[0] == b[0]
    return (
        min(a[axis], b[axis]) < c[axis] < max(a[axis], b[axis])
        and unperturbed_turn(m, origin(m, h), tip(m, h), apex(m, h)) == 0
    )


def true_edges(MeshStore store) -> np.ndarray:
    """On a Delaunay mesh, marks the edges between data points that pass through no other."""
    cdef unsigned char[::1] out = np.zeros(3 * store.m.size, np.uint8)
    cdef Half e
    with nogil:
        for e in range(out.shape[0]):
            if joins_data(&store.m, 2 * e):
                out[e] = not (spans_a_point(&store.m, 2 * e) or spans_a_point(&store.m, 2 * e + 1))
    return np.asarray(out).view(bool)


def lay_web(MeshStore store) -> None:
    """Pins one strand along each Delaunay edge."""
    flip_to_delaunay(store)
    cdef unsigned char[::1] chosen = true_edges(store).view(np.uint8)
    cdef Half e
    for e in range(chosen.shape[0]):
        if chosen[e]:
            lay_strand(&store.m, 2 * e)


def lay_band(MeshStore store, const int32_t[::1] chain) -> None:
    """Lays one closed strand that bends round each vertex of the chain."""
    cdef Mesh* m = &store.m
    cdef Py_ssize_t i, count = chain.shape[0]
    cdef Half[::1] sides = np.empty(count, np.int32)
    cdef Half out, back
    for i in range(count):
        sides[i] = force_edge(m, chain[i], chain[(i + 1) % count])
        lay_strand(&store.m, sides[i])
    for i in range(count):
        out, back = sides[i], sides[(i + count - 1) % count] ^ 1
        if out != back and turn(m, chain[i], tip(m, out), tip(m, back)) < 0:
            out, back = back, out
        set_small(m, wraps(m, chain[i]), 1)
        set_outer(m, chain[i], out, back)
