from array import array

class Contents:
    spots: array[float]
    links: array[int]
    shown: set[int] | None
    unit: str | None
    length_unit: str | None
    elements: int
    is_model: bool
    def take(self, markup: str) -> None: ...
