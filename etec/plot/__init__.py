"""Pictures. They need matplotlib: pip install "etec[plot]".

Each function draws on the Axes given, or on a new one, and returns it.
"""

from etec._base.lazy import on_first_use as _on_first_use

__getattr__, __dir__, __all__ = _on_first_use(__name__)  # the names in __init__.pyi
