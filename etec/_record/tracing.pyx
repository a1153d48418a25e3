"""Which edges of a mesh at rest a curve crosses."""
from libc.stdint cimport int64_t

import numpy as np

from etec._kernel.boxes.images cimport bring_to_rest, lift_end
from etec._kernel.mesh.half_edges cimport stage
from etec._kernel.mesh.store cimport MeshStore, copy_out
from etec._kernel.mesh.types cimport Half, Image, Mesh, Vertex
from etec._kernel.mesh.walk cimport any_inner_edge, locate, walk_band, walk_segment

from etec._kernel.mesh.state import LAST_KEY


def trace_band(MeshStore store, const int64_t[:, ::1] chain) -> np.ndarray:
    """The half-edges that a band on this chain crosses, in order."""
    store.m.work.size = 0
    walk_band(&store.m, &chain[0, 0], chain.shape[0], &store.m.work)
    return copy_out(&store.m.work, np.int32)


def trace_curve(MeshStore store, const double[:, ::1] xy) -> np.ndarray:
    """The half-edges that a closed polygon inside the bounding square crosses, in order."""
    cdef Mesh* m = &store.m
    cdef Py_ssize_t i, j, count = xy.shape[0]
    cdef Vertex a = <Vertex> m.size, b = a + 1
    cdef int64_t first_key = LAST_KEY
    cdef Half face
    cdef Image corner
    if m.capacity < m.size + 2:
        m.resize(m.owner, m.size + 2, m.limbs)
    m.work.size = 0
    stage(&store.m, a, &xy[0, 0], first_key)
    face = locate(m, a, any_inner_edge(m), &corner)
    for i in range(count):
        j = (i + 1) % count
        stage(&store.m, b, &xy[j, 0], first_key + j)
        if m.periodic:  # the curve is drawn as it is, across any number of tiles
            lift_end(m, b, m.lifts[a].end)
            bring_to_rest(m, b)
        walk_segment(m, a, b, &face, &corner, &m.work)
        a, b = b, a
    return copy_out(&m.work, np.int32)
