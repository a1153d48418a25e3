from typing import Any

import numpy as np

from etec._base.arrays import Array

TURN: np.dtype[Any]

class Follower:
    def __init__(self, diameter: float, pivot: int) -> None: ...
    def follow(self, xy: Array, tracks: Array | None, starts: Array) -> Array: ...

def flattened(
    xy: Array, tracks: Array | None, starts: Array, turns: Array, diameter: float
) -> Array: ...
def mapped_about(
    xyz: Array, starts: Array, centres: Array, diameter: float, out: Array
) -> None: ...
