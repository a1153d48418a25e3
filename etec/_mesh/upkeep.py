"""Keeps a mesh compact as the points move, come and go."""

from __future__ import annotations

from etec._kernel.mesh.state import renumbered
from etec._kernel.step.kernel import Kernel

# The flow scatters neighbours through memory, which costs once the mesh outgrows the cache.
TIDY_EVERY = 128
TIDY_FROM_POINTS = 3000


def tidy(kernel: Kernel) -> None:
    if kernel.present >= TIDY_FROM_POINTS or kernel.vacancies > kernel.present + 16:
        renumber(kernel)


def renumber(kernel: Kernel) -> None:
    kernel.restore(renumbered(kernel.state(), kernel.home_positions() if kernel.box else None))
