"""SLEAP's analysis files."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from etec._base.errors import InputError
from etec._io.options import Grid, Request

USUAL = ["track", "xy", "node", "frame"]
WANTED = ["frame", "track", "node", "xy"]


def from_analysis(file: Any, request: Request) -> Grid:
    from etec._io.tables.poses import from_poses

    tracks = file["tracks"]
    axes = json.loads(tracks.attrs["dims"]) if "dims" in tracks.attrs else USUAL
    if "dims" not in tracks.attrs and not file.attrs.get("transpose", True):
        axes = ["frame", "node", "xy", "track"]
    parts, animals = (
        [n.decode(errors="replace") if isinstance(n, bytes) else str(n) for n in file.get(key, ())]
        for key in ("node_names", "track_names")
    )
    sizes = dict(zip(axes, tracks.shape, strict=False))
    if sorted(axes) != sorted(WANTED) or (sizes.get("xy"), sizes.get("node")) != (2, len(parts)):
        raise InputError(
            f"SLEAP's tracks have the shape {tracks.shape}, which does not fit its nodes"
        )
    poses = np.asarray(tracks).transpose([axes.index(axis) for axis in WANTED])
    if len(set(animals)) != poses.shape[1]:
        animals = [str(k) for k in range(poses.shape[1])]
    return from_poses(poses, animals, parts, None, request)
