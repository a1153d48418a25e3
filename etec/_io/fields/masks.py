"""Land, as a dataset's masks give it, and cells that fall dry."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import rules
from etec._io.fields.component import Series
from etec._io.fields.gridded import Gridded, Levels
from etec._io.fields.grids import Layout
from etec._io.fields.layers import Layer
from etec._io.fields.unstructured import Unstructured
from etec._io.formats.netcdf import File, values_of
from etec._io.options import Request

_MASK = re.compile(
    r"((land|sea|ocean|water|wet|ls|binary)_?)*mask(_?(rho|c|t|land|sea))?|tmask(util)?|lsm|land|"
    r"wet|hfacc|(land|sea)_area_fraction"
)
_OF_WATER = re.compile("^(sea|ocean|water|wet)|_rho|tmask|maskc|hfacc")
# By name or standard name, in order of preference: what shows that a point is dry.
_DRY: dict[str, Callable[[Array], Array]] = {
    "wet_cells|wet_nodes": lambda values: values == 0,  # FVCOM
    "wetdry_(elem|node)|dryFlag(Element|Node)": lambda values: values == 1,  # SCHISM
    "sea_floor_depth_below_sea_surface": lambda values: ~(values > 0),  # D-Flow FM
    "zeta|sea_surface_height.*": lambda values: ~(values > -9999),  # ADCIRC
}
CLEAR = 0.3  # how much more of one side must be without motion


def _marked(variable: Any, word: str) -> tuple[Array, bool | None] | None:
    """Where the mask is set, and whether the file says that this is the land."""
    values, attrs = np.nan_to_num(values_of(variable, is_axis=True)), variable.attrs
    meanings = str(attrs.get("flag_meanings", "")).lower().split()
    codes = np.ravel(attrs.get("flag_values", attrs.get("flag_masks", [])))
    if "land" in meanings and len(codes) == len(meanings) and codes.dtype.kind in "fiu":
        return np.abs(values - codes[meanings.index("land")]) < 0.5, True
    if not np.abs(values - 0.5).max() < 0.51:
        return None
    is_land = False if _OF_WATER.search(word) else True if re.search("land|^ls", word) else None
    return values > (1e-3 if word == "hfacc" else 0.5), is_land


def _is_land(marked: Array, field: Gridded) -> bool | None:
    """Names mislead, so the side on which nothing moves, or nothing changes, is the land."""
    first, last = (np.array(field.levels(k, k + 1))[:, 0] for k in (0, field.count - 1))
    still = ~(np.abs(first) > 0) & ~(np.abs(last) > 0)
    for dead in (still.all(axis=0), (still | (first == last)).all(axis=0)):
        if abs(more := dead[marked].mean() - dead[~marked].mean()) > CLEAR:
            return bool(more > 0)
    return None


def land_of(
    field: Gridded, files: list[File], layout: Layout, layer: Layer, request: Request
) -> Array | None:
    sizes = layout.u.shape[0], layout.v.shape[1]
    land = None
    for file, name, variable in ((f, n, v) for f in files for n, v in f.variables.items()):
        words = (str(word).lower() for word in (variable.attrs.get("standard_name"), name))
        word = next(filter(_MASK.fullmatch, words), None)
        if word is None or variable.ndim < 2 or variable.dtype.kind not in "fiub":
            continue
        plane = layout.plane_of(variable.dims)
        if tuple(variable.sizes[dim] for dim in plane) != sizes:
            continue
        rest = {d: n for d, n in variable.sizes.items() if d not in plane}
        ends = {d: [layer.number] if n == layer.count else [0, n - 1] for d, n in rest.items()}
        if layer.count == 1:  # of layers that the velocities do not have, the top
            ends |= {d: [0] for d in rest if re.match("z|k|nav_lev|dep|lev", str(d).lower())}
        with file.reading():
            part = variable.isel(ends).transpose(..., *plane)
            found = _marked(part.astype("i1") if part.dtype == bool else part, word)
        if found is None:
            continue
        marked = layout.arranged(found[0].reshape(-1, *sizes), "centre")
        if marked[0].all() or not marked[0].any():
            continue
        is_land = _is_land(marked[0], field)
        if (is_land := found[1] if is_land is None else is_land) is None:
            request.add(rules.mask_unused(name=str(name)))
            continue
        own = (marked == is_land).all(axis=0)
        if land is None or (own & ~land).any():
            request.note(f"Took the land from {name!r}.")
        land = own if land is None else land | own
    return land


def with_dry_cells(
    readers: list[Levels], mesh: Unstructured, u: Series, files: list[File], request: Request
) -> list[Levels]:
    """The readers of u and v, with NaN for what is dry at each level."""
    found = (
        (name, dim, test)
        for pattern, test in _DRY.items()
        for dim in mesh.dims[::-1]
        for file in files
        for name, variable in file.variables.items()
        if dim in variable.dims and variable.ndim == 2
        if any(re.fullmatch(pattern, str(w)) for w in (name, variable.attrs.get("standard_name")))
    )
    name, dim, test = next(found, (None, None, None))
    if test is None:
        return readers
    if (flags := u.alongside(name, (dim,), files)) is None:
        request.note(f"{name!r} lacks some of the times, so it was not used to tell dry cells.")
        return readers
    request.note(f"Took the dry cells from {name!r}.")

    @lru_cache(1)
    def blanks(start: int, stop: int) -> Array:
        return np.where([test(flags(k)) for k in range(start, stop)], np.nan, 0)

    def read(levels: Levels, start: int, stop: int) -> tuple[Array]:
        (values,), dry = levels(start, stop), blanks(start, stop)
        if dim == mesh.dims[1] and not mesh.on_faces:
            return (np.hstack([values, dry]),)
        return (values + mesh.from_centres(dry, (dim,), ""),)

    return [partial(read, levels) for levels in readers]
