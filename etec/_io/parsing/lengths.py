"""Units of length and of speed."""

from __future__ import annotations

import math
import re
import unicodedata

from etec._io.parsing.units import known_unit, stated_unit

METRES_PER_DEGREE = 6371008.8 * math.pi / 180
_PREFIXES = {
    ("M", "mega"): 1e6,
    ("k", "kilo"): 1e3,
    ("", ""): 1.0,
    ("d", "deci"): 0.1,
    ("c", "centi"): 1e-2,
    ("m", "milli"): 1e-3,
    ("μ", "micro"): 1e-6,
    ("n", "nano"): 1e-9,
}
METRES = {f"{short}m": size for (short, _), size in _PREFIXES.items()}
METRES |= {"nmi": 1852.0, "mi": 1609.344, "ft": 0.3048, "in": 0.0254, "Å": 1e-10}
_SPELLINGS = {f"{long}met(er|re)s?": f"{short}m" for short, long in _PREFIXES} | {
    "um|microns?": "μm",
    "å|angstr[oö]e?ms?": "Å",
    "px|pix|pixels?": "px",
    "°|deg(rees?)?(_?(e|n|east|north))?": "degree",
    "miles?": "mi",
    "f[eo][eo]t": "ft",
    "inch(es)?": "in",
    # In capitals, only those that no other unit shares: NM is also a nautical mile.
    **{symbol: symbol for symbol in ("m", "km", "cm", "mm", "ft", "nmi")},
}
_SPEED = re.compile(
    r"([\w°]+)(?: ?/ ?| per |_per_)(\w+)|([\w°]+)[ .*·_]+([^\W\d]+) ?(?:\^|\*\*)?[({]?-1[)}]?", re.I
)
_WHOLE = {r"kn|kts?|knots?": "nmi/h", "mph": "mi/h", "km?ph": "km/h", "mps": "m/s"}


def _tidy(text: str) -> str:
    words = " ".join(unicodedata.normalize("NFKC", text[:200]).split())
    return words.replace("−", "-").strip("[] ").removeprefix("(")


def known_length(text: str | None) -> str | None:
    """A key of `METRES`, "px" or "degree". The case of a symbol matters: Mm is not mm."""
    word = _tidy(text or "").rstrip(")")
    if word in METRES:
        return word
    return next((s for known, s in _SPELLINGS.items() if re.fullmatch(known, word.lower())), None)


def known_speed(text: str | None) -> tuple[str, str] | None:
    """The length, and the unit of time."""
    words = _tidy(text or "")
    words = words if "(" in words else words.rstrip(")")
    words = next((w for known, w in _WHOLE.items() if re.fullmatch(known, words.lower())), words)
    found = _SPEED.fullmatch(re.sub(r"^([ckm]?m)(s\W*1)", r"\1 \2", words))  # ms-1 is a speed
    if found is None:
        return None
    length, time = known_length(found[1] or found[3]), known_unit(found[2] or found[4])
    return (length, time) if length and time else None


def multiple_of(text: str | None) -> tuple[float, str | None]:
    """A unit such as "100 km", as UDUNITS allows, split into its number and the rest."""
    found = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d\d?)?)[ *]*(\D.*)", _tidy(text or ""))
    is_known = found and float(found[1]) and (known_length(found[2]) or known_speed(found[2]))
    return (float(found[1]), found[2]) if found and is_known else (1, text)


def spelled_alike(text: str | None) -> str | None:
    """So that "m s-1" and "m/s" compare as equal."""
    return "/".join(known_speed(text) or ()) or known_length(text) or text or None


def is_a_unit(text: str) -> bool:
    return bool(known_speed(text) or known_length(text) or known_unit(stated_unit(text).name))
