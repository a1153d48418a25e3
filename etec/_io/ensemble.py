"""Several files as one ensemble: a folder, a pattern or a list."""

from __future__ import annotations

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError, count_of, some_of
from etec._base.findings import rules
from etec._base.options.shell import is_pattern
from etec._io.framing.clock import joined_clock
from etec._io.framing.grid import as_fixes
from etec._io.framing.simulation import Configuration, Simulation
from etec._io.options import Clock, Fixes, Grid, NoRows, Request
from etec._io.recognise import Member, is_field, is_zarr
from etec._tracks.groups import Grouping, Groups

IDTRACKER = ("trajectories.h5", "trajectories_csv/trajectories.csv", "trajectories.csv")


def name_of(source: Any) -> str:
    is_list = isinstance(source, (list, tuple))
    return f"{source[0]} and {len(source) - 1} more" if is_list else str(source)


def names_files(source: Any) -> bool:
    first = source[0] if isinstance(source, (list, tuple)) and source else source
    return isinstance(first, (str, os.PathLike))


def _naturally(path: Path) -> list[Any]:
    """So that dump20 comes before dump100."""
    words = re.split(r"(\d+(?:\.\d+)?)", str(path))
    return [float(word) if k % 2 else word for k, word in enumerate(words)]


def _kind(path: Path) -> str:
    return re.sub(r"\d+", "", path.suffix.lower())


def members(source: Any, request: Request) -> list[Path]:
    """The files that a path, a folder, a pattern or a list of those stands for."""
    if isinstance(source, (list, tuple)):
        return list(dict.fromkeys(path for item in source for path in members(item, request)))
    path = Path(source).expanduser()
    if is_pattern(path):
        found = sorted(map(Path, glob.glob(str(path), recursive=True)), key=_naturally)
        found = [match for match in found if not match.is_dir() or is_zarr(match)]
        if not found:
            raise InputError("no such file, and no file matches it as a pattern")
        return found
    if not path.is_dir() or is_zarr(path):
        return [path]
    for name in IDTRACKER if (path / "session.json").exists() else ():
        if (own := path / "trajectories" / name).exists():
            return [own]
    inside = [p for p in path.iterdir() if p.name[0] != "." and (p.is_file() or is_zarr(p))]
    if not inside:
        raise InputError("it is a folder with no files, and not a Zarr store")
    return of_usual_kind(inside, request)


def of_usual_kind(paths: list[Path], request: Request) -> list[Path]:
    """In order, the files with the commonest ending."""
    paths = [path for path in paths if path.suffix != ".idx"] or paths  # GRIB's readers leave those
    kinds = Counter(map(_kind, sorted(paths, key=lambda path: -path.stat().st_size)))
    ((usual, _),) = kinds.most_common(1)
    if others := sorted(p.name for p in paths if _kind(p) != usual):
        request.note(f"Left out {count_of(len(others), 'file')} of other kinds: {some_of(others)}.")
    return sorted((p for p in paths if _kind(p) == usual), key=_naturally)


def would_overwrite(output: Any, *sources: Any) -> bool:
    """Whether this is a file that reading these takes, or lies in a store that it does."""
    target, inputs = Path(output).resolve(), []
    for source in filter(names_files, sources if target.exists() else ()):
        with suppress(InputError, OSError):  # reading will say so
            inputs += [path for path in members(source, Request()) if path.exists()]
    return any(path.samefile(target) or path.resolve() in target.parents for path in inputs)


def labels_of(files: list[Member]) -> list[str]:
    """The shortest names that tell the files apart."""
    paths = [Path(os.path.abspath(file.path)) for file in files]
    folders = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))  # 0 on two drives
    ways = zip(*((p.stem, p.name, Path(*p.parts[shared:]).as_posix()) for p in paths), strict=True)
    return list(max(ways, key=lambda labels: len(set(labels))))


def note_joining(labels: list[str], request: Request) -> None:
    if labels[1:]:
        request.note(f"Joined {count_of(len(labels), 'file')}, from {labels[0]} to {labels[-1]}.")


def contents_of(files: list[Member], request: Request) -> list[Any]:
    """Of each file, None if it has no rows. A field's tables after the first are left for later."""
    found: list[Any] = []
    for file in files:
        try:
            found.append(file.read(request))
        except NoRows:
            if file.is_alone or request.as_field:
                raise
            found.append(None)
        if is_field(found[0]) and hasattr(found[0], "columns"):
            break
    return found


def as_raw_tracks(contents: Any, request: Request) -> Any:
    """A dataset is looked into only once it is known that no other makes it part of a field."""
    if not hasattr(contents, "variables"):
        return contents
    from etec._io.formats.cf import from_file

    return from_file(contents, request)


