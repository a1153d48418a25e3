# distutils: define_macros=ETEC_IN_BOX=0
"""The kinetic triangulation and its band, with every step compiled for the plane.

So nothing here may take a mesh from outside: a `PlaneKernel` has its own, and refuses a box.
"""
cimport cython

import numpy as np

from etec._kernel.boxes.images cimport COMPILED_FOR_BOX
from etec._kernel.mesh.delaunay cimport make_delaunay
from etec._kernel.mesh.super_triangle cimport (
    include_present, move_super_triangle, square_around, super_vertex_position
)
from etec._kernel.mesh.half_edges cimport looks_ahead
from etec._kernel.mesh.types cimport SUPER_VERTICES, Bounds, Mesh, ActivePoints, Vertex, Square
from etec._kernel.step.kernel cimport Frames, Kernel
from etec._kernel.step.stepping cimport catch_up, look_ahead, step_ahead, step_to, stop_looking
from etec._kernel.step.sweep cimport empty_bounds, include_position

from etec._kernel.mesh.state import LARGEST_COORDINATE, MeshState

cdef double LARGEST = LARGEST_COORDINATE


cdef Bounds bounds_of(const double[:, ::1] xy) noexcept:
    cdef Bounds bounds
    cdef Py_ssize_t i
    empty_bounds(&bounds)
    for i in range(xy.shape[0]):
        include_position(&bounds, &xy[i, 0])
    return bounds


def fit_square(const double[:, ::1] xy) -> tuple:
    """The centre and radius of a bounding square with room for these points."""
    cdef Bounds bounds = bounds_of(xy)
    cdef Square square = square_around(&bounds)
    return square.x, square.y, square.radius


def super_vertices(square: tuple) -> np.ndarray:
    cdef double[:, ::1] xy = np.empty((SUPER_VERTICES, 2))
    cdef Vertex v
    for v in range(SUPER_VERTICES):
        super_vertex_position(Square(square[0], square[1], square[2]), v, &xy[v, 0])
    return np.asarray(xy)


@cython.final
cdef class PlaneKernel(Kernel):
    IN_BOX = COMPILED_FOR_BOX

    cdef int step(self, const Frames* frames) except -1 nogil:
        cdef Mesh* m = &self.m
        cdef ActivePoints* r = &self.active
        if frames.tracks == NULL and m.ahead.step >= m.ahead.steps:
            look_ahead(m, r, frames.xy, frames.starts, frames.count, self.steps)
        if not looks_ahead(m):
            return step_to(self, frames, LARGEST)
        step_ahead(m, self.steps, &self.shadows, &self.collision)
        if self.series.measures_length:
            catch_up(m)
        return self.end_step(r.joined.size, r.waiting.size, False)

    cdef void pause(self) noexcept nogil:
        stop_looking(&self.m)

    def refit_super_triangle(self, const double[:, ::1] also) -> None:
        cdef Bounds bounds = bounds_of(also)
        with nogil:
            include_present(&self.m, &bounds)
            move_super_triangle(&self.m, square_around(&bounds))
            make_delaunay(&self.m, True)


def kernel_for(state: MeshState) -> Kernel:
    if state.box is None:
        return PlaneKernel(state)
    from etec._kernel.boxes.box_kernel import BoxKernel

    return BoxKernel(state)
