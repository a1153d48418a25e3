"""Flows to advect tracers: from tracks, grids and functions, and models with known behaviour."""

from etec._base.lazy import on_first_use as _on_first_use

__getattr__, __dir__, __all__ = _on_first_use(__name__)  # the names in __init__.pyi
