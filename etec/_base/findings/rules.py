"""The rules of rules.ini, by code. `rules.pause.share` is a threshold, and `rules.pause(...)`
makes the finding from what was measured."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from configparser import ConfigParser
from dataclasses import dataclass, replace
from pathlib import Path
from string import Formatter
from typing import Any

from etec._base.errors import count_of, some_of
from etec._base.findings import NOTE, WARNING, Finding, Remedy
from etec._base.options.forms import plain
from etec._base.options.spelling import both_ways
from etec._base.wording import per, roughly

WORDS = ("says", "advice", "remedy")


class _Wording(Formatter):
    """With the further formats that the head of rules.ini lists."""

    def format_field(self, value: Any, spec: str) -> Any:
        if spec[:1] == "#":
            return count_of(value, spec[1:])
        if spec[:1] == "?":
            return spec[1:].rsplit("|", 1)[not value]
        if spec in ("and", "or"):
            return f" {spec} ".join(f"({x:g}, {y:g})" for x, y in value)
        own: dict[str, Any] = {"per": per, "roughly": roughly, "some": some_of, "set": both_ways}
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

    def _filled(self, *keys: str, **values: Any) -> str:
        return _Wording().format(" ".join(filter(None, map(self.words.get, keys))), **values)

    def __call__(
        self, advice: str = "", /, remedy: Any = None, stands: Any = False, **values: Any
    ) -> Finding:
        """`advice` names one of the rule's endings. A result that `stands` gets only a warning."""
        remedy, values = plain(remedy) or self.remedy, plain(values)
        message = self._filled("says", f"advice.{advice}".rstrip("."), **values, remedy=remedy)
        severity, cause = WARNING if stands else self.severity, self._filled("cause", **values)
        return Finding(self.code, severity, message, values, remedy, cause)


def excused(finding: Finding, change: float) -> Finding:
    """As a note, since a rerun without the fault moved the rate by only this share."""
    rule, values = TABLE[finding.code], {**finding.values, "change": change}
    has_own = "advice.harmless" in rule.words
    ending = (rule if has_own else TABLE["cleaned_rate"])._filled("advice.harmless", **values)
    message = f"{rule._filled('says', **values)} {ending}".strip()
    return replace(finding, severity=NOTE, message=message, values=values)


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
