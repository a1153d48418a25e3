"""Tracks as a table, and as CF trajectories that are read back as they were."""

from __future__ import annotations

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.dates import Epoch
from etec._base.findings.saved import from_sentences, packed, unpacked
from etec._base.units import Units
from etec._kernel.boxes.box import as_box
from etec._tracks.export import Column, Columns, id_column, new_dataset, place_columns, time_columns
from etec._tracks.frames import Block, RaggedFrames
from etec._tracks.projections import projection_of
from etec._tracks.provenance import Provenance
from etec._tracks.tracks import Tracks

STATE = "etec_state"  # the attribute for what CF has no place for
VERSION = 2
FLAGS = ("virtual", "ends_are_exits", "is_sealed", "is_simulated", "has_chosen_gaps")
ROOMY = 10**7  # cells; past this, an array that is mostly empty is written ragged


def _fixes(data: Tracks) -> tuple[Array, Array, Array]:
    """The frame, the track and the shown position of each, in order of time."""
    pieces, first = [(np.zeros(0, int), np.zeros(0, int), np.zeros((0, 2)))], 0
    for times, block in data.blocks():
        frame, track, xy = block.present_rows()
        pieces.append((first + frame, track, xy))
        first += len(times)
    frame, track, xy = map(np.concatenate, zip(*pieces, strict=True))
    return frame, track, data.plane.shown(xy)


def _times_at(data: Tracks, frame: Array | slice) -> Columns:
    columns = time_columns(data.times, data.time_unit, data.plane)
    return {name: replace(column, values=column.values[frame]) for name, column in columns.items()}


def as_columns(data: Tracks) -> Columns:
    frame, track, xy = _fixes(data)
    places = place_columns(xy[:, 0], xy[:, 1], data.plane)
    return {"id": id_column(data.ids[track]), **_times_at(data, frame), **places}


def _state(data: Tracks) -> str:
    known = data.provenance
    state = {name: getattr(known, name) for name in FLAGS}
    state |= {
        "version": VERSION,
        "time_unit": data.time_unit,
        "box": data.box and (data.box.given, data.box.wrapped),
        "findings": packed(data.findings),
        "projection": known.projection and asdict(known.projection),
        "epoch": known.epoch and asdict(known.epoch),
    }
    if data.sphere:  # whose degrees do not show it
        state["length_unit"] = known.units.length
    return json.dumps(state, default=str)


def as_dataset(data: Tracks) -> Any:
    (frame, track, xy), shape = _fixes(data), (len(data.ids), len(data.times))
    summary: dict[str, Any] = {"featureType": "trajectory", STATE: _state(data.with_findings())}
    axes: tuple[str, ...] = ("obs",)
    if is_ragged := shape[0] * shape[1] > max(ROOMY, 4 * len(frame)):
        summary["frame_times"] = data.times.tolist()
        variables = {"trajectory_index": Column(track, "which track"), **_times_at(data, frame)}
    else:
        axes, variables, fixes = ("trajectory", "time"), _times_at(data, slice(None)), xy
        xy = np.full((*shape, 2), np.nan)
        xy[track, frame] = fixes
    places = place_columns(xy[..., 0], xy[..., 1], data.plane)
    made = new_dataset(
        {"trajectory": ("trajectory", id_column(data.ids))}
        | {name: (axes[-1], column) for name, column in variables.items()}
        | {name: (axes, column) for name, column in places.items()},
        summary,
    ).reset_coords(list(places))
    made["trajectory"].attrs["cf_role"] = "trajectory_id"
    for name, axis in zip(places, "XY", strict=True):
        made[name].attrs["axis"] = axis
    if is_ragged:
        made["trajectory_index"].attrs["instance_dimension"] = "trajectory"
    return made


def stored(dataset: Any) -> Tracks | None:
    """What `as_dataset` was given; None if this is not its work, or has been reshaped since."""
    try:
        state = json.loads(dataset.attrs[STATE])
        if state["version"] > VERSION:
            return None
        projection = state["projection"] and projection_of(**state["projection"])
        x, y = (dataset[name] for name in (("lon", "lat") if "lon" in dataset else "xy"))
        if "trajectory_index" not in dataset:
            x, y = x.transpose("time", "trajectory"), y.transpose("time", "trajectory")
        xy = np.stack([x.values, y.values], axis=-1).astype(float)
        if projection:
            known = ~np.isnan(xy).any(axis=-1)
            xy[known] = np.stack(projection(*xy[known].T), axis=-1)
        frames, times, ids = xy, dataset["time"].values, dataset["trajectory"].values
        if "trajectory_index" in dataset:
            clock, track = np.atleast_1d(dataset.attrs["frame_times"]), dataset["trajectory_index"]
            frame, track = np.searchsorted(clock, times), track.values.astype(np.int64)
            is_ordered = (np.diff(frame * len(ids) + track) > 0).all()
            if not (is_ordered and np.array_equal(clock[frame], times) and track.max() < len(ids)):
                return None
            starts = np.searchsorted(frame, np.arange(len(clock) + 1))
            frames, times = RaggedFrames(Block(xy, track, starts), len(ids)), clock  # type: ignore[assignment]
        if state["version"] > 1:
            findings = unpacked(state["findings"])
        else:
            doubts = [(doubt["cause"], doubt["text"]) for doubt in state["doubts"]]
            findings = from_sentences(state["notes"], doubts)
        unit = x.attrs.get("units", "").replace("um", "μm") or None
        return replace(
            Tracks.checked(frames, times, ids.astype(str) if ids.dtype == object else ids),
            time_unit=state["time_unit"],
            findings=tuple(findings),
            box=state["box"] and as_box(*state["box"]),
            provenance=Provenance(
                projection,
                state["epoch"] and Epoch(**state["epoch"]),
                units=Units(state.get("length_unit", "m" if projection else unit)),
                **{name: state[name] for name in FLAGS},
            ),
        )
    except (LookupError, TypeError, ValueError):
        return None
