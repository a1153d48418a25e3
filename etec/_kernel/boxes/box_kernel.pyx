# distutils: define_macros=ETEC_IN_BOX=1
"""The step of `etec._core`, compiled for a periodic box."""
cimport cython

from etec._kernel.boxes.images cimport COMPILED_FOR_BOX
from etec._kernel.step.kernel cimport Frames, Kernel
from etec._kernel.step.stepping cimport step_to


@cython.final
cdef class BoxKernel(Kernel):
    IN_BOX = COMPILED_FOR_BOX

    cdef int step(self, const Frames* frames) except -1 nogil:
        return step_to(self, frames, self.m.lattice.largest)
