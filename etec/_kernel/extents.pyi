from etec._base.arrays import Array

def survey(
    frames: Array, before: Array
) -> tuple[list[float], list[float], list[float], int, bool]: ...
