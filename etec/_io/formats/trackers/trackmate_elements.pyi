from array import array

class Contents:
    spots: array[float]
    links: array[int]
    shown: set[int] | None
    unit: str | None
    elements: int
    is_model: bool
    def start(self, name: str, stated: dict[str, str]) -> None: ...
    def end(self, name: str) -> None: ...
