"""How each kind of value is read from a command, and written back for one."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.options.conditions import conditions_of


def plain(value: Any) -> Any:
    """In the types that JSON has, as far as those go."""
    if isinstance(value, (os.PathLike, np.datetime64)) or hasattr(value, "year"):
        return str(value)
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    return list(map(plain, value)) if isinstance(value, (list, tuple)) else value


def word(value: Any) -> str:
    if not isinstance(value, (str, int, float)):
        raise TypeError(value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Form:
    parse: Callable[[str], Any] = str  # it raises ValueError
    spell: Callable[[Any], list[str]] = lambda value: [word(value)]  # a text for each use
    gather: Callable[[list[Any]], Any] | None = None  # the uses of a flag that may be repeated


def _ends(text: str) -> tuple[float | None, float | None]:
    try:
        start, end = (float(part) if part.strip() else None for part in text.split(":"))
    except ValueError:
        raise ValueError("it is not START:END, as in 5:20 or 5:") from None
    return start, end


def _range(ends: Any) -> str:
    return ":".join("" if end is None else word(end) for end in ends or (None, None))


def _region(text: str) -> Any:
    try:
        across, up = map(_ends, text.split(","))
    except ValueError:
        raise ValueError("it is not X0:X1,Y0:Y1, as in 5:20,-40:") from None
    return across, up


def _window(region: Any) -> list[str]:
    across, up = region  # no flag takes a polygon
    return [f"{_range(across)},{_range(up)}"]


def _box(text: str) -> Any:
    try:
        sides = [
            None if side.strip().lower() == "none" else float(side) for side in text.split(",")
        ]
    except ValueError:
        sides = []
    if len(sides) not in (2, 3, 4):
        raise ValueError("it is not LX,LY or AX,AY,BX,BY, or for etec lyapunov LX,LY,LZ")
    return [sides[:2], sides[2:]] if len(sides) == 4 else sides


def _sides(box: Any) -> list[str]:
    sides = np.array(box, object).flat
    return [",".join("none" if side is None else word(side) for side in sides)]


def _choice(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name and sign):
        raise ValueError("it is not NAME=VALUE, as in member=3")
    return name, value


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ValueError("it is not a whole number of at least 1")
    return int(text)


def _off_or(number: Callable[[str], float]) -> Form:
    return Form(
        lambda text: False if text == "off" else number(text),
        lambda value: [word(value) if value else "off"],
    )


def _items(values: Any) -> str:
    if any(set(",;") & set(text) or text != text.strip() for text in map(word, values)):
        raise ValueError("a command would split or trim one of them")
    return ",".join(map(word, values))


def _conditions(where: Any) -> list[str]:
    return [f"{each.name}{each.sign}{_items(each.values)}" for each in conditions_of(where)]


def _loops(texts: list[str]) -> list[list[str]] | None:
    loops = (loop for text in texts for loop in text.split(";"))
    return None if texts == ["web"] else [[n.strip() for n in loop.split(",")] for loop in loops]


TEXT, NUMBER, WHOLE, COUNT = Form(), Form(float), Form(int), Form(_count)
NUMBER_OR_TEXT, DISTANCE_OR_OFF, WHOLE_OR_OFF = Form(_number_or_text), _off_or(float), _off_or(int)
RANGE = Form(_ends, lambda ends: [_range(ends)])
REGION = Form(_region, _window)
BOX = Form(_box, _sides)
CONDITIONS = Form(str, _conditions, list)
CHOICES = Form(_choice, lambda chosen: [f"{name}={v}" for name, v in chosen.items()], dict)
LOOPS = Form(str, lambda loops: list(map(_items, loops)), _loops)
