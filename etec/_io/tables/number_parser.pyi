from enum import IntEnum

from etec._base.arrays import Array

class Cell(IntEnum):
    SKIPPED = 0
    NUMBER = 1
    COUNT = 2

def parse(text: str, delimiter: int, kinds: Array) -> tuple[Array, Array] | None: ...
