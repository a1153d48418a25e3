from etec._kernel.roster cimport Roster
from etec._kernel.stepping cimport Step
from etec._kernel.types cimport Mesh


cdef int step_in_box(Mesh* m, Roster* r, const Step* step) except -1 nogil
