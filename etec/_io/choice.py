"""Which variables are the velocity."""

from __future__ import annotations

from typing import Any

from etec._base.errors import InputError, option, some_of
from etec._base.options.shell import quoted
from etec._io.field_signs import components, twin_of
from etec._io.options import Request
from etec._io.parsing.names import find_column


def velocity_names(
    standard_names: dict[Any, Any], request: Request, dimensions: dict[Any, int] | None = None
) -> tuple[Any, Any]:
    """`dimensions` counts each variable's, so that a depth picks a velocity that has layers."""
    names, (us, vs) = list(standard_names), components(standard_names)
    if request.u is not None:
        others, us = us, [_called(request.u, names)]
        twin = twin_of(us[0], names)
        if not (twin or request.v) and vs and set(vs) <= {twin_of(u, names) for u in others}:
            raise InputError(f"no v plainly goes with {us[0]!r}; name it with {option('v')}")
        vs = [twin] if twin else vs
    if request.v is not None:
        vs = [_called(request.v, names)]
        pool = us if request.u is not None else names
        us = [u for u in pool if twin_of(u, names) == vs[0]] or us
    if dimensions and us[1:] and request.depth is not None:
        us, vs = (
            [n for n in c if dimensions[n] == max(map(dimensions.__getitem__, c))] for c in (us, vs)
        )
    if not us and not vs:
        raise InputError(
            f"found no velocities among {some_of(names, 12) or 'its variables'}; name them with "
            f"{option('u')} and {option('v')}"
        )
    if not us or not vs:
        raise InputError(
            f"it holds only one component of the velocity, {(us + vs)[0]!r}. If the other is in "
            "another file, give both: as a list, a pattern or a folder (or with --join)"
        )
    pairs = [(u, twin) for u in us if (twin := twin_of(u, vs))]
    pairs = pairs or [(u, v) for u in us for v in vs]
    if pairs[1:]:
        ways = (
            f"u={u!r}, v={v!r} (--u {quoted(str(u))} --v {quoted(str(v))})" for u, v in pairs[:4]
        )
        raise InputError(f"it holds several velocities; choose with {' or '.join(ways)}")
    return pairs[0]


def _called(wanted: Any, names: list[Any]) -> Any:
    place = find_column(wanted, names)
    if place is None:  # by the end of a path, as "u" for "tasks/u"
        ends = [str(name).replace(".", "/").rpartition("/")[2] for name in names]
        place = find_column(str(wanted).replace(".", "/").rpartition("/")[2], ends)
    if place is None:
        raise InputError(f"nothing is called {wanted!r}; there are {some_of(names, 12)}")
    return names[place]
