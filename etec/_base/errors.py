"""What etec raises and warns."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType, ModuleType
from typing import Any


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause."""


class CollisionError(InputError):
    """Two points met, and `on_collision` was "raise". `pair` holds their ids."""

    def __init__(self, message: str, pair: tuple[Any, ...] = (), time: float = 0.0) -> None:
        super().__init__(message)
        self.pair = pair
        self.time = time


class EtecWarning(UserWarning):
    """Something happened that changes what a result means."""


class CollisionWarning(EtecWarning):
    """Two points met, so the data do not say on which side they passed."""


class SaveWarning(EtecWarning):
    """A checkpoint could not be saved, and the run went on."""


class WaitWarning(EtecWarning):
    """A cluster has no workers."""


def printable(text: Any) -> str:
    """With control characters spelled out, so that no id or name can drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def warn(message: str, category: type[Warning] = EtecWarning) -> None:
    """Warns at the first caller outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "etec":
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), category, stacklevel=level)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Imports an optional dependency, or says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        raise ImportError(
            f'{purpose} needs {name}. Install it with: pip install "etec[{extra}]" '
            f'(in a checkout: pip install ".[{extra}]")'
        ) from error


def count_of(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def some_of(items: Any, limit: int = 5) -> str:
    """The first few items, for a message."""
    shown = ", ".join(str(item) for item in items[:limit])
    return shown + (f" and {len(items) - limit} more" if len(items) > limit else "")


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Puts the source's name, unless it is None, before any fault in reading it."""
    if source is None:
        yield
        return
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None
    except (ImportError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:  # each parser has its own ways to say that a file is damaged
        raise InputError(f"{source}: cannot read it: {str(error) or repr(error)}") from error


def option(name: str, example: str = "NAME") -> str:
    """An option as the library and the command spell it, for a message."""
    return f"{name}= (--{name.replace('_', '-')} {example})"
