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
    """The data or an option cannot be used. The message names the cause.

    Examples
    --------
    >>> import etec
    >>> try:
    ...     etec.run("missing.csv")
    ... except etec.InputError as error:
    ...     print("missing.csv" in str(error))
    True
    """


class CollisionError(InputError):
    """Two points met, and `on_collision` was "raise".

    Parameters
    ----------
    message : str
        What happened, in words.
    pair : tuple
        The ids of the two points, kept as `.pair`.
    time : float
        When they met, kept as `.time`.

    Examples
    --------
    >>> import etec
    >>> head_on = [[(0, 0), (2, 0), (1, 5)], [(2, 0), (0, 0), (1, 5)]]
    >>> try:
    ...     etec.run(head_on, on_collision="raise")
    ... except etec.CollisionError as error:
    ...     print(*error.pair, error.time)
    0 1 0.5
    """

    def __init__(self, message: str, pair: tuple[Any, ...] = (), time: float = 0.0) -> None:
        super().__init__(message)
        self.pair = pair
        self.time = time


class EtecWarning(UserWarning):
    """Something happened that changes what a result means. Its findings say the same.

    Examples
    --------
    >>> import etec
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", etec.EtecWarning)
    ...     result = etec.run(etec.flows.RandomMotion().trajectories(20, duration=1))
    >>> result.reliable
    False
    """


class CollisionWarning(EtecWarning):
    """Two points met, so the data do not say on which side they passed.

    Examples
    --------
    >>> import etec
    >>> import warnings
    >>> head_on = [[(0, 0), (2, 0), (1, 5)], [(2, 0), (0, 0), (1, 5)]]
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", etec.CollisionWarning)
    ...     print(etec.run(head_on).collisions)
    1
    """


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


FAILURES = (InputError, ImportError, OSError, MemoryError)  # of one source; they spare the rest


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
