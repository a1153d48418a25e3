from collections.abc import Callable
from enum import IntEnum

from etec._base.arrays import Array
from etec._kernel.band.series import Series
from etec._kernel.mesh.store import MeshStore
from etec._kernel.view.view_edge import ViewEdge

class Outcome(IntEnum):
    MOVED = 0
    OUT_OF_RANGE = 1
    TOO_FEW = 2
    MET = 3

def has_vector_path() -> bool: ...

class Kernel(MeshStore):
    stops_at_collision: bool
    view_edge: ViewEdge | None
    lay_web: Callable[[Kernel], None] | None
    steps: int
    points_since_loss: int
    counts_at_loss: dict[str, int]
    vectorised: bool
    @property
    def series(self) -> Series: ...
    @property
    def buffer_bytes(self) -> int: ...
    @property
    def last_collision(self) -> tuple[int, int, float]: ...
    def advance(self, xy: Array, tracks: Array | None, starts: Array | None) -> tuple[int, int]: ...
    def interrupt(self) -> None: ...
    def sample_now(self) -> None: ...
    def take_arrivals(self) -> tuple[Array, Array] | None: ...
    def start_record(self, labels: Array, every: int) -> None: ...
    def take_flips(self) -> Array: ...
    def refit_super_triangle(self, also: Array) -> None: ...
