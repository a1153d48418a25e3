from etec._base.buffer cimport Buffer
from etec._kernel.mesh.types cimport Mesh, ActivePoints


cdef class MeshStore:
    cdef Mesh m
    cdef ActivePoints active
    cdef dict arrays
    cdef readonly object box
    cdef bint stepping

    cdef int adopt(self, dict arrays) except -1
    cdef int require_rest(self) except -1


cdef object copy_out(const Buffer* buffer, dtype)
cdef int copy_in(Buffer* buffer, array, size_t width) except -1
