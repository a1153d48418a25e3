"""The step of `etec._core`, compiled for a periodic box."""
from etec._kernel.roster cimport Roster
from etec._kernel.stepping cimport Step, take_step
from etec._kernel.types cimport Mesh


cdef int step_in_box(Mesh* m, Roster* r, const Step* step) except -1 nogil:
    return take_step(m, r, step)
