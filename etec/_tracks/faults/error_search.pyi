from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._kernel.boxes.box import Space

LEAD: int
EVERY: int
KEYS: int
TALLY: np.dtype[Any]
MEASURE: dict[str, int]
JUMP: np.dtype[Any]
SIGHTING: np.dtype[Any]

class ErrorSearch:
    vectorised: bool
    def __init__(self, first_frame: int, space: Space | None = None) -> None: ...
    @property
    def next_frame(self) -> int: ...
    @property
    def held_bytes(self) -> int: ...
    def feed(
        self,
        xy: Array,
        tracks: Array | None,
        starts: Array | None,
        times: Any,
        priming: bool = False,
    ) -> int: ...
    def last_frames(self) -> list[tuple[float, Array, Array]]: ...
    def take(self) -> tuple[Array, Array, Array, Array]: ...
    def last_jumps(self) -> Array: ...
