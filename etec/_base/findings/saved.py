"""Findings in saved files. Older files hold only sentences, which are known by how they start."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from etec._base.findings import NOTE, SEVERITIES, UNRELIABLE, WARNING, Finding, rules
from etec._base.findings.rules import TABLE
from etec._base.units import NO_UNITS

# As etec 0.1 wrote them. These never change, whatever becomes of the messages.
SENTENCES = {
    "cleaning": "Cleaning ",
    "selection": "Used only |Few .* last the whole record|Neighbours move alike|Curves are measured"
    "|Left out .* that started on another",
    "tracers": "Carried |Chose |The other tracks predict|Tracers are projected",
    "in_degrees": "The grid is too wide to project",
    "not_searched": "The tracks, from an older file",
    "rows_lost": r"\d+% of the rows were left out",
    "rows_commented": "Left out .* that start with a mark of comment",
    "empty_files": "Left out .* with no rows",
    "header_misfit": "The header has",
    "not_tracks": "With the id from|Read as a wide table, with",
    "not_points": "Nothing shows that the columns",
    "position_guessed": "With no header, the position",
    "time_guessed": "Every track starts at the same",
    "year_guessed": "Dates with three numbers",
    "hours_guessed": "Times like .* were read as hours and minutes",
    "axes_swapped": "The axes of .* were taken as",
    "rows_unordered": "The file has no ids, and rows",
    "moves_in_z": "The motion in z is not small",
    "ignored_z": "Ignored .*: etec works in two dimensions",
    "layers": "The tracks lie from z",
    "may_be_wrapped": "Some tracks jump across the whole domain",
    "wrapped": "Tracks cross the whole domain",
    "box_misfit": "The box does not fit",
    "half_period": "Steps come near half a period",
    "fill_values": "Tracks jump to or from exactly",
    "spikes": "Stray positions make",
    "jumps": "Tracks jump and stay",
    "noise": "Noise in the positions",
    "erratic": "Points move erratically",
    "noise_left": "Smoothing left noise",
    "jitter": r"\d+ tracks .* stay within their noise",
    "duplicates": r"\d+ tracks .* look like duplicates",
    "cleaned_rate": "Cleaned, the tracks give",
    "long_steps": "The steps are (too )?long for the spacing",
    "few_last": "Only .* last the whole span",
    "tracers_thrown": "Tracers are thrown",
    "tracers_shaken": "Noise in the data shakes",
    "no_smooth_flow": "Neighbouring tracks do not move alike",
    "tracers_gather": "By the end, ",
    "tracers_leave": r"Used only .* Use a shorter span\.",
    "steady": "The field has one time level",
    "levels_missing": "For .* there are no time levels",
    "levels_unresolved": "The field's gradients change",
    "levels_left_out": "Left out .* time level|By their numbers",
    "cycle_jumps": "From the last time level",
    "v_reversed": "The field has far less divergence with v",
    "field_transposed": "The field has far less divergence with x",
    "directions_guessed": "The file does not say whether u and v",
    "may_be_periodic": "The grid's edges repeat",
    "not_the_surface": "The file's top layer",
    "mask_unused": "The mask .* was not used",
    "land_moves": "Some of what was taken for land",
    "anomaly": "The sea level is an anomaly",
}
FIRST_OF = r"(at least )?(\d+) \w+, first in track (.*?) at t = (-?[\d.]*\d(?:e[-+]\d+)?)"
BRACKETS = str.maketrans("()", "[]")
EXCUSE = r" Mending that moves the rate by ([\d.]+)%, so it stands\."


def packed(findings: Iterable[Finding]) -> list[list[Any]]:
    return [list(vars(finding).values()) for finding in findings]


def unpacked(rows: list[list[Any]]) -> list[Finding]:
    for code, severity, message, values, remedy, cause, *_ in rows:
        kinds = zip((code, message, cause, values, remedy or {}), (str, str, str, dict, dict))  # noqa: B905
        if severity not in SEVERITIES or not all(isinstance(*pair) for pair in kinds):
            raise ValueError("a finding is not valid")
    return [_if_still_worded(Finding(*row)) for row in rows]


def _if_still_worded(finding: Finding) -> Finding:
    """It keeps its saved message if its rule now needs values that it lacks."""
    try:
        rules.in_units(finding, NO_UNITS)
    except (LookupError, TypeError, ValueError):
        return replace(finding, _wording=None)
    return finding


def _from_sentence(text: str, severity: str, cause: Any = None) -> Finding:
    fitting = [code for code, start in SENTENCES.items() if re.match(start, text, re.DOTALL)]
    code, values = (fitting or ["reading"])[-1], {}
    if first := re.search(FIRST_OF, text):
        track = int(first[3]) if first[3].isdecimal() else first[3]
        values = {"count": int(first[2]), "track": track, "time": float(first[4])}
    remedy = TABLE[code].remedy
    if box := re.search(r"give box=(\([-+\w., ]+\)|\[\[[-+\d.e, \[\]]+\]\]) \(--box", text):
        remedy = {"box": json.loads(box[1].replace("None", "null").translate(BRACKETS))}
    return Finding(code, severity, text, values, remedy, str(cause or ""))


def from_sentences(notes: Iterable[Any], doubts: Any = (), excused: Any = ()) -> list[Finding]:
    """`doubts` and `excused` are pairs of a cause, or None, and a text. One note stood for all
    the errors that were `excused`, as doing no harm."""
    found = [_from_sentence(str(text), NOTE) for text in notes]
    if excuse := next((m for f in found if (m := re.search(EXCUSE, f.message))), None):
        found = [finding for finding in found if finding.message != excuse.string]
        for _, text in excused:
            first = _from_sentence(f"{text.partition('. ')[0]}.{excuse[0]}", NOTE)
            found.append(replace(first, values={**first.values, "change": float(excuse[1]) / 100}))
    return found + [_from_sentence(str(t), UNRELIABLE if c else WARNING, c) for c, t in doubts]
