"""Describes all that a program can see of the installed etec, as plain values.

Each JSON file here is the output of this module, as it then was, with that release installed.
"""

import contextlib
import inspect
import io
import json
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np

import etec
from etec._cli import main
from tests.strategies import passing_by

COMMANDS = ("demo", "info", "run", "check", "map", "sets", "report", "braid", "eddies", "ftle")


def whole_positions():
    """Whole numbers, so that every machine makes the same ones."""
    k, i = np.indices((30, 8))
    x, y = (37 * k * k + 101 * i * (k + 1)) % 1009, (53 * i * i * (k + 2) + 7 * k) % 997
    return np.stack([x, y], axis=2) * 1.0


def with_gaps():
    positions = whole_positions()
    positions[5:9, 2] = positions[14:, 6] = np.nan
    return positions


def drifting_field():
    """Halves and quarters, which interpolate alike on every machine."""
    t, y, x = np.indices((3, 5, 6))
    return {"u": (y + t) / 4, "v": (x % 2 - 0.5) / 2, "x": x[0, 0], "y": y[0, :, 0], "t": [0, 1, 2]}


def two_eddies():
    """Two rings of twelve whole points, which turn opposite ways by one place in each frame."""
    ring = np.array([(5, 0), (4, 3), (3, 4)])
    ring = np.concatenate([ring @ np.linalg.matrix_power([[0, 1], [-1, 0]], k) for k in range(4)])
    turned = [(np.roll(ring, -k, 0), np.roll(ring, k, 0) + np.array((40, 1))) for k in range(40)]
    return np.array([np.concatenate(frame) for frame in turned], float)


def _public(thing):
    return sorted(name for name in dir(thing) if not name.startswith("_"))


