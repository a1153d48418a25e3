"""The usual names of columns and variables."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from etec._io.parsing.units import TIME_UNITS

_LENGTHS = (
    "m km cm mm um μm nm px pix pixel pixels micron microns meter meters metre metres "
    "deg degree degrees rad radian radians dd degn dege e n east north utc gmt z"
)
_UNIT_WORDS = {*_LENGTHS.split(), *TIME_UNITS}
_PLACE = "(pos|position|coord|coords|coordinate|coordinates|centroid|cent(er|re)|location|loc)"
_CENTRE = "(centroid|cent(er|re))"
_COUNTER = "(id|ids|n|no|nr|num|number|index|idx|name|label|code)"
_PATTERNS = {
    "id": f"(track|tracklet|trajectory|traj|particle|drifter|buoy|float|platform){_COUNTER}?"
    "|id|ids|pid|tid|identifier|identity|idoftrack",
    "frame": f"(frame|frames|timesample|timestep|timepoint|timeframe|step|slice){_COUNTER}?"
    "|timeindex|fr|imagenumber",
    "time": f"t|ti|times?|timestamps?|datetime|dates?|dateandtime|epoch|{_PLACE}t|elapsed(time)?"
    "|timeelapsed|(utc|gps|obs|unix|posix|epoch)(time|date|datetime|timestamp)|utc|datenum"
    "|seconds|minutes|hours|days",
    "x": f"{_PLACE}?x|x{_PLACE}|xc|xs|easting|cx|(cell|{_CENTRE})col(umn)?|col(umn)?{_CENTRE}",
    "y": f"{_PLACE}?y|y{_PLACE}|yc|ys|northing|cy|(cell|{_CENTRE})row|row{_CENTRE}",
    "lon": "(location|gps|decimal)?(lon|lons|long|lng|longitudes?)",
    "lat": "(location|gps|decimal)?(lat|lats|latitudes?)",
    "z": f"{_PLACE}?z|z{_PLACE}|depth|altitude",
    "maybe id": "cell|fish|object|agent|person|pedestrian|animal|individual|bead"
    "|tag|label|lineage|name|imei|mmsi|device",
    "part": "(node|bodypart|keypoint|joint|part)s?(name)?",
    "unit": "(length)?units?",
    "good": "visible|visibility|(is)?(valid|found)",
    "bad": "((manually|algorithm|import)marked|is)?outlier|ignored?",
    "lost": "(is)?(lost|missing|outside|outofview)",
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_BRACKETED = re.compile(r"[(\[{](.*?)[)\]}]")
LONGEST_NAME = 200  # characters that are searched for a meaning
_AXES = {"x": "x", "y": "y", "z": "z", "lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_NOT_A_PLACE = re.compile(
    "v|vel|velocity|speed|a|acc|accel|acceleration|f|force|d|delta|disp|displacement|err|error|"
    "std|sd|sigma|var|size|dir|direction|orientation|normal|gyro|mag"
)


@dataclass(frozen=True)
class Meaning:
    role: str | None
    unit: str | None = None


def plain(name: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).lower().split())


def _role(words: list[str]) -> str | None:
    joined = "".join(words)
    return next((role for role, known in _COMPILED.items() if known.fullmatch(joined)), None)


def meaning(name: Any) -> Meaning:
    """What a name such as "POSITION_X", "x/m" or "Time (s)" stands for, and its unit."""
    return _meaning(str(name)[:LONGEST_NAME])


@lru_cache(2**16)
def _meaning(name: str) -> Meaning:
    text = plain(re.sub(r"(?<=[a-z])(?=I[dD]\b)", " ", name))
    bracketed = _BRACKETED.search(text)
    unit = bracketed[1].strip() if bracketed else None
    words = re.findall(r"[^\W_]+", _BRACKETED.sub(" ", text))
    role = _role(words)
    while role is None and len(words) > 1 and words[-1] in _UNIT_WORDS:
        last = words.pop()
        if words[-1] == "in":
            words.pop()
        unit, role = unit or last, _role(words)
        if last == "min" and role in ("x", "y", "z"):  # the side of a box, and no minute
            return Meaning(None)
    if role is None and re.search(r"[\W_](id|no|nr|num|number|identifier)$", text):
        role = "maybe id"
    if role == "time" and unit is None and words[0] in TIME_UNITS:
        unit = words[0]
    return Meaning(role, unit)


def find_column(wanted: Any, names: list[Any]) -> int | None:
    """The column that the caller means, by name or by number from 0."""
    for spell in (str, plain):
        if spell(wanted) in map(spell, names):
            return list(map(spell, names)).index(spell(wanted))
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return int(wanted)
    bare = [plain(_BRACKETED.sub("", str(name)[:LONGEST_NAME])) for name in names]
    return bare.index(plain(wanted)) if bare.count(plain(wanted)) == 1 else None


def is_position(name: Any) -> bool:
    return bool(re.fullmatch(f"{_PLACE}s?|xyz?|r", plain(_BRACKETED.sub("", str(name)))))


def is_longitude(name: Any) -> bool:
    words = map(str.lower, _WORD.findall(str(name)[:LONGEST_NAME]))
    return meaning(name).role == "lon" or any(word in ("lon", "longitude") for word in words)


def paired_columns(names: list[Any]) -> dict[str, dict[str, int]]:
    """For names like x1, y1, x2, y2 or head.x, head.y: each label's column for each axis."""
    return _paired(tuple(str(name)[:LONGEST_NAME] for name in names))


@lru_cache(4)
def _paired(names: tuple[str, ...]) -> dict[str, dict[str, int]]:
    numbered: dict[str, dict[str, int]] = {}
    labelled: dict[str, dict[str, int]] = {}
    for column, name in enumerate(names):
        bare = _BRACKETED.sub("", name).strip()
        axes = [word for word in _WORD.finditer(bare) if word[0].lower() in _AXES]
        if axes:
            start, end = axes[-1].span()
            label = (bare[:start].rstrip("_ .-:/") + bare[end:]).strip("_ .-:/")
            family = numbered if label.isdecimal() and not start else labelled
            family.setdefault(label, {}).setdefault(_AXES[axes[-1][0].lower()], column)
    numbered, labelled = (
        {label: axes for label, axes in family.items() if label and {"x", "y"} <= axes.keys()}
        for family in (numbered, labelled)
    )
    if len(numbered) > 1:
        return numbered
    is_lettered = any({"b", "c"} & set(_WORD.findall(label.lower())) for label in labelled)

    def is_place(label: str) -> bool:
        words = (word.lower() for word in _WORD.findall(label))
        return not any(_NOT_A_PLACE.fullmatch(w) and (w[1:] or not is_lettered) for w in words)

    return numbered | {label: axes for label, axes in labelled.items() if is_place(label)}
