class Contents:
    spots: bytearray
    links: bytearray
    shown: set[int] | None
    unit: str | None
    length_unit: str | None
    elements: int
    is_model: bool
    def take(self, markup: str) -> None: ...
