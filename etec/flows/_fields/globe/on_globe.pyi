from etec._base.arrays import Array

class Circle:
    def __init__(self, degrees: Array, is_closed: bool) -> None: ...

def advect(
    xy: Array,
    beached: Array,
    lon: Circle,
    lat: Circle,
    early: Array,
    late: Array,
    later: float,
    rate: float,
    duration: float,
    longest_step: float,
) -> None: ...
