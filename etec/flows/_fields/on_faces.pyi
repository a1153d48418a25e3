from etec._base.arrays import Array

def advect(
    xy: Array,
    beached: Array,
    inverse_areas: Array,
    periodic: tuple[bool, ...],
    early: Array,
    late: Array,
    later: float,
    rate: float,
    duration: float,
    longest_step: float,
) -> None: ...