def _exports():
    for module in (etec, etec.flows, etec.plot):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def _parameters(function):
    return [
        f"{p.kind.name} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for name, thing in _exports():
        if inspect.isfunction(thing):
            found[name] = _parameters(thing)
        for member in ["__init__", *_public(thing)] if inspect.isclass(thing) else []:
            method = getattr(thing, member, None)
            if inspect.isfunction(method) or inspect.ismethod(method):
                found[f"{name}.{member}"] = _parameters(method)
    return found


def bases():
    public = {thing for _, thing in _exports() if inspect.isclass(thing)}
    return {
        thing.__name__: [
            base.__name__
            for base in thing.__mro__
            if base in public or base.__module__ == "builtins"
        ]
        for thing in sorted(public, key=lambda thing: thing.__name__)
    }


def attributes():
    positions, flows = whole_positions(), etec.flows
    report, record = etec.check(positions), etec.record(positions)
    things = [
        *(etec.Trajectories(positions), etec.Tracker(positions[0]), record, record.growth()),
        *(report, report.result, report.result.band, report.studies["band"]),
        *(flows.Cavity(), flows.Rods([1]), flows.RankineVortex(), flows.RigidRotation()),
        *(flows.Shear(), flows.RandomMotion(), flows.Flow()),
        *(etec.stretching(positions), etec.coherent_sets(positions)),
        *(flows.SineFlow(), flows.DoubleGyre(), flows.BickleyJet()),
        *(flows.Field(**drifting_field()), flows.FromTracks(np.tile(positions, (1, 4, 1)))),
        flows.Velocity(lambda xy, time: xy, ((0, 1), (0, 1))),
        *(etec.braid(positions), etec.eddies(two_eddies()), flows.RandomWaves()),
        etec.ftle(flows.Field(**drifting_field()), spacing=1),
        etec.report(positions[:6], advice=False),
    ]
    found = {type(thing).__name__: _public(thing) for thing in things}
    return found | {"CollisionError": sorted(vars(etec.CollisionError("")))}


def _command(*words):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main(words)
    return printed.getvalue()


def _status(*words):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            return main(words)
        except SystemExit as stop:
            return stop.code


def flags():
    helps = {"etec": _command("--help")} | {name: _command(name, "--help") for name in COMMANDS}
    return {
        name: sorted(set(re.findall(r"(?<=\[|\s)--?[a-z][a-z-]*", text.partition("examples:")[0])))
        for name, text in helps.items()
    }


def _keys(value, prefix=""):
    for name, item in value.items():
        yield prefix + name
        item = item[0] if isinstance(item, list) and item else item
        if isinstance(item, dict):
            yield from _keys(item, f"{prefix}{name}.")


def outputs():
    """The JSON keys, the names of the rows that `info` prints, and the columns of a series."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        source, series = str(Path(folder, "a.npy")), Path(folder, "a.csv")
        field, table = str(Path(folder, "a.npz")), Path(folder, "b.csv")
        window, rings, page = (str(Path(folder, name)) for name in ("w.npy", "r.npy", "a.html"))
        np.save(source, whole_positions())
        np.save(window, passing_by())
        np.save(rings, two_eddies())
        np.savez(field, **drifting_field())
        for name, words in {
            "demo": ("demo", "--points", "10"),
            "info": ("info", source),
            "run": ("run", source, "--measure", "length", "--series", str(series)),
            "workers": ("run", source, "--workers", "1", "--series", str(series)),
            "check": ("check", source),
            "box": ("info", source, "--box", "1009,997"),
            "field": ("info", field),
            "tracers": ("check", field, "--tracers", "30"),
            "map": ("map", source, "--csv", str(table)),
            "sets": ("sets", source, "--csv", str(table)),
            "report": ("report", source, "--end", "5", "--as-given", "-o", page),
            "braid": ("braid", source, "-o", str(table)),
            "eddies": ("eddies", rings, "-o", str(table)),
            "ftle": ("ftle", field, "--spacing", "1", "-o", str(table)),
            "open": ("run", window, "--view", "open", "--series", str(series)),
            "open check": ("check", window, "--view", "open", "-o", str(table)),
            "growth": ("run", source, "-o", str(table)),
            "tracks": ("info", source, "-o", str(table)),
        }.items():
            found[f"{name} json"] = list(_keys(json.loads(_command(*words, "--json"))))
            if words[0] == "info":  # the others print sentences, which may be reworded
                rows = {line.partition("  ")[0] for line in _command(*words).splitlines()}
                found[f"{name} rows"] = sorted(rows - {"note", "warning"})
            if words[-1].endswith(".csv"):
                found[f"{name} columns"] = (
                    Path(words[-1]).read_text("utf-8").splitlines()[0].split(",")
                )
    return found


def results():
    def text(result):
        band = result.band
        return f"{result.total_weights} {band.edges.tolist()} {band.weights} {result.entropy:.9g}"

    positions = whole_positions()
    # These points are individuals, so only a stream of them is still taken as an open view.
    record, window = etec.record(positions, chunks=2), etec.run(iter(passing_by()))
    braid, eddies = etec.braid(positions[:6]), etec.eddies(two_eddies())
    return {
        "web": text(etec.run(positions)),
        "pair": text(etec.run(positions, band=[0, 1])),
        "polygon": text(etec.run(positions, band=[0, 2, 5])),
        "ties": text(etec.run(positions[:8] // 150)),
        "turnover": text(etec.run(with_gaps())),
        "rods": text(etec.run(etec.flows.Rods([1, -2]).trajectories(5, 2), band=[0, 1])),
        "crossings": str(record.crossings([0, 1])),
        "drawn": str(record.crossings([[50.5, -9.5], [400.5, -9.5], [400.5, 990.5]])),
        "torus": text(etec.run(positions, box=(1009, 997))),
        "cylinder": text(etec.run(positions, box=(1009, None))),
        "turnover in a box": text(etec.run(with_gaps(), box=(1009, 997))),
        "every": str(np.exp(etec.growth(positions[:12], every=4).log_weights).round().tolist()),
        "map": str(np.expm1(etec.stretching(positions[:12]).log_stretch).round().tolist()),
        "backward map": str(
            np.expm1(etec.stretching(positions[:12], direction="backward").log_stretch)
            .round()
            .tolist()
        ),
        "field": str(
            etec.flows.Field(**drifting_field()).advect([[1.0, 1.5]], 0, 2).round(9).tolist()
        ),
        "braid": f"{braid.word.tolist()} {braid.ftbe:.9g} {braid.writhe}",
        "eddies": f"{eddies.labels.tolist()} {eddies.turns.round(6).tolist()}",
        "ftle": str(
            etec.ftle(etec.flows.Field(**drifting_field()), spacing=1).values.round(4).tolist()
        ),
        "open view": f"{text(window)} {window.web_times.tolist()} {window.outflow:.9g}",
        "closed view": text(etec.run(passing_by(), view="closed")),
        "interval": "{:.9g} {:.9g}".format(*etec.check(positions).interval),
        "report": text(etec.report(positions[:6], advice=False).result),
    }


def exports():
    """The variables and the attributes of each kind of NetCDF file."""
    positions, field = whole_positions(), etec.flows.Field(**drifting_field())
    things = [etec.Trajectories(positions), etec.run(positions), etec.check(positions)]
    things += [etec.growth(positions), etec.stretching(positions), etec.coherent_sets(positions)]
    things += [etec.eddies(two_eddies()), etec.ftle(field, spacing=1), etec.braid(positions)]
    datasets = {type(thing).__name__: thing.to_xarray() for thing in things}
    return {name: [*data.variables, *data.attrs] for name, data in datasets.items()}


def statuses():
    with tempfile.TemporaryDirectory() as folder:
        np.save(source := str(Path(folder, "a.npy")), whole_positions())
        lines = ("run", "run --strict", "run --nothing", "run --start 99", "run --fit soon")
        lines += ("run --dt 0", "run --region 1", "run --tracers 0", "ftle --tracers 9")
        return {line: _status(*line.split(), source) for line in lines}


def names():
    return {"all": [name for name, _ in _exports()]}


PARTS = (names, bases, attributes, flags, outputs, exports, signatures, results, statuses)

if __name__ == "__main__":
    warnings.simplefilter("ignore", etec.EtecWarning)
    parts = (
        f' "{part.__name__}": {{\n'
        + ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in part().items())
        + "\n }"
        for part in PARTS
    )
    print("{\n" + ",\n".join(parts) + "\n}")
