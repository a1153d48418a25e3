from typing import Any

import numpy as np

from etec._base.arrays import Array

SAMPLE: np.dtype[Any]

class Series:
    measures_length: bool
    exits: int
    @property
    def frames(self) -> int: ...
    def arrays(self) -> tuple[Array, Array]: ...
    def restore(self, samples: Array, totals: Array) -> None: ...
    def drop_from(self, frame: int) -> None: ...
