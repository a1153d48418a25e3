"""One ensemble, and the ways in which other programs would write it."""

import re
import shlex

import h5py
import numpy as np
import pandas as pd

import etec

P = np.round(etec.flows.Cavity().trajectories(12, duration=3, dt=0.02, seed=3).positions, 4)
F, N, _ = P.shape
FRAME, TRACK = np.indices((F, N)).reshape(2, -1)
X, Y = P.reshape(-1, 2).T
STAGGERED = FRAME >= 4 * TRACK
LATE = np.where(STAGGERED.reshape(F, N, 1), P, np.nan)


def table(times=None, name="frame", **more):
    clock = FRAME if times is None else np.asarray(times)[FRAME]
    return pd.DataFrame({"id": TRACK, name: clock, "x": X, "y": Y}).assign(**more)


def saved(frame, folder, name="a.csv", **options):
    frame.to_csv(folder / name, **{"index": False, **options})
    return folder / name


def holds(data, expected=P, within=0.0):
    same_shape = data.positions.shape == expected.shape
    return same_shape and np.allclose(data.positions, expected, 0, within, equal_nan=True)


def said(data, words):
    return any(re.search(words, line) for line in data.notes)


def warned(data, code, **values):
    found = (f for f in etec.run(data).findings if f.code == code and f.severity != "note")
    return any(values.items() <= finding.values.items() for finding in found)


def suggestions(message):
    """Each set of flags in brackets, as options of `etec.read`."""
    for flags in re.findall(
        r"\((--(?:id|time|x|y|axes|table|part) [^()]*(?:\([^()]*\)[^()]*)*)\)", str(message)
    ):
        words = shlex.split(flags)
        yield {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}


def lammps(frames, columns="id type x y", bounds="pp pp pp\n0 7\n-2 2\n-1 1", steps=None, head=""):
    """`frames` are arrays with those columns; `bounds` may be a function of the frame."""
    text = []
    for k, rows in enumerate(frames):
        box = bounds(k) if callable(bounds) else bounds
        text.append(
            f"{head.format(k / 4)}ITEM: TIMESTEP\n{100 * k if steps is None else steps[k]}\n"
            f"ITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS {box}\nITEM: ATOMS {columns}\n"
        )
        text += [" ".join(f"{value:.17g}" for value in row) + "\n" for row in rows]
    return "".join(text)


def atoms(*columns):
    """With ids from 1 and a type, in a new order in each frame."""
    rng, frames = np.random.default_rng(0), np.dstack(columns)
    labels = np.stack([np.arange(frames.shape[1]) + 1, np.ones(frames.shape[1])], axis=1)
    return [rng.permutation(np.hstack([labels, frame])) for frame in frames]


def xyz(positions, comment="", row="Ar {1} {2} 0.0"):
    return "".join(
        f"{len(xy)}\n{comment.format(k=k, t=k / 4)}\n"
        + "".join(row.format(i, *place) + "\n" for i, place in enumerate(xy.tolist()))
        for k, xy in enumerate(positions)
    )


def trackmate_export(positions):
    particles = (
        "<particle>"
        + "".join(f'<detection t="{k}" x="{x}" y="{y}" z="0"/>\n' for k, (x, y) in enumerate(path))
        + "</particle>"
        for path in positions.transpose(1, 0, 2).tolist()
    )
    start = '<?xml version="1.0"?>\n<Tracks frameInterval="2" timeUnits="min">'
    return f"{start}{''.join(particles)}</Tracks>"


def trackmate_model(spots, links, shown):
    """`spots` are (id, frame, x, y), and `links` lists of pairs by track."""
    listed = "".join(
        f'<Spot ID="{i}" FRAME="{k}" POSITION_T="{k / 2}" POSITION_X="{x}" POSITION_Y="{y}"/>\n'
        for i, k, x, y in spots
    )
    tracks = "".join(
        f'<Track TRACK_ID="{track}">'
        + "".join(f'<Edge SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}"/>\n' for a, b in pairs)
        + "</Track>"
        for track, pairs in links.items()
    )
    kept = "".join(f'<TrackID TRACK_ID="{track}"/>' for track in shown)
    return (
        f'<TrackMate><Log>x</Log><Model timeunits="sec"><AllSpots>{listed}</AllSpots><AllTracks>'
        f"{tracks}</AllTracks><FilteredTracks>{kept}</FilteredTracks></Model></TrackMate>"
    )


def save_v73(path, variables):
    """As Matlab does: a list is a cell array, or an array of structs if it holds dicts."""

    def put(group, name, value):
        if isinstance(value, list) and isinstance(value[0], dict):
            node, kind = group.create_group(name), "struct"
            for field in value[0]:
                put(node, field, [item[field] for item in value])
                del node[field].attrs["MATLAB_class"]
        elif isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, item in value.items():
                put(node, field, item)
        elif isinstance(value, list):
            kept = file.require_group("#refs#")
            refs = [[put(kept, str(len(kept)), item).ref] for item in value]
            node, kind = group.create_dataset(name, data=refs, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            node, kind = (
                group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"),
                "char",
            )
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
