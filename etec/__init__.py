"""Topological entropy of two-dimensional flows, from particle trajectories alone.

The method is E-tec: Roberts, Sindi, Smith and Mitchell, Chaos (2019), doi:10.1063/1.5045060.
"""

import os as _os
import sys as _sys


def _borrow_extensions() -> None:
    """In a checkout that was installed but not built in place, finds the compiled modules.

    Python started at the checkout's root imports the source folder, which has none.
    """
    from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, FileFinder, ModuleSpec
    from importlib.util import find_spec

    def compiled(name: str, root: str) -> ModuleSpec | None:
        folder = _os.path.join(root, *name.split(".")[:-1])
        return FileFinder(folder, (ExtensionFileLoader, EXTENSION_SUFFIXES)).find_spec(name)

    if find_spec("etec._core") is not None:
        return
    installed = next((root for root in _sys.path if compiled("etec._core", root)), "")
    if not installed:
        raise ImportError("etec is not compiled; run `pip install .` in its checkout")

    class Borrower:
        def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
            return compiled(name, installed) if name.startswith("etec.") else None

    _sys.meta_path.append(Borrower())


_borrow_extensions()

from etec._base.lazy import on_first_use as _on_first_use

__getattr__, __dir__, __all__ = _on_first_use(__name__)  # the names in __init__.pyi
