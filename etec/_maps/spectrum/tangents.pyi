from etec._base.arrays import Array

def maps_of(slopes: Array) -> Array: ...
def stretch(
    maps: Array,
    frames: Array,
    normals: Array,
    cells: Array,
    sums: Array,
    products: Array,
    logs: Array,
) -> None: ...
