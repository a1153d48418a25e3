"""From the command's options to tracks, or to tracers."""

from __future__ import annotations

import os
from argparse import Namespace
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import etec
from etec._base.errors import InputError
from etec._base.files import MAGIC
from etec._cli.arguments import wants_record
from etec._io.options import IsField, Request
from etec._io.read import load
from etec._kernel.boxes.box import as_box
from etec._tracks.tracks import Tracks
from etec._tracks.trajectories import as_record
from etec.flows._swarm import Swarm
from etec.flows._tracers import span_of, swarm_in

if TYPE_CHECKING:
    from etec.flows import Field

Source = str | list[str]

FIELD_OPTIONS = ("u", "v", "depth", "select", "grid", "period", "velocity_unit", "length_unit")


def _request(args: Namespace) -> Request:
    given = {f.name: getattr(args, f.name) for f in fields(Request) if hasattr(args, f.name)}
    given["box"] = as_box(args.box, not args.unwrapped)
    on_demand = wants_record(args) and args.command == "run" and cures(args) is None
    on_demand = on_demand and args.tracers is None
    given["select"] = dict(args.select) if args.select else None
    return Request(**given, on_demand=on_demand, wrapped=not args.unwrapped)


def is_saved_record(source: Source) -> bool:
    if not (isinstance(source, str) and os.path.isfile(source)):
        return False
    with open(source, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def read(args: Namespace, source: Source) -> Tracks | Field:
    if args.flip_v or any(getattr(args, name) is not None for name in FIELD_OPTIONS):
        return _field(args, source)
    try:
        data = load(source, _request(args))
    except IsField:
        return _field(args, source)
    if args.unwrapped and not data.box:
        raise InputError("--unwrapped needs --box, since the file gives no box")
    if not len(data.times):
        raise InputError("it holds no frames")
    if args.start is not None or args.end is not None:
        data = data.subset(data.between(args.start, args.end))
    data = cleaned(args, data)
    if args.region is None:
        return data
    from etec._tracks.region import cropped

    return cropped(data, args.region)


def _field(args: Namespace, source: Source) -> Field:
    if cures(args) is not None:
        raise InputError("it is a velocity field, and only tracks can be cleaned")
    if args.where:
        raise InputError("it is a velocity field, so choose with --select or --region, not --where")
    from etec.flows._fields.field import read_field

    return read_field(source, _request(args))


def with_tracers(args: Namespace, data: Tracks | Field) -> Tracks | Swarm:
    if not isinstance(data, Tracks):
        return swarm_in(data, args.tracers, span_of(data, args.start, args.end))
    if args.tracers is None:
        return data
    flow = etec.flows.FromTracks(data)
    return swarm_in(flow, args.tracers, span_of(flow))


def cures(args: Namespace) -> dict[str, Any] | None:
    """The options of `etec.clean`, if cleaning is asked for."""
    given = {name: getattr(args, name) for name in ("jumps", "duplicates", "smooth")}
    given = {name: value for name, value in given.items() if value is not None}
    return given if args.clean or given else None


def cleaned(args: Namespace, data: Tracks) -> Tracks:
    options = cures(args)
    return data if options is None else as_record(etec.clean(data, **options))
