"""Records the flips of pieces of a run, apart, and joins the pieces.

Each measured frame of a record ends in its Delaunay triangulation, which the vanishing offsets make
unique. Two pieces therefore agree on the frame that they share, edge for edge.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._kernel.boxes.box import Box
from etec._kernel.mesh.state import MARK, NEXT, NONE, SUPER_VERTICES, in_order
from etec._kernel.step.kernel import Kernel, Outcome
from etec._mesh import laying
from etec._mesh.start import FirstFrame, follow, triangulate
from etec._mesh.upkeep import TIDY_EVERY, renumber, tidy
from etec._record import replay
from etec._results.diagnose import describe_collision
from etec._tracks.faults.findings import Inspector, Sightings
from etec._tracks.frames import Block
from etec._tracks.names import Names, require_in_range
from etec._tracks.sphere.turning import Turning
from etec._tracks.tracks import KERNEL_FRAMES, Tracks

BETWEEN_LOOKS = 2**20  # point-steps, before a worker sees whether it is still wanted
NO_POINTS = np.empty((0, 2))


@dataclass(frozen=True)
class Flips:
    """A chunk of a record. Edges go by label; a row of `rows` is a `Flip` of types.pxd."""

    rows: Array  # (flips, 5) int32
    ends: Array  # rows[:ends[k]] lead to the chunk's measured frame k + 1
    edges: Array  # the two tracks of each label at the end; the super-vertices' are negative
    is_true: Array  # by label: it joins two data points, and passes through no other
    collisions: int = 0
    collision: str | None = None
    offsets: Array | None = None  # of `edges`, in a box
    findings: Sightings | None = None
    final: Array | None = None  # the run's last frame, if this chunk has it
    was_true: Array | None = None  # `is_true` in the run's first frame, if this chunk has it


def measured_frames(frames: int, every: int) -> Array:
    return np.append(np.arange(0, frames - 1, every), frames - 1)


def labelled_edges(kernel: Kernel) -> tuple[Array, Array, Array]:
    """The live edge slots in order of their two tracks, those tracks, and their offsets."""
    state = kernel.state()
    track = np.arange(len(state.keys)) - SUPER_VERTICES
    track[state.vertices] = state.tracks
    live = 2 * np.flatnonzero(state.halves[::2, NEXT] != NONE)
    halves, tracks, offsets = in_order(state, live, track)
    return halves >> 1, tracks, offsets


def start_recording(kernel: Kernel, every: int = 1) -> Array:
    """Labels the edges in order of their tracks, and returns the slot of each label."""
    slots = labelled_edges(kernel)[0]
    labels = np.zeros(3 * len(kernel.state().keys), np.int32)
    labels[slots] = np.arange(len(slots))
    kernel.start_record(labels, every)
    return slots


def delaunay_mesh(xy: Array, keys: Array, box: Box | None) -> Kernel:
    """The one triangulation that these points have."""
    first = (
        FirstFrame(xy, np.arange(len(xy)), np.zeros(len(xy), bool), box)
        if box
        else FirstFrame.of(xy)
    )
    kernel, vertices, _ = triangulate(first, keys[first.rows], None)
    follow(kernel, first.rows, vertices)
    laying.flip_to_delaunay(kernel)
    return kernel


def stop_recording(kernel: Kernel) -> tuple[Flips, Array]:
    """The flips so far, and the labels at the end in order of their tracks."""
    if kernel.box:
        laying.flip_to_delaunay(kernel)
    else:
        kernel.refit_super_triangle(NO_POINTS)
    rows, ends = kernel.take_flips(), kernel.series.arrays()[0]["end"].copy()
    ends[-1:] = len(rows)  # moving the super-triangle belongs to the last step
    slots, tracks, offsets = labelled_edges(kernel)
    labels = kernel.state().halves[1::2, MARK][slots]
    edges, is_true = np.empty_like(tracks), np.empty(len(slots), bool)
    edges[labels], is_true[labels] = tracks, laying.true_edges(kernel)[slots]
    return Flips(
        rows,
        ends,
        edges,
        is_true,
        kernel.counts["collisions"],
        None,
        offsets[np.argsort(labels)] if kernel.box else None,
    ), labels


def complete_frame(data: Tracks, frame: int, offset: int = 0) -> Array:
    return _complete(data, data.frames.block(frame, frame + 1), frame, offset)


def _complete(data: Tracks, block: Block, frame: int, offset: int) -> Array:
    xy, tracks = block.frame(0)
    require_in_range(xy, tracks, Names(data.ids), offset + frame, data.times[frame], data.box)
    if len(xy) < len(data.ids) or np.isnan(xy).any():
        absent = np.delete(data.ids, tracks[~np.isnan(xy).any(axis=1)])[0]
        raise InputError(
            f"point {absent} is absent in frame {offset + frame}, and a record needs complete "
            "tracks; etec.run takes tracks that start and end"
        )
    return xy


def record_chunk(
    data: Tracks,
    keys: Array,
    offset: int,
    lead: int,
    is_last: bool,
    every: int,
    turning: Turning | None,
    stop: Event | None = None,
) -> tuple[Flips, Array]:
    """The work of one worker. `offset` is the number, in the whole run, of its first frame.

    The data start `lead` frames before that, so that errors near the cut are found as without it.
    On a sphere, the `turning` starts at its first frame.
    """
    inspector, opening = Inspector(offset - lead, data.space), data.frames.block(0, lead + 1)
    inspector.search.feed(
        opening.xy, opening.tracks, opening.starts, data.times[: lead + 1], priming=offset > 0
    )
    data = data.subset(slice(lead, None))
    xy = _complete(data, opening.part(lead), 0, offset)
    kernel = delaunay_mesh(turning.flat_frame(xy, 0) if turning else xy, keys, data.box)
    renumber(kernel)
    slots = start_recording(kernel, every)
    was_true = None if offset else laying.true_edges(kernel)[slots]
    kernel.stops_at_collision, collision, tidied = True, None, 0
    at_once = max(KERNEL_FRAMES, BETWEEN_LOOKS // len(keys))
    for times, block in data.blocks(1, for_kernel=True):
        taken, flat = 0, turning.flat(block, kernel.steps + 1) if turning else block
        while taken < len(block):
            if stop and stop.is_set():
                raise CancelledError
            first, starts = kernel.steps + 1, flat.starts[taken:][: 1 + at_once]
            done, outcome = kernel.advance(flat.xy, flat.tracks, starts)
            taken += done + (outcome == Outcome.MET)
            counts = kernel.counts
            if counts["deaths"] or outcome in (Outcome.OUT_OF_RANGE, Outcome.TOO_FEW):
                for frame in range(first, min(first + done + 1, len(data.times))):
                    complete_frame(data, frame, offset)
            if outcome == Outcome.MET:
                *pair, share = kernel.last_collision
                time = np.interp(kernel.steps - 1 + share, range(len(data.times)), data.times)
                collision = describe_collision(data.ids[pair].tolist(), float(time))
                kernel.stops_at_collision = False
        inspector.feed(block.xy, block.tracks, block.starts, times)
        if tidied + TIDY_EVERY <= kernel.steps < len(data.times) - TIDY_EVERY // 2:
            tidy(kernel)
            tidied = kernel.steps
    flips, labels = stop_recording(kernel)
    ends = flips.ends[measured_frames(len(data.times), every)[1:] - 1]
    final = block.frame(len(block) - 1)[0].copy() if is_last else None
    flips = replace(flips, ends=ends, collision=collision, was_true=was_true, final=final)
    return replace(flips, findings=inspector.findings(is_last)), labels


def first_keys(data: Tracks, turning: Turning | None = None) -> tuple[Array, Array]:
    """The first frame, and the key of each track: as in `etec.run`, its rank among the points."""
    xy = complete_frame(data, 0).copy()
    first = FirstFrame.of(turning.flat_frame(xy, 0) if turning else xy, None, data.box)
    if first.repeats.any():
        place = int(np.argmax(first.repeats))
        a, b = data.ids[first.rows[place - 1 : place + 1]]
        raise InputError(
            f"points {a} and {b} coincide in the first frame, and a record needs complete tracks; "
            "etec.run lets one of them join later"
        )
    return xy, np.argsort(first.rows).astype(np.int64)


def joined(chunks: Iterator[tuple[Flips, Array]]) -> Iterator[Flips]:
    """Rewrites each chunk, in place, in the labels of the first."""
    lasting = None  # the first chunk's label for each of this chunk's
    for flips, labels in chunks:
        if lasting is not None:
            rows = np.require(flips.rows, requirements="W")
            replay.relabel(rows, lasting, rows)
            order = np.argsort(lasting)
            flips = replace(
                flips,
                rows=rows,
                edges=flips.edges[order],
                is_true=flips.is_true[order],
                offsets=None if flips.offsets is None else flips.offsets[order],
            )
            labels = lasting[labels]
        lasting = labels
        yield flips
