"""Public names that are imported on first use, so that a short command starts quickly."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_first_use(
    package: str, names: dict[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, from the names that each of its modules has.

    A module with no names is itself one.
    """
    homes = {
        name: module for module, listed in names.items() for name in listed.split() or [module]
    }
    own = vars(sys.modules[package])

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes[name]}")
        own[name] = module if homes[name] == name else getattr(module, name)
        return own[name]

    return find, lambda: sorted({*own, *homes})
