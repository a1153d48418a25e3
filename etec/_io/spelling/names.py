"""The usual names of columns and variables."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from etec._io.spelling.units import TIME_UNITS

_LENGTHS = (
    "m km cm mm um μm nm px pix pixel pixels micron microns meter meters metre metres "
    "deg degree degrees dd degn dege e n east north utc gmt z"
)
_UNIT_WORDS = {*_LENGTHS.split(), *TIME_UNITS}
_PLACE = "(pos|position|coord|coords|coordinate|coordinates|centroid|cent(er|re)|location|loc)"
_COUNTER = "(id|ids|n|no|nr|num|number|index|idx|name|label|code)"
_PATTERNS = {
    "id": f"(track|tracklet|trajectory|traj|particle|drifter|buoy|float|platform){_COUNTER}?"
    "|id|ids|pid|identifier|identity",
    "frame": f"(frame|frames|timesample|timestep|timepoint|timeframe|step|slice){_COUNTER}?"
    "|timeindex|fr",
    "time": f"t|ti|times?|timestamps?|datetime|dates?|dateandtime|epoch|{_PLACE}t|elapsed(time)?"
    "|timeelapsed|(utc|gps|obs|unix)(time|date|datetime)|utc|seconds|minutes|hours|days",
    "x": f"{_PLACE}?x|x{_PLACE}|xc|xs|easting",
    "y": f"{_PLACE}?y|y{_PLACE}|yc|ys|northing",
    "lon": "(location|gps|decimal)?(lon|lons|long|lng|longitudes?)",
    "lat": "(location|gps|decimal)?(lat|lats|latitudes?)",
    "z": f"{_PLACE}?z|z{_PLACE}|depth|altitude",
    "maybe id": "cell|fish|object|agent|person|pedestrian|animal|individual|bead"
    "|tag|label|name|imei",
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_BRACKETED = re.compile(r"[(\[{](.*?)[)\]}]")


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
    text = plain(re.sub(r"(?<=[a-z])(?=I[dD]\b)", " ", str(name)))
    bracketed = _BRACKETED.search(text)
    unit = bracketed[1].strip() if bracketed else None
    words = re.findall(r"[^\W_]+", _BRACKETED.sub(" ", text))
    role = _role(words)
    while role is None and len(words) > 1 and words[-1] in _UNIT_WORDS:
        last = words.pop()
        if words[-1] == "in":
            words.pop()
        unit, role = unit or last, _role(words)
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
    bare = [plain(_BRACKETED.sub("", str(name))) for name in names]
    return bare.index(plain(wanted)) if bare.count(plain(wanted)) == 1 else None


def wide_columns(names: list[Any]) -> dict[str, dict[str, int]] | None:
    """For names like x1, y1, x2, y2 or a_x, a_y: each track's column for "x" and for "y"."""
    for pattern in (r"(?P<axis>[xy])[\W_]*(?P<track>\d+)", r"(?P<track>.+?)[\W_](?P<axis>[xy])"):
        tracks: dict[str, dict[str, int]] = {}
        for column, name in enumerate(names):
            match = re.fullmatch(pattern, _BRACKETED.sub("", str(name)).strip(), re.IGNORECASE)
            if match:
                tracks.setdefault(match["track"], {})[match["axis"].lower()] = column
        if len(tracks) > 1 and all(len(pair) == 2 for pair in tracks.values()):
            return tracks
    return None
