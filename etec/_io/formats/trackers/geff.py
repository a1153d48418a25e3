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


def read(path: Path, request: Request) -> Table:
    graphs = {graph.name: graph for graph in graphs_in(path)}
    names = chosen_names(list(graphs), "graph", request)
    tables = {name: _table(graphs[name], request) for name in names}
    return one_of_several(tables, "graph", request.settled())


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
    axes = [axis for axis in stated.get("axes") or [] if axis.get("name") in columns]
    clock: Any = next((axis for axis in axes if axis.get("type") == "time"), {})
    by_role = {meaning(name).role: name for name in columns}
    spatial = [None, None, *(axis["name"] for axis in axes if axis.get("type") == "space")]
    names = [
        request.time or clock.get("name") or by_role.get("time") or by_role.get("frame"),
        request.x or by_role.get("x") or spatial[-1],
        request.y or by_role.get("y") or spatial[-2],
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
