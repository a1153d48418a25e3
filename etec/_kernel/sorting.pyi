from etec._base.arrays import Array

def ranks(values: Array) -> tuple[Array, Array] | None: ...
def group(
    keys: Array,
    count: int,
    labels: Array,
    x: Array,
    y: Array,
    new_labels: Array,
    new_x: Array,
    new_y: Array,
    sources: Array | None = None,
) -> Array: ...
def is_ordered(first: Array, second: Array) -> bool: ...
def tally(labels: Array, count: int) -> Array: ...
def transpose(x: Array, y: Array) -> Array: ...
