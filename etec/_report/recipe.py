"""What is done to a source, carried out, and spelled as a command and as Python."""

from __future__ import annotations

import inspect
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.errors import InputError
from etec._io.conditions import conditions_of
from etec._io.options import IsField
from etec._io.read import as_tracks, names_files, needs_reading, read
from etec._mesh.loops import parse_band
from etec._studies.clean import clean
from etec._tracks.trajectories import Trajectories
from etec.flows._fields.field import Field
from etec.flows._flow import Flow

Options = dict[str, Any]

SAVED = "tracks.nc"  # for a command, of tracks that are in no file


def _takes(function: Any, options: Options) -> bool:
    return options.keys() <= inspect.signature(function).parameters.keys()


def opened_as_given(source: Any, reading: Options, region: Any) -> Trajectories | Flow:
    if isinstance(source, (Flow, Trajectories)) or not needs_reading(source):
        extra = reading.keys() - (set() if isinstance(source, Flow) else {"box", "wrapped"})
        if extra or (isinstance(source, Flow) and region is not None):
            name = min(extra, default="region")
            raise InputError(f"{name}= is an option for reading, and these data have been read")
        return source if isinstance(source, Flow) else Trajectories(as_tracks(source, **reading))
    if _takes(read, reading):
        try:
            return read(source, **reading)
        except IsField:
            pass
    if not _takes(Field.read, reading):
        odd = ", ".join(name for name in reading if not _takes(Field.read, {name: None}))
        raise InputError(f"a velocity field takes no {odd}, and tracks take no option of a field")
    return Field.read(source, **reading, region=region)


@dataclass(frozen=True)
class Recipe:
    """Each of the options holds only what was set."""

    source: Any
    given: Trajectories | Flow
    reading: Options
    span: Options
    cures: Options | None  # None if there is no cleaning
    region: Any
    method: Options  # of `etec.check`

    @property
    def is_of_tracks(self) -> bool:
        return isinstance(self.given, Trajectories)

    def data(self) -> Trajectories | Flow:
        data = self.given
        if not isinstance(data, Trajectories):
            return data
        data = data.select(**self.span) if self.span else data
        data = data if self.cures is None else clean(data, **self.cures)
        return data if self.region is None else data.select(region=self.region)

    def python(self, function: str) -> str:
        lines, method = ["import etec", ""], self.method
        if not self.is_of_tracks:
            method = {**method, **self.span}
        if needs_reading(self.source):
            name = repr(_paths(self.source)) if names_files(self.source) else "data"
            region = {} if self.is_of_tracks or self.region is None else {"region": self.region}
            reader = "etec.read" if self.is_of_tracks else "etec.flows.Field.read"
            lines.append(f"data = {_call(reader, name, self.reading | region)}")
        elif self.is_of_tracks and not isinstance(self.source, Trajectories):
            lines.append(f"data = {_call('etec.Trajectories', 'data', self.reading)}")
        else:
            method = {**method, **self.reading}
        if self.is_of_tracks:
            lines += [f"data = {_call('data.select', '', self.span)}"] * bool(self.span)
            if self.cures is not None:
                lines.append(f"data = {_call('etec.clean', 'data', self.cures)}")
            if self.region is not None:
                lines.append(f"data = {_call('data.select', '', {'region': self.region})}")
        return "\n".join([*lines, f"print({_call(f'etec.{function}', 'data', method)})"])

    def command(self, function: str) -> str | None:
        """None if a file or an option cannot be named in one."""
        if names_files(self.source):
            paths, reading = _paths(self.source), self.reading
        elif self.is_of_tracks:
            paths, reading = SAVED, {} if needs_reading(self.source) else self.reading
        else:
            return None
        words = [paths] if isinstance(paths, str) else [*paths, "--join"]
        words += ["--clean"] * (self.cures is not None)
        region = {} if self.region is None else {"region": self.region}
        options = reading | self.span | (self.cures or {}) | region | self.method
        try:
            words += [word for option in options.items() for word in _flags(*option)]
        except (TypeError, ValueError):
            return None
        return shlex.join(["etec", function, *words])


def with_ids(band: Any, data: Trajectories | Flow) -> list[list[Any]] | None:
    """A band whose ids may be spelled as text, as the command has them."""
    ids = {str(name): name for name in data.ids.tolist()} if isinstance(data, Trajectories) else {}
    loops = parse_band(band)
    if not ids:  # tracers are numbered
        return loops and [[int(n) if str(n).isdecimal() else n for n in loop] for loop in loops]
    return loops and [[ids.get(name, name) for name in loop] for loop in loops]


def _paths(source: Any) -> str | list[str]:
    if isinstance(source, (list, tuple)):
        return [os.fspath(path) for path in source]
    return str(os.fspath(source))


def _plain(value: Any) -> Any:
    if isinstance(value, (list, tuple)):
        return type(value)(map(_plain, value))
    if isinstance(value, (np.ndarray, np.number)):
        return value.tolist()
    if isinstance(value, (os.PathLike, np.datetime64)) or hasattr(value, "year"):
        return str(value)
    return value


def _call(function: str, first: str, options: Options) -> str:
    def spelled(value: Any) -> str:
        return 'float("inf")' if value == float("inf") else repr(value)

    named = (f"{name}={spelled(_plain(value))}" for name, value in options.items())
    return f"{function}({', '.join(filter(None, [first, *named]))})"


def _range(ends: Any) -> str:
    low, high = ("" if end is None else end for end in ends or (None, None))
    return f"{low}:{high}"


def _flags(name: str, value: Any) -> list[str]:
    flag, value = f"--{name.replace('_', '-')}", _plain(value)
    if isinstance(value, bool):
        off = {"wrapped": "--unwrapped", "lonlat": "--no-lonlat", "dayfirst": "--monthfirst"}
        if name in ("jumps", "duplicates", "smooth"):
            return [] if value else [flag, "off"]
        return [flag] * (name != "wrapped") if value else [off[name]] if name in off else []
    if name == "where":
        values = [str(condition) for condition in conditions_of(value)]
    elif name == "select" and isinstance(value, Mapping):
        values = [f"{key}={choice}" for key, choice in value.items()]
    elif name == "band":
        values = [",".join(map(str, loop)) for loop in value]
    elif name == "box":
        values = [",".join(map(str, np.ravel(np.array(value, object)))).lower()]
    elif name == "fit":
        values = [_range(value)]
    elif name == "region":
        across, up = value
        values = [f"{_range(across)},{_range(up)}"]
    elif isinstance(value, (str, int, float)):
        values = [str(value)]
    else:
        raise TypeError(name)
    return [word for text in values for word in (flag, text)]
