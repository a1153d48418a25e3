"""What is measured at each frame."""
cimport cython
from libc.math cimport INFINITY, NAN, log1p
from libc.stdint cimport int64_t

import numpy as np

from etec._base.buffer cimport append, release
from etec._kernel.band.length cimport log_length
from etec._kernel.band.weights cimport leading, log_in_limbs, used_limbs
from etec._kernel.mesh.store cimport copy_in, copy_out
from etec._kernel.mesh.types cimport Limb, Mesh

SAMPLE = np.dtype(
    [("log_weight", float), ("log_length", float), ("points", np.int64), ("end", np.int64)]
    + [("shed", float), ("web", np.int64)]
)


@cython.final
cdef class Series:
    def __dealloc__(self):
        release(&self.samples)
        release(&self.totals)

    cdef int sample(self, Mesh* m, int64_t points) except -1 nogil:
        cdef Py_ssize_t i, used = used_limbs(m, m.total), top = max(used - 1, 0)
        for i in range(used):
            (<Limb*> append(&self.totals, sizeof(Limb)))[0] = m.total[i]
        (<Sample*> append(&self.samples, sizeof(Sample)))[0] = Sample(
            log_in_limbs(leading(m.total, top), top),
            log_length(m) if self.measures_length else NAN,
            points,
            m.flips.size if m.recording else self.totals.size,
            -log1p(-self.leaving) if self.leaving < 1 - 1e-6 else NAN,  # or rounding decides it
            self.web,
        )
        self.leaving = 0
        return 0

    cdef int begin_web(self, Py_ssize_t frame, int64_t points) except -1 nogil:
        """Frames before it that had no band get samples too, which share the `points`."""
        cdef int64_t share
        while self.samples.size < frame:
            share = points // (frame - self.samples.size)
            (<Sample*> append(&self.samples, sizeof(Sample)))[0] = Sample(
                -INFINITY, -INFINITY, share, self.totals.size, 0, self.web
            )
            points -= share
        self.web, self.leaving = self.web + 1, 0
        return 0

    @property
    def frames(self) -> int:
        return self.samples.size

    def arrays(self) -> tuple:
        """A row for each frame sampled, and the limbs of its total weight."""
        return copy_out(&self.samples, SAMPLE), copy_out(&self.totals, np.uint64)

    def restore(self, samples: np.ndarray, totals: np.ndarray) -> None:
        copy_in(&self.samples, samples, sizeof(Sample))
        copy_in(&self.totals, totals, sizeof(Limb))
        self.web = samples["web"][len(samples) - 1]

    def drop_from(self, Py_ssize_t frame) -> None:
        self.leaving = 0
        if 0 < frame < self.samples.size:
            self.samples.size = frame
            self.totals.size = (<Sample*> self.samples.data)[frame - 1].end
            self.web = (<Sample*> self.samples.data)[frame - 1].web
