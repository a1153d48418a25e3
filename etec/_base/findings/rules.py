"""The rules of rules.ini, by code. `rules.pause.share` is a threshold, and `rules.pause(...)`
makes the finding from what was measured."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from configparser import ConfigParser
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from string import Formatter
from typing import Any

from etec._base.errors import count_of, some_of
from etec._base.findings import NOTE, WARNING, Finding, Remedy
from etec._base.options.forms import plain
from etec._base.options.syntax import both_ways
from etec._base.units import NO_UNITS, Units
from etec._base.wording import plainly

WORDS = ("says", "advice", "means", "remedy", "keywords", "shown")


class _Wording(Formatter):
    """With the further formats that the head of rules.ini lists."""

    def __init__(self, units: Units) -> None:
        self.units = units

    def format_field(self, value: Any, spec: str) -> Any:
        if spec[:1] == "#":
            return count_of(value, spec[1:])
        if spec[:1] == "?":
            return spec[1:].rsplit("|", 1)[not value]
        if spec in ("and", "or"):
            return f" {spec} ".join(f"({x:g}, {y:g})" for x, y in value)
        units = self.units
        own: dict[str, Any] = {"some": some_of, "set": both_ways, "plain": plainly}
        own |= {"rate": partial(units.rate, digits=2), "span": partial(units.span, digits=2)}
        own |= {"at": units.moment, "length": units.distance}
        return own[spec](value) if spec in own else format(value, spec)


@dataclass(frozen=True)
class Rule:
    code: str
    severity: str
    words: dict[str, str]
    thresholds: dict[str, tuple[float, str]]  # each with its reason

    def __getattr__(self, name: str) -> float:
        if name not in vars(self).get("thresholds", ()):
            raise AttributeError(name)
        return self.thresholds[name][0]

    @property
    def remedy(self) -> Remedy | None:
        """The one that needs no measurement."""
        return json.loads(self.words.get("remedy", "null"))  # type: ignore[no-any-return]

    @property
    def is_shown(self) -> bool:
        """Of a note: it changes what a result means, so that a short summary has it."""
        return "shown" in self.words

    def _message(self, advice: str, remedy: Any, values: dict[str, Any], units: Units) -> str:
        key = f"advice.{advice}".rstrip(".")
        ending = self.words.get(key, TABLE["cleaned_rate"].words.get(key, ""))
        text = f"{self.words.get('says', '')} {ending}".strip()
        return _Wording(units).format(text, **values, remedy=remedy)

    def __call__(
        self, advice: str = "", /, remedy: Any = None, stands: Any = False, **values: Any
    ) -> Finding:
        """`advice` names one of the rule's endings. A result that `stands` gets only a warning."""
        remedy, values = plain(remedy) or self.remedy, plain(values)
        message = self._message(advice, remedy, values, NO_UNITS)
        cause = _Wording(NO_UNITS).format(self.words["cause"], **values)
        severity = WARNING if stands else self.severity
        return Finding(self.code, severity, message, values, remedy, cause, [advice, remedy])


def in_units(finding: Finding, units: Units) -> Finding:
    """Those who find a fault need not know the units, so its message gets them afterwards."""
    if not finding._wording:
        return finding
    advice, remedy = finding._wording
    message = TABLE[finding.code]._message(advice, remedy, finding.values, units)
    return replace(finding, message=message)


def excused(finding: Finding, change: float) -> Finding:
    """As a note, since a rerun without the fault moved the rate by only this share."""
    values, wording = {**finding.values, "change": change}, ["harmless", finding.remedy]
    return in_units(replace(finding, severity=NOTE, values=values, _wording=wording), NO_UNITS)


def uncleanable(finding: Finding) -> Finding:
    """Without its advice to clean, which was tried."""
    return in_units(replace(finding, remedy=None, _wording=["uncleanable", None]), NO_UNITS)


def note(code: str, message: str) -> Finding:
    """Of a step that was taken. No rule decides it, so its words stand where it is taken."""
    return Finding(TABLE[code].code, NOTE, message)


def with_notes(findings: Iterable[Finding], notes: Iterable[Any]) -> tuple[Finding, ...]:
    """With these notes in place of their own, for those that a caller may have changed."""
    own = {each.message: each for each in findings if each.severity == NOTE}
    given = (own.get(str(text)) or note("reading", text) for text in notes)
    return (*given, *(each for each in findings if each.severity != NOTE))


def _rule(heading: str) -> Rule:
    code, severity, *cause = re.split("[,:] ", heading, maxsplit=2)
    rule = Rule(code, severity, {"cause": "".join(cause)}, {})
    for key, text in _parser.items(heading):
        if key.partition(".")[0] in WORDS:
            rule.words[key] = " ".join(text.split())
        else:
            number, reason = text.split(" ", 1)
            above, _, below = number.partition("/")
            rule.thresholds[key] = float(above) / float(below or 1), reason
    return rule


_parser = ConfigParser(interpolation=None, delimiters=["="])
_parser.read_string(Path(__file__).with_suffix(".ini").read_text("utf-8"))
TABLE = {rule.code: rule for rule in map(_rule, _parser.sections())}


def __getattr__(code: str) -> Rule:
    if code not in TABLE:
        raise AttributeError(code)
    return TABLE[code]
