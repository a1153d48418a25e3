"""Saving and resuming: a tracker on request, and a batch run as it goes."""

from __future__ import annotations

import errno
import math
import os
import time
import zlib
from array import array
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from etec._band.invariants import verified_kernel
from etec._band.segment import Exits, Options, RunState, Segment
from etec._base.arrays import Array
from etec._base.errors import InputError, SaveWarning, warn
from etec._base.files import PathLike
from etec._kernel.band.series import SAMPLE
from etec._kernel.boxes.box import Space
from etec._kernel.mesh.state import COUNT_NAMES, NO_SHIFTS, NOT_ARRAYS, MeshState
from etec._mesh.loops import parse_band
from etec._results import container
from etec._results.container import expect, expect_array
from etec._results.fit import Window
from etec._tracks.faults.error_search import JUMP, KEYS, TALLY
from etec._tracks.faults.findings import ENCOUNTER, Inspector, Sightings, inspected
from etec._tracks.names import Names
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_times
from etec.flows._advecting import USUAL_TRACERS
from etec.flows._prepare import Prepared
from etec.flows._tracers import Tracers

# Each array of a mesh, and its name in a file.
MESH_ARRAYS = {
    field.name: field.name for field in fields(MeshState) if field.name not in NOT_ARRAYS
}
MESH_ARRAYS |= {"triangles": "cells", "square": "box"}
LEAST_WAIT = 1.0  # seconds between saves
WAIT_PER_SAVE = 30  # and at least this many times as long as a save takes


def _pack(segment: Segment | None, prefix: str, arrays: dict[str, Array]) -> dict[str, Any] | None:
    if segment is None:
        return None
    state, (samples, totals) = segment.kernel.state(), segment.kernel.series.arrays()
    own = {saved: getattr(state, name) for name, saved in MESH_ARRAYS.items()}
    container.pack_rows(samples, "series", own)
    own["series.totals"] = totals
    own["times"] = np.array(segment.times)
    own["late_tracks"] = np.array(sorted(segment.late_tracks), np.int64)
    if segment.seen is not None:
        own["seen"] = segment.seen
    own["counts_at_loss"] = np.array([segment.kernel.counts_at_loss[name] for name in COUNT_NAMES])
    inspection, exits = _pack_inspector(segment.inspector, own), _pack_exits(segment.exits(), own)
    arrays.update({f"{prefix}.{name}": values for name, values in own.items()})
    return {
        "next_key": state.next_key,
        "first_frame": segment.first_frame,
        "first_points": segment.first_points,
        "meeting": segment.collision,
        "refusal": segment.refusal,
        "length": segment.kernel.series.measures_length,
        "points_since_loss": segment.kernel.points_since_loss,
        "inspection": inspection,
        "exits": exits,
    }


def _pack_frame(xy: Array, tracks: Array, name: str, arrays: dict[str, Array]) -> None:
    arrays[f"{name}.positions"], arrays[f"{name}.tracks"] = xy, tracks


def _unpack_frame(name: str, arrays: dict[str, Array]) -> tuple[Array, Array]:
    xy = expect_array(arrays[f"{name}.positions"], np.float64, (None, 2), "a frame")
    tracks = expect_array(arrays[f"{name}.tracks"], np.int64, (len(xy),), "a frame")
    expect((tracks[1:] > tracks[:-1]).all(), "a track")
    return xy, tracks


def _pack_exits(exits: Exits | None, arrays: dict[str, Array]) -> dict[str, Any] | None:
    if exits is None:
        return None
    for k, frame in enumerate(exits.frames):
        _pack_frame(*frame, f"rim.{k}", arrays)
    return {"count": exits.count, "shed": exits.shed, "evidence": exits.evidence}


def _unpack_exits(meta: dict[str, Any] | None, arrays: dict[str, Array]) -> Exits | None:
    if meta is None:
        return None
    whole, beached = map(float, meta["shed"])
    evidence = {name: _count(count) for name, count in meta["evidence"].items()}
    frames = [_unpack_frame(f"rim.{k}", arrays) for k in range(2)]
    return Exits(_count(meta["count"]), (whole, beached), evidence, frames)


