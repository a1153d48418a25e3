"""Public names that are imported on first use, so that a short command starts quickly."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def on_first_use(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's `__getattr__`, `__dir__` and `__all__`, from what its `__init__.pyi` imports."""
    own = vars(sys.modules[package])
    stub = Path(own["__file__"]).with_suffix(".pyi").read_text("utf-8")
    imports = re.findall(r"from (\S+) import (\([^)]*|.*)", stub)
    homes = {name: home for home, names in imports for name in re.findall(r" as (\w+)", names)}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        is_module = homes[name] == package
        module = import_module(f"{package}.{name}" if is_module else homes[name])
        own[name] = module if is_module else getattr(module, name)
        return own[name]

    return find, lambda: sorted({*own, *homes}), sorted(homes)
