from etec._base.arrays import Array

LEFT: int
STRAYED: int

def trios(points: Array, rows: Array, dx: float, dy: float) -> Array: ...
def compose(
    points: Array,
    gradients: Array,
    logs: Array,
    rows: Array,
    ends: Array,
    dx: float,
    dy: float,
    regardless: bool,
) -> Array: ...