def _pack_inspector(inspector: Inspector, arrays: dict[str, Array]) -> dict[str, Any]:
    found, frames = inspector.findings(final=False), inspector.search.last_frames()
    container.pack_rows(found.jumps, "jumps", arrays)
    container.pack_rows(found.strides, "strides", arrays)
    container.pack_rows(found.encounters, "encounters", arrays)
    container.pack_rows(found.tallies, "tallies", arrays)
    for k, (_, xy, tracks) in enumerate(frames):
        _pack_frame(xy, tracks, f"recent.{k}", arrays)
    times = [time for time, _, _ in frames]
    return {"start": found.start, "stop": found.stop, "complete": found.complete, "times": times}


def _unpack_inspector(
    meta: dict[str, Any], arrays: dict[str, Array], space: Space | None, next_frame: int
) -> Inspector:
    tallies, frames = container.unpack_rows(TALLY, "tallies", arrays), []
    counted = (tallies["count"] > 0) & (tallies["count"] < 2**48)
    expect((counted & (tallies["key"] >= 0) & (tallies["key"] < KEYS)).all(), "a tally")
    for k, moment in enumerate(as_times(meta["times"]).tolist()):
        frames.append((moment, *_unpack_frame(f"recent.{k}", arrays)))
    found = Sightings(
        _count(meta["start"]),
        _count(meta["stop"]),
        tallies,
        container.unpack_rows(JUMP, "jumps", arrays),
        container.unpack_rows(ENCOUNTER, "encounters", arrays),
        container.unpack_rows(JUMP, "strides", arrays),
        bool(meta["complete"]),
    )
    expect(len(frames) <= found.stop, "the frames inspected")
    if found.stop < next_frame:  # version 2 stopped searching once the band was lost
        found, frames = replace(found, stop=next_frame), []
    return Inspector.resumed(found, frames, space)


def _count(value: Any) -> int:
    expect(type(value) is int and 0 <= value < 2**62, "a count")
    return int(value)


def _unpack(
    meta: dict[str, Any] | None,
    prefix: str,
    arrays: dict[str, Array],
    options: Options,
    names: Names,
) -> Segment | None:
    if meta is None:
        return None
    own = {name.removeprefix(f"{prefix}."): values for name, values in arrays.items()}
    own = {"offsets": NO_SHIFTS, "lifts": NO_SHIFTS} | own  # which version 1 lacks
    state = MeshState(
        box=options.box,
        next_key=meta["next_key"],
        **{name: own[saved] for name, saved in MESH_ARRAYS.items()},
    )
    kernel = verified_kernel(state)
    known = np.arange(len(names.ids)) if names.tracks is None else names.tracks
    expect(np.isin(state.tracks, known).all(), "a track")

    times = as_times(own["times"])
    if "exits" not in meta:  # versions 1 and 2 had one band, and counted every loss
        sampled = len(own["series.end"])
        own |= {"series.shed": np.zeros(sampled), "series.web": np.zeros(sampled, np.int64)}
    samples = container.unpack_rows(SAMPLE, "series", own)
    totals = expect_array(own["series.totals"], np.uint64, (samples["end"][-1],), "the totals")
    limbs, webs = (np.diff(samples[name], prepend=0) for name in ("end", "web"))
    expect(((limbs > 0) | (limbs == 0) & (samples["web"] < samples["web"][-1])).all(), "the series")
    expect(webs[0] == 0 and np.isin(webs, (0, 1)).all(), "the webs")
    lost = kernel.total_weight == 0
    expect(len(samples) < len(times) if lost else len(samples) == len(times), "the series")
    kernel.series.restore(samples, totals)
    kernel.series.measures_length = bool(meta["length"])
    expect(all(isinstance(meta[name], str | None) for name in ("meeting", "refusal")), "a message")
    seen, first_frame = own.get("seen"), _count(meta["first_frame"])
    if "inspection" in meta:
        inspector = _unpack_inspector(
            meta["inspection"], own, options.space, first_frame + len(times)
        )
        at_loss = expect_array(own["counts_at_loss"], np.int64, state.counts.shape, "the counts")
        kernel.points_since_loss = _count(meta["points_since_loss"])
    else:  # version 1
        inspector, at_loss = Inspector(first_frame + len(times)), state.counts
        kernel.points_since_loss = (len(times) - len(samples)) * kernel.present
    kernel.counts_at_loss = dict(zip(COUNT_NAMES, at_loss.tolist(), strict=True))
    segment = Segment(
        kernel,
        options,
        first_frame,
        array("d", times),
        _count(meta["first_points"]),
        inspector,
        set(own["late_tracks"].tolist()),
        meta["meeting"],
        meta["refusal"],
        None if seen is None else expect_array(seen, bool, names.ids.shape, "the tracks seen"),
    )
    segment.restore_exits(_unpack_exits(meta.get("exits"), own))
    return segment


