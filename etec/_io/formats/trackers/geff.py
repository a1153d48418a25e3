"""GEFF, the graph exchange format of cell trackers: nodes with properties, and edges, in Zarr."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError, require
from etec._io.framing.links import follow_links, rows_named
from etec._io.options import Request
from etec._io.parsing.names import meaning
from etec._io.streams import graphs_in, require_modest
from etec._io.tables.join import chosen_names, one_of_several
from etec._io.tables.table import Table, from_columns
from etec._tracks.validate import positive


def read(path: Path, request: Request) -> Table:
    graphs = {graph.name: graph for graph in graphs_in(path)}
    names = chosen_names(list(graphs), "graph", request)
    tables = {name: _table(graphs[name], request) for name in names}
    return one_of_several(tables, "graph", request.settled())


def _scale(axis: dict[str, Any], columns: dict[str, Any], request: Request) -> None:
    """As the axis states, unless the caller gives the size of a frame or a pixel."""
    is_given = (request.dt or request.fps) if axis.get("type") == "time" else request.pixel_size
    if axis.get("scale") is None or is_given:
        return
    name, scale = axis["name"], positive(axis["scale"], f"the scale of {axis['name']!r}")
    columns[name] = columns[name].astype(float) * scale + float(axis.get("offset") or 0)
    axis["unit"] = axis.get("scaled_unit")
    request.note(f"Scaled {name!r} by {scale:g}, as the graph states.")


def _table(path: Path, request: Request) -> Table:
    group = require("zarr", "zarr", "Reading GEFF").open_group(str(path), mode="r")
    stated, expanded = group.attrs.get("geff", {}), 0

    def array(name: str) -> Any:
        nonlocal expanded
        require_modest(expanded := expanded + group[name].nbytes, path)
        return group[name][...]

    nodes, columns = array("nodes/ids"), dict[str, Any]()
    for name in sorted(group["nodes/props"].group_keys()):
        prop = f"nodes/props/{name}"
        if group[f"{prop}/values"].shape == nodes.shape and f"{prop}/data" not in group:
            values = array(f"{prop}/values")
            if f"{prop}/missing" in group and (missing := array(f"{prop}/missing")).any():
                values = np.where(missing, np.nan if values.dtype.kind in "fiu" else None, values)
            columns[name] = values
    axes = [dict(axis) for axis in stated.get("axes") or [] if axis.get("name") in columns]
    for axis in axes:
        _scale(axis, columns, request)
    clock: Any = next((axis for axis in axes if axis.get("type") == "time"), {})
    by_role = {meaning(name).role: name for name in columns}
    spatial = [axis["name"] for axis in axes if axis.get("type") == "space"]
    if len(spatial) > 1:  # the last is x, unless their own names say otherwise
        own = {meaning(name).role: name for name in spatial}
        rest = [name for name in spatial if meaning(name).role not in ("x", "y", "z")]
        by_role |= {role: own.get(role) or (rest.pop() if rest else "") for role in "xyz"}
        others = [n for n in columns if meaning(n).role == "z" and n != by_role["z"]]
        columns = {n: v for n, v in columns.items() if n not in others}
        columns |= {"z": columns[by_role["z"]]} if by_role["z"] and "z" not in own else {}
    names = [
        request.time or clock.get("name") or by_role.get("time") or by_role.get("frame"),
        request.x or by_role.get("x"),
        request.y or by_role.get("y"),
    ]
    if not all(name in columns for name in names):
        raise InputError(
            f"the graph has no time, x and y among {', '.join(columns) or 'its properties'}; name "
            "them with time=, x= and y= (--time, --x and --y)"
        )
    time, x, y = (columns[str(name)].astype(float) for name in names)
    named = (stated.get("track_node_props") or {}).get("tracklet") or by_role.get("id")
    owners = columns.get(str(named))
    if request.id is None:
        ends = rows_named(nodes, array("edges/ids").reshape(-1, 2))
        if len(ends) or owners is None:
            is_whole = owners is not None and owners.dtype.kind in "iu"
            rows, ids, track = follow_links(
                ends, time, np.c_[x, y], owners if is_whole else None, request
            )
            columns = {name: values[rows] for name, values in columns.items()}
            columns[named := "linked track"] = ids[track]
        request.log.stated["id"] = named
    request.state_lengths(*(axis.get("unit") for axis in axes if axis["name"] in names[1:]))
    if clock.get("unit") and clock["name"] == names[0]:
        names[0] = f"time ({clock['unit']})"
        columns[str(names[0])] = columns[clock["name"]]
    request.log.stated |= zip(("time", "x", "y"), names, strict=True)
    return from_columns(list(columns.items()), request)
