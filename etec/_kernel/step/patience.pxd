# How much work may pass before Python gets to see Ctrl-C.
from etec._kernel.mesh.types cimport Mesh

cdef enum:
    PATIENCE = 1048576  # about a second of effort


cdef inline size_t effort(Mesh* m) noexcept nogil:
    """Work done so far, in events or their equal in exact arithmetic."""
    return m.counts.core + m.counts.outer + m.counts.combined + m.arena.spent // 256
