"""Land, as a dataset's masks give it."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.findings import rules
from etec._io.fields.gridded import Gridded
from etec._io.fields.layers import Layer
from etec._io.fields.places import plane_of
from etec._io.formats.netcdf import File, values_of
from etec._io.options import Request

_MASK = re.compile(
    r"((land|sea|ocean|water|wet|ls|binary)_?)*mask(_?(rho|c|t|land|sea))?|tmask(util)?|lsm|land|"
    r"wet|hfacc|(land|sea)_area_fraction"
)
_OF_WATER = re.compile("^(sea|ocean|water|wet)|_rho|tmask|maskc|hfacc")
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
    field: Gridded,
    files: list[File],
    sizes: dict[Any, int],
    layer: Layer,
    arrange: Callable[[Array], Array],
    request: Request,
) -> Array | None:
    """`sizes` are those of the cells along y and x, and `arrange` orders them as the field does."""
    land = None
    for file, name, variable in ((f, n, v) for f in files for n, v in f.variables.items()):
        words = (str(word).lower() for word in (variable.attrs.get("standard_name"), name))
        word = next(filter(_MASK.fullmatch, words), None)
        if word is None or variable.ndim < 2 or variable.dtype.kind not in "fiub":
            continue
        plane = tuple(sizes) if set(sizes) <= set(variable.dims) else plane_of(variable.dims)
        if [variable.sizes[dim] for dim in plane] != list(sizes.values()):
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
        marked = arrange(found[0].reshape(-1, *sizes.values()))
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