@dataclass
class TrackerState:
    options: Options
    names: Names
    next_track: int | None
    segment: Segment | None
    skipped: int
    skipped_time: float
    labels: dict[int, str]


def _settings(options: Options) -> dict[str, Any]:
    return {
        "measure": options.measure,
        "on_collision": options.on_collision,
        "box": container.pack_box(options.box),
        "view": options.view,
    }


def save_tracker(path: PathLike, tracker: TrackerState) -> None:
    arrays = {} if tracker.names.tracks is None else {"row_tracks": tracker.names.tracks}
    meta = {
        "options": {"loops": tracker.options.loops, **_settings(tracker.options)},
        "next_track": tracker.next_track,
        "stretch": _pack(tracker.segment, "stretch", arrays),
        "skipped": tracker.skipped,
        "skipped_time": tracker.skipped_time if tracker.skipped else None,
        "labels": list(tracker.labels.items()),
    }
    container.pack_ids(tracker.names.ids, meta, arrays)
    container.write(path, "tracker", meta, arrays)


def load_tracker(path: PathLike) -> TrackerState:
    with container.reading(path, "tracker") as (meta, arrays):
        saved = meta["options"]
        # An older file cannot say which of the points that it lost had left the view.
        has_losses = arrays.get("stretch.counts", [0] * 6)[COUNT_NAMES.index("deaths")] > 0
        options = Options(
            parse_band(saved["loops"]),
            saved["measure"],
            saved["on_collision"],
            container.unpack_box(saved.get("box")),
            saved.get("view", "closed" if has_losses else "auto"),
        )
        ids, tracks = container.unpack_ids(meta, arrays), arrays.get("row_tracks")
        next_track = meta["next_track"]
        if tracks is not None:
            expect_array(tracks, np.int64, ids.shape, "the tracks")
            expect(len(np.unique(tracks)) == len(tracks), "a track")
        if next_track is not None:
            expect(type(next_track) is int and abs(next_track) < 2**63, "the next track")
            expect(tracks is not None and (tracks < next_track).all(), "the next track")
        names = Names(ids, tracks)
        segment = _unpack(meta["stretch"], "stretch", arrays, options, names)
        expect(segment is None or segment.seen is None, "the tracks seen")
        if segment and segment.kernel.view_edge and "view" not in saved:
            state = segment.kernel.state()
            segment.kernel.view_edge.see(state.positions[state.vertices], state.tracks.copy())
        skipped = _count(meta["skipped"])
        skipped_time = float(meta["skipped_time"]) if skipped else -math.inf
        present = [] if next_track is None else [(k, i) for i, k in names.numbers().items()]
        labels = {int(track): str(name) for track, name in meta.get("labels", present)}
        return TrackerState(options, names, next_track, segment, skipped, skipped_time, labels)


def fingerprint(data: Tracks, as_table: bool = False) -> list[int]:
    """Checksums that tell one data set from another, however its frames are cut into blocks.

    `as_table` counts the tracks of complete frames too, as older files did for any table.
    """
    of_positions = of_tracks = 0
    for _, block in data.blocks():
        rows = slice(block.starts[0], block.starts[-1])
        of_positions = zlib.crc32(block.xy[rows].astype("<f8", copy=False).data, of_positions)
        if block.tracks is not None or as_table:
            frames = np.repeat(np.arange(len(block)), np.diff(block.starts))
            is_first = np.diff(frames, prepend=-1) > 0
            tracks = (
                np.tile(np.arange(len(data.ids)), len(block))
                if block.tracks is None
                else block.tracks[rows]
            )
            of_tracks = zlib.crc32((2 * tracks + is_first).astype("<i8").data, of_tracks)
    of_times = zlib.crc32(data.times.astype("<f8").data)
    of_ids = zlib.crc32("\n".join(map(str, data.ids.tolist())).encode(errors="replace"))
    return [len(data.times), len(data.ids), of_positions, of_tracks, of_times, of_ids]


