from typing import Any

from etec._base.arrays import Array

TRIANGLE: Any

class Locator:
    def __init__(
        self,
        triangles: Array,
        squares: Array,
        listed: Array,
        corner: Array,
        side: float,
        shape: Array,
    ) -> None: ...
    def find(self, xy: Array) -> Array: ...

def advect(
    xy: Array,
    beached: Array,
    mesh: Locator,
    early: Array,
    late: Array,
    later: float,
    rate: float,
    duration: float,
    longest_step: float,
) -> None: ...
