from enum import IntEnum

from etec._base.arrays import Array

class Cell(IntEnum):
    SKIPPED = 0
    NUMBER = 1
    COUNT = 2

def past_lines(text: str, start: int, most: int) -> tuple[int, int]: ...
def parse(text: str, delimiter: int, kinds: Array) -> tuple[Array, Array] | None: ...
