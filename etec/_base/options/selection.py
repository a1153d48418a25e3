"""The options. Each is a keyword in Python and a flag in a command.

A class's docstring heads its flags in `--help`. docstrings.py describes the keywords.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

from etec._base.options import forms
from etec._base.options.forms import COUNT, NUMBER, NUMBER_OR_TEXT, TEXT, Form

Given = dict[str, Any]  # options by name
PROJECTIONS = ("world", "north", "south", "globe")


@dataclass(frozen=True)
class Flag:
    takes: str | tuple[str, ...] | None  # a name for its value, or the choices; None for a switch
    help: str | None  # None for a switch that can only be turned off
    form: Form
    off: tuple[str, str] | None  # the flag that turns a switch off, and its help


def flag(takes: Any, help: str | None, form: Form = TEXT, off: Any = None) -> Any:
    default = False if takes is None and off is None else None
    return field(default=default, metadata={"flag": Flag(takes, help, form, off)})


@dataclass(frozen=True)
class Choices:
    """what to use"""

    start: Any = flag("T", "leave out all before this time or date", NUMBER_OR_TEXT)
    end: Any = flag("T", "leave out all after this time or date", NUMBER_OR_TEXT)
    region: Any = flag("X0:X1,Y0:Y1", "crop tracks; in a field, start tracers there", forms.REGION)
    crop: Any = flag("X0:X1,Y0:Y1", "crop tracks; in a field, end tracers that leave", forms.REGION)
    clean: Any = flag(None, "cut jumps, drop duplicates and smooth, as needed")
    drop_held: bool = flag(None, "leave out tracks that stand still while the others move")
    box: Any = flag("LX,LY", "a periodic box: 20,20; 20,none; or two vectors", forms.BOX)
    wrapped: Any = flag(None, None, off=("--unwrapped", "in a box, take the steps as they are"))
    tracers: Any = flag("N", "advect N virtual tracers; a field gets 2 a node by default", COUNT)


@dataclass(frozen=True)
class OfAnyFile:
    """reading"""

    time: str | int | None = flag("NAME", "the column or variable that holds the time")
    x: str | int | None = flag("NAME", "the column or variable that holds x")
    y: str | int | None = flag("NAME", "the column or variable that holds y")
    axes: str | None = flag("ORDER", "the order of an array's axes, such as time,xy,track")
    lonlat: bool | None = flag(None, "x and y are degrees", off=("--no-lonlat", "they are not"))
    sphere: bool | None = flag(None, "the data lie on a sphere", off=("--no-sphere", "keep flat"))
    dt: float | None = flag("T", "the time between frames; resamples data that have times", NUMBER)
    fps: float | None = flag("RATE", "frames per second", NUMBER)
    time_unit: str | None = flag("UNIT", "the unit of time to report in, such as second or day")
    pixel_size: Any = flag("SIZE", "the length of a pixel, such as 0.65um", NUMBER_OR_TEXT)
    length_unit: str | None = flag("UNIT", "of x and y; tracks in another unit are converted")
    dayfirst: bool | None = flag(None, "01/02/24 is 1 February", off=("--monthfirst", "2 January"))
    decimal: str | None = flag((".", ","), "the decimal mark")
    encoding: str | None = flag("NAME", "the encoding of a text file")


@dataclass(frozen=True)
class OfTracks:
    """reading tracks"""

    id: str | int | None = flag("NAME", "the column or variable that holds the id")
    where: Any = flag("CONDITION", 'keep rows with type=1 or "z>0.5"; repeatable', forms.CONDITIONS)
    part: str | None = flag("NAME", "the body part to follow, or each (default: the centroid)")
    table: str | None = flag("NAME", "the sheet, HDF5 key or variable, if there are several")
    max_gap: float | None = flag("T", "the longest time between fixes to bridge", NUMBER)
    ignore_z: bool = flag(None, "motion in z does not matter: do not warn of it")


@dataclass(frozen=True)
class OfFields:
    """reading a velocity field"""

    u: str | None = flag("NAME", "the variable that holds u")
    v: str | None = flag("NAME", "the variable that holds v")
    depth: float | str | None = flag("Z|surface", "the layer to take", NUMBER_OR_TEXT)
    select: Any = flag("NAME=VALUE", "such as member=3, for each other dimension", forms.CHOICES)
    grid: Any = flag("FILE", "the file that holds the grid")
    period: float | None = flag("T", "repeat the time levels with this period", NUMBER)
    velocity_unit: str | None = flag("UNIT", "such as m/s or px/frame, if the file has none")
    directions: Any = flag(("east", "grid"), "u and v point east and north, or along the grid")
    flip_v: bool = flag(None, "reverse v, where y counts down and v counts up")
    interpolation: Any = flag(("linear", "cubic"), "between a grid's nodes; linear by default")


@dataclass(frozen=True)
class Selection(OfFields, OfTracks, OfAnyFile, Choices):
    """All that decides which tracks or tracers a source gives."""


@dataclass(frozen=True)
class Cleaning:
    """cleaning (any of these turns it on)"""

    jumps: Any = flag("D|off", "the least jump to cut", forms.DISTANCE_OR_OFF)
    duplicates: Any = flag("D|off", "how close duplicates stay", forms.DISTANCE_OR_OFF)
    smooth: Any = flag("N|off", "the odd number of frames to smooth", forms.WHOLE_OR_OFF)


@dataclass(frozen=True)
class Method:
    """method"""

    band: Any = flag("IDS", "loop round these, as 0,2; repeatable (default: the web)", forms.LOOPS)
    fit: Any = flag("START:END", "times to fit (default: the last 3/4; more if open)", forms.RANGE)
    measure: Any = flag(("weight", "length"), "default: weight, or length if tracks come and go")
    view: Any = flag(("auto", "open", "closed"), "open does not count band that leaves a window")
    seed: Any = flag("N", "picks the subsets", forms.WHOLE)


READING = (OfAnyFile, OfTracks, OfFields)


def flags_of(*groups: Any) -> dict[str, Flag]:
    return {each.name: each.metadata["flag"] for group in groups for each in fields(group)}


def given_in(selection: Any, *groups: Any) -> Given:
    """Those of these groups' options that are not at their defaults."""
    options = (each for group in groups or [Selection] for each in fields(group))
    values = ((each, getattr(selection, each.name, None)) for each in options)
    return {each.name: v for each, v in values if v is not None and v is not each.default}
