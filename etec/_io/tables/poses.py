"""Animals with several body parts, as SLEAP and DeepLabCut write them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from etec._base.arrays import Array
from etec._base.errors import InputError, option, some_of
from etec._io.options import Clock, Fixes, Grid, Request
from etec._io.parsing.cells import to_ids
from etec._io.tables.table import Table

EACH = "each"
LEAST_LIKELIHOOD = 0.1  # below it, DeepLabCut writes its best guess at a part that it cannot see


def _chosen(names: list[str], request: Request) -> int | None:
    if request.part is None:
        request.note(
            f"Each animal is the centroid of its body parts ({some_of(names, 8)}); "
            f"{option('part')} takes one."
        )
        return None
    if request.part not in names:
        raise InputError(f"no body part is called {request.part!r}; there are {some_of(names, 30)}")
    request.note(f"Each animal is its body part {request.part!r}.")
    return names.index(request.part)


def centroid(parts: Array, names: list[str], request: Request) -> Array:
    """From (..., parts, 2). A part that is missing is left out of the mean."""
    chosen = _chosen(names, request)
    if chosen is not None:
        return np.array(parts[..., chosen, :], float)
    seen = np.isfinite(parts).all(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sum(parts, -2, float, where=seen) / seen.sum(axis=-2))


def from_poses(
    poses: Array, animals: list[str], names: list[str], clock: Clock | None, request: Request
) -> Grid:
    """From (frames, animals, parts, 2)."""
    if request.part == EACH and EACH not in names:
        labels = [f"{a}.{name}" if animals[1:] else name for a in animals for name in names]
        return Grid(poses.reshape(len(poses), -1, 2), clock, np.array(labels))
    if len(animals) == 1 and not request.joining:
        raise InputError(
            f"too few tracks: it follows one animal, by its body parts {some_of(names)}. If each "
            f"of those is a point of its own, say so with part={EACH!r} (--part {EACH})"
        )
    ids, order = to_ids(np.array(animals, object))
    return Grid(centroid(poses, names, request), clock, ids[order])


def has_levels(names: list[Any]) -> bool:
    """DeepLabCut's columns are (scorer, [individual,] body part, coordinate)."""
    return any(isinstance(name, tuple) and len(name) > 1 and name[-1] == "x" for name in names)


def from_levels(table: Table, request: Request) -> Grid:
    columns = {
        (str(name[-3]) if len(name) > 3 else "", str(name[-2]), name[-1]): k
        for k, name in enumerate(table.names)
        if isinstance(name, tuple) and len(name) > 1
    }
    animals = list(dict.fromkeys(animal for animal, _, _ in columns))
    if "single" in animals and len(animals) > 1:
        request.note("Left out the individual 'single', which holds DeepLabCut's landmarks.")
        animals.remove("single")
    names = list(dict.fromkeys(part for animal, part, _ in columns if animal in animals))
    poses, unlikely = np.full((len(table), len(animals), len(names), 2), np.nan), 0
    for (animal, part, axis), k in columns.items():
        if animal in animals and axis in ("x", "y"):
            values, likelihood = table.numbers(k), columns.get((animal, part, "likelihood"))
            if likelihood is not None:
                unseen = (table.numbers(likelihood) < LEAST_LIKELIHOOD) & ~np.isnan(values)
                values, unlikely = np.where(unseen, np.nan, values), unlikely + int(unseen.sum())
            poses[:, animals.index(animal), names.index(part), "xy".index(axis)] = values
    if unlikely:
        request.note(
            f"Left out {unlikely // 2} body parts with a likelihood under {LEAST_LIKELIHOOD}."
        )
    frames = table.names.index("frame") if "frame" in table.names else None
    clock = None if frames is None else Clock(table.numbers(frames), "frame")
    if all(len(name) == 2 for name in table.names if isinstance(name, tuple)):
        return Grid(poses[:, 0], clock, np.array(names))  # (track, coordinate)
    return from_poses(poses, animals, names, clock, request)


def merge_parts(fixes: Fixes, part: pd.Series, request: Request) -> None:
    """For a table with a row for each body part."""
    names, which = to_ids(part)
    rows = pd.DataFrame(
        {"track": fixes.track, "time": fixes.clock.values, "x": fixes.x, "y": fixes.y}
    )
    if not rows.duplicated(["track", "time"]).mean() > 0.3:
        return
    chosen = _chosen([str(name) for name in names], request)
    rows = rows if chosen is None else rows[which == chosen]
    merged = rows.groupby(["track", "time"], sort=False).mean().reset_index()
    fixes.track, fixes.clock.values, fixes.x, fixes.y = (merged[k].to_numpy() for k in merged)
    fixes.z, request.log.rows = None, len(merged)
