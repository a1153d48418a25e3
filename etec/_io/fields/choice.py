"""Which variables are the velocity."""

from __future__ import annotations

from typing import Any

from etec._base.errors import InputError, option, some_of
from etec._io.field_signs import components
from etec._io.fields.gridded import ELSEWHERE
from etec._io.options import Request
from etec._io.spelling.names import find_column


def velocity_names(standard_names: dict[Any, Any], request: Request) -> tuple[Any, Any]:
    names, found = list(standard_names), list(components(standard_names))
    for k, wanted in enumerate((request.u, request.v)):
        if wanted is not None:
            if (place := find_column(wanted, names)) is None:
                raise InputError(f"nothing is called {wanted!r}; there are {some_of(names, 12)}")
            found[k] = [names[place]]
    us, vs = found
    if not us and not vs:
        raise InputError(
            f"found no velocities among {some_of(names, 12) or 'its variables'}; name them with "
            f"{option('u')} and {option('v')}"
        )
    if not us or not vs:
        raise InputError(
            f"it holds only one component of the velocity, {(us + vs)[0]!r}. If the other is in "
            "another file on the same grid, join them with xarray.merge. Otherwise the grid is "
            f"staggered, {ELSEWHERE}"
        )
    if len(us) > 1 or len(vs) > 1:
        ways = (f"u={u!r}, v={v!r} (--u {u} --v {v})" for u, v in zip(us[:3], vs, strict=False))
        raise InputError(f"it holds several velocities; choose with {' or '.join(ways)}")
    return us[0], vs[0]