def from_files(files: list[Member], contents: list[Any], request: Request) -> Any:
    pieces, labels, empty = [], [], []
    for file, label, found in zip(files, labels_of(files), contents, strict=True):
        if found is None:
            empty.append(file.path.name)
            continue
        with file.naming():
            piece = as_raw_tracks(found, request)
        is_lazy = isinstance(piece, Simulation)
        pieces.append(Simulation(_named(piece.frames, file)) if is_lazy else piece)
        labels.append(label)
    if not pieces:
        raise InputError(f"none of its {len(files)} files holds rows of numbers")
    note_joining(labels, request)
    if empty:
        request.add(rules.empty_files(count=len(empty), names=empty))
    return _joined(pieces, labels, request.settled())


def _named(frames: Iterator[Configuration], file: Member) -> Iterator[Configuration]:
    with file.naming():
        yield from frames


def _joined(pieces: list[Any], labels: list[str], request: Request) -> Any:
    if all(isinstance(piece, (Fixes, Grid)) for piece in pieces):
        return _joined_fixes(_all_fixes(pieces, request), labels, request)
    odd = next((k for k, piece in enumerate(pieces) if type(piece) is not type(pieces[0])), None)
    if odd is not None:
        raise InputError(
            f"{labels[0]} and {labels[odd]} are of different formats; pick files of one kind "
            "with a quoted pattern"
        )
    if isinstance(pieces[0], Simulation):
        return Simulation(chain.from_iterable(piece.frames for piece in pieces))
    from etec._io.tables.join import joined
    from etec._io.tables.pairs import as_matrices, linked

    found = as_matrices(pieces, labels, request) or linked(pieces, labels, request)
    return joined(pieces, labels, "file", request) if found is None else found


def _all_fixes(pieces: list[Fixes | Grid], request: Request) -> list[Fixes]:
    """Arrays with no times follow one another, unless each is one track."""
    fixes, frames = [], 0
    for piece in pieces:
        if isinstance(piece, Grid):
            count, points, _ = piece.positions.shape
            if piece.clock is None and points > 1:
                request.note("The files have no times, and were taken to follow one another.")
            clock = piece.clock or Clock(np.arange(count, dtype=float) + frames, "frame")
            piece, frames = as_fixes(piece, clock), frames + count * (points > 1)
        fixes.append(piece)
    return fixes


def _joined_fixes(pieces: list[Fixes], labels: list[str], request: Request) -> Fixes:
    from etec._io.parsing.cells import to_ids

    clock = joined_clock([piece.clock for piece in pieces], labels)
    if len({piece.lonlat for piece in pieces}) > 1:
        raise InputError("some of the files are in degrees, and some are not")
    offsets = np.cumsum([0, *(len(piece.ids) for piece in pieces)])
    own = np.concatenate(
        [np.where(p.track < 0, -1, p.track + k) for p, k in zip(pieces, offsets, strict=False)]
    )
    x, y = (np.concatenate([getattr(piece, axis) for piece in pieces]) for axis in "xy")
    ids, index = to_ids(np.array([name for piece in pieces for name in piece.ids.tolist()], object))
    is_single = offsets[-1] == len(pieces) and len(ids) <= 1
    if restart := is_single or _overlap(index, own, np.where(np.isnan(x), np.nan, clock.values)):
        request.note("The files do not tell their tracks apart, so the ids hold the files' names.")
        names = [
            label if is_single else f"{label}:{i}"
            for p, label in zip(pieces, labels, strict=True)
            for i in p.ids
        ]
        ids, index = to_ids(np.array(names, object))
    files = np.repeat(labels, np.diff(offsets))[index >= 0]
    request.log.groups = Groups([Grouping(None, ids[index[index >= 0]], files, restart)])
    depths = [piece.z for piece in pieces if piece.z is not None]
    z = np.concatenate(depths) if len(depths) == len(pieces) else None
    return Fixes(ids, np.append(index, -1)[own], clock, x, y, pieces[0].lonlat, z)


def _overlap(index: Any, own: Any, times: Any) -> bool:
    """Whether tracks with one id in two files mostly run at the same time."""
    import pandas as pd

    spans = pd.Series(times).groupby(own).agg(["min", "max"]).drop(-1, errors="ignore").dropna()
    spans = spans.assign(id=index[spans.index]).sort_values(["id", "min"])
    later = spans[spans["id"].duplicated()]
    before = spans.shift()[spans["id"].duplicated()]
    shared = np.minimum(before["max"], later["max"]) - later["min"]
    return bool(len(later) and (shared > 0.5 * (later["max"] - later["min"])).mean() > 0.5)