def as_saved(prepared: Prepared, path: PathLike) -> Prepared:
    """As the run of an older checkpoint had it: off the sphere, and with its tracers in their
    former number, and projected as they were."""
    with container.reading(path, "run") as (meta, _):
        saved, count = meta["data"], _count(meta["data"][1])
        is_older = "sphere" not in meta["settings"]
    if is_older and prepared.data.sphere and prepared.selection.sphere is None:
        prepared = prepared.off_the_sphere()
    if not isinstance(prepared.moving, Tracers):
        return prepared
    if prepared.selection.tracers is None and count == USUAL_TRACERS:
        prepared = prepared.changed(tracers=USUAL_TRACERS)
    tracers = prepared.moving
    assert isinstance(tracers, Tracers)
    if (
        prepared.data.plane.projection
        and count == tracers.shape[1]
        and fingerprint(prepared.data) != saved
    ):
        prepared = prepared.changed()
        prepared.flow = tracers.flow._with(_projects_by_library=True)  # noqa: SLF001
    return prepared


class Checkpointer:
    def __init__(
        self, path: PathLike, data: Tracks, options: Options, window: Window | None
    ) -> None:
        self.path, self.options, self.names = path, options, Names(data.ids)
        self.tracks, self.data = data, fingerprint(data)
        self.settings = {
            "band": options.loops,
            **_settings(options),
            "fit": window and list(window),
            "sphere": True if data.sphere else None,
        }
        self.due = -math.inf

    def resume(self, options: Options) -> RunState | None:
        self.options = options
        if not os.path.exists(self.path):
            return None
        with container.reading(self.path, "run") as (meta, arrays):
            is_same = meta["data"] == self.data or meta["data"] == fingerprint(
                self.tracks, as_table=True
            )
            is_older, saved = "view" not in meta["settings"], meta["settings"]
            if is_older:
                saved["view"] = "closed" if self.options.view == "open" else self.options.view
            others = [] if is_same else ["data"]
            others += [
                f"options ({name} was {saved.get(name)!r})"
                for name, value in self.settings.items()
                if saved.get(name) != value
            ]
            if not others:
                state = RunState(
                    bool(meta["length"]),
                    _count(meta["frames"]),
                    _count(meta["stretches"]),
                    bool(meta["saw_a_point"]),
                    _unpack(meta["current"], "current", arrays, self.options, self.names),
                    _unpack(meta["longest"], "longest", arrays, self.options, self.names),
                )
                expect(state.frames <= self.data[0], "the frame reached")
                expect(not state.current or state.current.next_frame == state.frames, "the frame")
                segments = filter(None, (state.current, state.longest))
                return (
                    state if not is_older or all(map(self._brought_up_to_date, segments)) else None
                )
        raise InputError(
            f"the checkpoint {self.path} was made from other {' and '.join(others)}; "
            "name another file, or delete it to start afresh"
        )

    def _brought_up_to_date(self, segment: Segment) -> bool:
        """Takes from the data what an older file lacks. False if the view turns out to be open."""
        data, view_edge = (
            self.tracks.subset(slice(segment.first_frame, segment.next_frame)),
            segment.kernel.view_edge,
        )
        if segment.unscanned:
            segment.inspector = inspected(data, segment.first_frame)
        if view_edge is None:
            return True
        has_losses = segment.kernel.counts["deaths"] > 0
        blocks = data.blocks(0 if has_losses else max(len(data.times) - 2, 0))
        frames = (block.frame(k) for _, block in blocks for k in range(len(block)))
        before = np.empty(0, np.int64)
        for step, (xy, tracks) in enumerate(frames, -1):
            present = ~np.isnan(xy).any(axis=1)
            if len(endings := np.setdiff1d(before, tracks[present])):
                view_edge.judge_ended(endings, xy[present], step)
            view_edge.see(xy, tracks)
            before = tracks[present]
        return not (has_losses and view_edge.looks_open())

    def save(self, state: RunState, final: bool) -> None:
        start = time.monotonic()
        if start < self.due and not final:
            return
        arrays: dict[str, Array] = {}
        meta = {
            "data": self.data,
            "settings": self.settings,
            "length": state.length,
            "frames": state.frames,
            "stretches": state.segments,
            "saw_a_point": state.saw_a_point,
            "current": _pack(state.current, "current", arrays),
            "longest": _pack(state.longest, "longest", arrays),
        }
        try:
            container.write(self.path, "run", meta, arrays)
        except OSError as error:
            # Stopping costs nothing at the first save of a long run, or for a wrong path.
            is_first = self.due == -math.inf and not final
            if is_first or (
                error.errno in (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EACCES)
                and self.due == -math.inf
            ):
                raise
            warn(f"cannot write {self.path}: {error.strerror}; the run went on", SaveWarning)
        end = time.monotonic()
        self.due = end + max(LEAST_WAIT, WAIT_PER_SAVE * (end - start))
