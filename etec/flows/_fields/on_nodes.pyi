from etec._base.arrays import Array

class Axis:
    def __init__(self, nodes: Array, periodic: bool) -> None: ...

def advect(
    xy: Array,
    beached: Array,
    x: Axis,
    y: Axis,
    early: Array,
    late: Array,
    later: float,
    rate: float,
    duration: float,
    longest_step: float,
    in_trios: bool = False,
) -> None: ...
