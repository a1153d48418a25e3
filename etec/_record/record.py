"""A record of the motion, through which any curve can be stretched afterwards."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from etec._band.judge import assess, examine_tracks
from etec._base.arrays import Array
from etec._base.dates import Epoch
from etec._base.errors import InputError
from etec._base.files import PathLike
from etec._base.findings import UNRELIABLE, Finding, Judged, as_fields, codes_of, offering, rules
from etec._base.findings.saved import from_sentences, packed, unpacked
from etec._base.options.syntax import with_options
from etec._base.progress import progress_bar
from etec._base.units import Units
from etec._kernel.boxes.box import fewest_points
from etec._record import replay
from etec._record.chunks import Flips, first_keys, joined, measured_frames
from etec._record.curves import web_along
from etec._record.lasting import recordable
from etec._record.motion import Motion, cannot_stretch, log_of, lost_precision
from etec._record.workers import recording
from etec._results import container
from etec._results.container import expect, expect_array
from etec._results.diagnose import Collisions, warn_of_collision
from etec._results.fit import Window, parse_window, require_frames, slope
from etec._results.result import Growth
from etec._tracks.faults.diagnosis import Diagnosis
from etec._tracks.faults.findings import ENCOUNTER
from etec._tracks.plane import Coast, Plane
from etec._tracks.projections import Sphere, projection_of
from etec._tracks.sphere.rotations import TURN
from etec._tracks.sphere.turning import Turning, followed_through
from etec._tracks.tracks import Tracks
from etec._tracks.validate import as_times, first_out_of_range, whole
from etec.flows._prepare import Prepared, prepare

EVENTS_PER_FLIP = 0.75  # of a band, for each of a record's, roughly


class Record(Judged):
    """The motion of some tracks, by which any curve can be stretched. `etec.record` makes one.

    It holds each change in which points are neighbours: the flips of their Delaunay triangulation.
    A curve is measured by how often it crosses the lines between neighbours.

    Attributes
    ----------
    findings : list of Finding
        What was found in the tracks, with remedies for `etec.record`. `reliable`, `warnings` and
        `notes` follow from these. Each growth adds its own.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
    >>> etec.record(tracks).save("cavity.etec")
    >>> print(round(etec.Record.load("cavity.etec").growth().entropy, 1))
    1.0
    """

    def __init__(self, motion: Motion, flips: Flips) -> None:
        self._motion, self._flips = motion, flips
        self.findings = self._assessed(None, warns=False)

    def _assessed(self, window: Window | None, warns: bool) -> list[Finding]:
        met = Collisions(self._flips.collision, self._flips.collisions, len(self.ids))
        examined, units = self._motion.diagnosis.findings, self._motion.plane.units
        return assess(examined, self.times, units, bool, collisions=met, window=window, warns=warns)

    @property
    def times(self) -> Array:
        """The times at which curves are measured."""
        return self._motion.times

    @property
    def ids(self) -> Array:
        """The ids of the tracks."""
        return self._motion.ids

    @property
    def box(self) -> tuple[Any, Any] | None:
        """The periodic box, as `Trajectories.box` gives it; None in the plane."""
        return self._motion.box.given if self._motion.box else None

    def growth(self, band: Any = None, *, fit: Window | None = None) -> Growth:
        """Stretches one curve.

        Parameters
        ----------
        band : list or array, optional
            The ids of points to loop round, as `etec.run` takes them, or a drawn polygon as an
            array of floats of shape (corners, 2). By default, the web.
        fit : (start, end), optional
            The times between which the rate is fitted. By default the last three quarters of the
            record.

        Returns
        -------
        Growth
            Its growth curve and fitted rate.
        """
        window, curve = parse_window(fit), self._motion.tracer.trace(band)
        logs, counts = self._motion.alone(curve, self._flips)
        return self._motion.growth(logs, curve, counts, self._flips, window, lambda r: "fit" in r)

    def rates(self, curves: Iterable[Any], *, fit: Window | None = None) -> Array:
        """Stretches many curves at once.

        Parameters
        ----------
        curves : iterable
            Each as `growth` takes it.
        fit : (start, end), optional
            The times between which the rate is fitted. By default the last three quarters of the
            record.

        Returns
        -------
        array
            The fitted rate of each; 0 for one that holds under two points, or all.
        """
        frames, rates = require_frames(self.times, parse_window(fit)), []
        if not isinstance(curves, Iterable):
            raise InputError(f"curves must be a list of bands or drawn curves, not {curves!r}")
        self._assessed(parse_window(fit), warns=True)
        traced = map(self._motion.tracer.trace, curves)
        while batch := list(islice(traced, replay.WIDTH)):
            logs = self._motion.series(batch, self._flips)
            logs[
                :, [cannot_stretch(c, column) for c, column in zip(batch, logs.T, strict=True)]
            ] = 0
            rates.extend(slope(self.times[frames], logs[frames]))
        return np.array(rates, float)

    def crossings(self, band: Any = None) -> dict[tuple[Any, ...], int]:
        """Counts exactly how often a curve crosses each Delaunay edge of the last frame.

        Parameters
        ----------
        band : list or array, optional
            The ids of points to loop round, as `etec.run` takes them, or a drawn polygon as an
            array of floats of shape (corners, 2). By default, the web.

        Returns
        -------
        dict
            The count for each edge. An edge is the pair of its points' ids, in the order of `ids`;
            in a periodic box, that pair and then its two `Band.offsets`.
        """
        counts = self._motion.exactly(self._motion.tracer.trace(band), self._flips)[0]
        labels = np.flatnonzero(self._flips.is_true)
        edges, offsets = self._flips.edges, self._flips.offsets
        offsets = edges[:, :0] if offsets is None else offsets
        labels = labels[np.lexsort(np.hstack([edges, offsets])[labels].T[::-1])]
        rows = zip(
            self.ids[edges[labels]].tolist(), offsets[labels].tolist(), labels.tolist(), strict=True
        )
        return {(*pair, *shift): max(counts[k], 0) for pair, shift, k in rows}

    def save(self, path: PathLike) -> None:
        """Writes the record, in a file that every later version of etec opens.

        Parameters
        ----------
        path : str or path
            The file. It is replaced whole or not at all, and holds no pickle.
        """
        motion, flips = self._motion, self._flips
        meta: dict[str, Any] = {
            "time_unit": motion.time_unit,
            "collisions": flips.collisions,
            "meeting": flips.collision,
            "box": container.pack_box(motion.box),
            "findings": packed(motion.diagnosis.findings),
        }
        arrays = {
            "times": motion.times,
            "first": motion.first,
            "flips": flips.rows,
            "ends": flips.ends,
            "edges": flips.edges.astype(np.int64),
            "is_true": flips.is_true,
        }
        if motion.last is not None:
            arrays["last"] = motion.last
        _pack_plane(motion.plane, meta, arrays)
        if motion.turning:
            container.pack_rows(motion.turning.turns, "turns", arrays)
        if flips.offsets is not None:
            arrays["offsets"] = flips.offsets
        container.pack_rows(motion.diagnosis.close, "close", arrays)
        container.pack_ids(motion.ids, meta, arrays)
        container.write(path, "record", meta, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Record:
        """Opens a saved record.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote.

        Returns
        -------
        Record
            The record as it was saved.

        Raises
        ------
        InputError
            The file is cut short or altered.
        """
        with container.reading(path, "record") as (meta, arrays):
            ids, times = container.unpack_ids(meta, arrays), as_times(arrays["times"])
            first = expect_array(arrays["first"], np.float64, (len(ids), 2), "the first frame")
            box, offsets = container.unpack_box(meta.get("box")), None
            expect(len(ids) >= fewest_points(box), "the first frame")
            turning = _unpack_turning(meta, arrays)
            keys = first_keys(replace(Tracks.checked(first[None], ids=ids), box=box), turning)[1]
            labels = 3 * len(ids) + (0 if box else 3)
            if box:
                offsets = expect_array(arrays["offsets"], np.int64, (labels, 2), "the offsets")
            rows = expect_array(arrays["flips"], np.int32, (None, 5), "the flips")
            limits = np.array([4 * labels, *[labels] * 4])
            expect(((rows >= 0) & (rows < limits)).all(), "a flip")
            ends = expect_array(arrays["ends"], np.int64, (len(times) - 1,), "the frames")
            expect(
                ends[0] >= 0 and (ends[1:] >= ends[:-1]).all() and ends[-1] == len(rows), "a frame"
            )
            edges = expect_array(arrays["edges"], np.int64, (labels, 2), "the edges")
            is_true = expect_array(arrays["is_true"], bool, (labels,), "the edges")
            expect(((edges[is_true] >= 0) & (edges[is_true] < len(ids))).all(), "an edge")
            unit, collision = meta["time_unit"], meta["meeting"]
            expect(isinstance(unit, str | None) and isinstance(collision, str | None), "a message")
            diagnosis = _unpack_diagnosis(meta, arrays, ids)
            motion = Motion(times, unit, ids, first, keys, box, diagnosis, turning=turning)
            if "last" in arrays:
                motion.last = expect_array(
                    arrays["last"], np.float64, first.shape, "the last frame"
                )
                expect(np.isfinite(motion.last).all(), "the last frame")
                expect(first_out_of_range(motion.last, box) is None, "the last frame")
            motion.plane = _unpack_plane(motion, meta, arrays)
            return cls(
                motion,
                Flips(rows, ends, edges, is_true, int(meta["collisions"]), collision, offsets),
            )

    def __repr__(self) -> str:
        flips = len(self._flips.rows)
        return f"<Record: {len(self.ids)} tracks, {len(self.times)} frames, {flips} flips>"


def _unpack_diagnosis(meta: dict[str, Any], arrays: dict[str, Array], ids: Array) -> Diagnosis:
    if "findings" in meta:
        found = unpacked(meta["findings"])
    else:
        found = from_sentences(meta["notes"], meta.get("doubts", ()), meta.get("excused", ()))
    if "close.a" in arrays:
        return Diagnosis(found, container.unpack_rows(ENCOUNTER, "close", arrays), ids.item)
    # Version 1 knew only of wrapping, and made it a note.
    wraps = (each for each in found if each.code == "may_be_wrapped")
    sure: dict[str, Any] = {"code": "wrapped", "severity": UNRELIABLE, "_wording": None}
    sure["_cause"] = rules.wrapped.words["cause"]
    found += [*(replace(each, **sure) for each in wraps), rules.not_searched(frames=0)]
    return Diagnosis(found, np.empty(0, ENCOUNTER), ids.item)


def _unpack_turning(meta: dict[str, Any], arrays: dict[str, Array]) -> Turning | None:
    if len(saved := meta.get("projection", ())) <= 2:
        return None
    turns = container.unpack_rows(TURN, "turns", arrays)
    expect(len(turns) == 2 and saved[2] > 0, "the sphere")
    return Turning(Sphere(*saved), turns)


def _pack_plane(plane: Plane, meta: dict[str, Any], arrays: dict[str, Array]) -> None:
    if plane.projection:
        meta["projection"] = astuple(plane.projection)
    if plane.epoch:
        meta["epoch"] = astuple(plane.epoch)
    meta["units"] = astuple(plane.units)[:3]
    if plane.coast:
        arrays["land.limits"], arrays["land.pixels"] = plane.coast.raster


def _unpack_plane(motion: Motion, meta: dict[str, Any], arrays: dict[str, Array]) -> Plane:
    projection = epoch = coast = None
    if "projection" in meta:
        projection = projection_of(*map(float, meta["projection"]))
    if "epoch" in meta:
        since, calendar, offset, seconds = meta["epoch"]
        epoch = Epoch(str(since), str(calendar), float(offset), float(seconds))
    if "land.pixels" in arrays:
        limits = expect_array(arrays["land.limits"], np.float64, (2, 2), "the land")
        pixels = expect_array(arrays["land.pixels"], bool, (None, None), "the land")
        expect(min(pixels.shape) > 1 and (np.diff(limits) > 0).all(), "the land")
        coast = Coast((limits, pixels))
    in_degrees = "in_degrees" in codes_of(motion.diagnosis.findings)
    length, *chosen = meta.get("units", ("m" if projection else None, False, False))
    units = Units(length and str(length), bool(chosen[0]), bool(chosen[1]))
    units = units.over(motion.time_unit, motion.times[-1] - motion.times[0])
    return Plane(motion.box, projection, in_degrees, epoch, coast, units)


def parts_of(record: Record) -> tuple[Motion, Flips]:
    return record._motion, record._flips  # noqa: SLF001


@contextmanager
def _begun(
    prepared: Prepared, data: Tracks, chunks: int, executor: Any, every: int, progress: bool
) -> Iterator[tuple[Motion, Iterator[tuple[Flips, Array]]]]:
    """The chunks come in order, each with the collisions of all up to it. After the last, the
    motion has its diagnosis."""
    chunks, every = whole(chunks, "chunks"), min(whole(every, "every"), max(len(data.times), 1))
    data.require_enough()
    first, keys = first_keys(data, turning := followed_through(data))
    times = data.times[measured_frames(len(data.times), every)]
    motion = Motion(times, data.time_unit, data.ids, first, keys, data.box)
    motion.turning = turning and turning.part([0, -1])

    def pieces(recorded: Iterator[tuple[Flips, Array]]) -> Iterator[tuple[Flips, Array]]:
        collisions, collision, frames, found, count = 0, None, 1, None, 0
        for flips, labels in recorded:
            collisions, collision = collisions + flips.collisions, collision or flips.collision
            frames, count = frames + every * len(flips.ends), count + len(flips.rows)
            assert flips.findings is not None
            found = found.then(flips.findings).bounded() if found else flips.findings
            show(min(frames, len(data.times)))
            yield replace(flips, collisions=collisions, collision=collision, findings=None), labels
        assert found is not None
        steps = (len(data.ids) + 2 * bool(data.box)) * (len(data.times) - 1)
        diagnosis, _ = examine_tracks(prepared, data, found, EVENTS_PER_FLIP * count / steps)
        note = f"Curves are measured once in {every} frames; the tracks are followed in all."
        examined = diagnosis.findings + [rules.note("selection", note)] * (every > 1)
        motion.diagnosis = replace(diagnosis, findings=offering(examined, prepared.accepts))
        motion.last, motion.plane = flips.final, data.plane
        if collision:
            warn_of_collision(collision)

    with (
        progress_bar(progress, len(data.times)) as show,
        recording(data, keys, chunks, executor, every, turning) as recorded,
    ):
        yield motion, pieces(recorded)


@with_options
def record(
    positions: Any,
    times: Any = None,
    chunks: int = 1,
    executor: Any = None,
    *,
    progress: bool = False,
    every: int = 1,
    **reading: Any,
) -> Record:
    """Records the motion of complete tracks once, so that many curves can be stretched by it.

    Tracers are held in memory. Those that leave, and tracks that are cut or cropped, are left out.

    Parameters
    ----------
    positions : Trajectories, array, path, table or flow
        As `etec.run` takes them. Given a .npy, NetCDF or Zarr file, each worker reads only its own
        frames.

    Returns
    -------
    Record
        The motion, which gives the growth of any curve.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(300, duration=15, seed=0)
    >>> motion = etec.record(tracks)
    >>> print(round(motion.growth(etec.circle((3, 0), 0.5)).entropy, 1))
    1.0
    """
    prepared = prepare(positions, times, on_demand=True, **reading)
    return record_of(prepared, recordable(prepared, progress), chunks, executor, every, progress)


def record_of(
    prepared: Prepared, data: Tracks, chunks: int, executor: Any, every: int, progress: bool
) -> Record:
    rows, ends, done = [], [], 0
    with _begun(prepared, data, chunks, executor, every, progress) as (motion, pieces):
        for last in joined(pieces):
            rows.append(last.rows)
            ends.append(last.ends + done)
            done += len(last.rows)
    flips = rows[0] if len(rows) == 1 else np.concatenate(rows)
    return Record(motion, replace(last, rows=flips, ends=np.concatenate(ends)))


@with_options
def growth(
    positions: Any,
    times: Any = None,
    chunks: int = 1,
    executor: Any = None,
    *,
    band: Any = None,
    fit: Window | None = None,
    progress: bool = False,
    every: int = 1,
    **reading: Any,
) -> Growth:
    """Measures the growth of one curve, on many cores and in little memory.

    It gives what ``record(...).growth(band)`` does, but drops each chunk as soon as it is used.

    Parameters
    ----------
    band : list or array, optional
        The ids of points to loop round, as `etec.run` takes them, or a drawn polygon as an array of
        floats of shape (corners, 2). By default, the web.

    Returns
    -------
    Growth
        The growth curve and its fitted rate.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(300, duration=15, seed=0)
    >>> print(round(etec.growth(tracks, every=4).entropy, 1))
    1.0
    """
    window, prepared = parse_window(fit), prepare(positions, times, on_demand=True, **reading)
    data = recordable(prepared, progress)
    with _begun(prepared, data, chunks, executor, every, progress) as (motion, pieces):
        require_frames(motion.times, window)
        if band is None:  # the first chunk has the web, which spares a triangulation
            first = next(pieces)
            assert first[0].was_true is not None
            curve, pieces = web_along(first[0].was_true), chain(iter([first]), pieces)
            del first
        else:
            curve = motion.tracer.trace(band)
        counts, tally = curve.counts.astype(float), np.array([motion.total(curve), 0.0])
        logs, order = [np.array([log_of(motion.total(curve))])], np.arange(len(counts))
        for last, labels in pieces:
            # Each chunk has its own labels, and there are far fewer counts than flips to relabel.
            counts, order = counts[order], labels
            logs.append(replay.push_one(counts, tally, last.rows, last.ends, curve.arcs))
    series = np.concatenate(logs)
    found = motion.growth(series, curve, counts, last, window, prepared.accepts)
    rounding = [rules.rounding()] * lost_precision(series)
    return replace(found, **as_fields(rounding + found.findings))
