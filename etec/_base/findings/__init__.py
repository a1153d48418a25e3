"""A finding, and the verdict that a list of them gives. `rules` makes them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from etec._base.wording import listed

UNRELIABLE, WARNING, NOTE = SEVERITIES = "unreliable", "warning", "note"
Remedy = dict[str, Any]


@dataclass(frozen=True)
class Finding:
    """One thing that etec found in the data, or did to them.

    Attributes
    ----------
    code : str
        Its kind, such as "spikes". Programs should test this, and never the message.
    severity : {"unreliable", "warning", "note"}
        Whether it undermines the result, deserves a look though the result stands, or only informs.
    message : str
        The finding in words, with what to do.
    values : dict
        What was measured, by name.
    remedy : dict or None
        Keyword arguments that clear it when they are added to the same call.

    Examples
    --------
    >>> import etec
    >>> tracks = etec.flows.Cavity().trajectories(100, duration=10, seed=0)
    >>> tracks.positions[100::200, 7] += 3  # track 7 strays five times
    >>> first = etec.run(tracks).findings[0]
    >>> print(first.code, first.remedy)
    spikes {'clean': True}
    """

    code: str
    severity: str
    message: str
    values: dict[str, Any] = field(default_factory=dict, hash=False)
    remedy: Remedy | None = field(default=None, hash=False)
    _cause: str = field(default="", repr=False, compare=False)  # in a few words, for the verdict
    _wording: Any = field(default=None, repr=False, compare=False)  # for `rules.in_units`

    def to_dict(self) -> dict[str, Any]:
        """Converts to plain values, as for JSON.

        Returns
        -------
        dict
            The five attributes, by name.
        """
        return {name: value for name, value in vars(self).items() if name[0] != "_"}


def first_serious(findings: Iterable[Finding]) -> Finding | None:
    """The first matter most."""
    return next((finding for finding in findings if finding.severity == UNRELIABLE), None)


def codes_of(findings: Iterable[Finding]) -> set[str]:
    return {finding.code for finding in findings}


def offering(findings: Iterable[Finding], accepts: Callable[[Remedy], bool]) -> list[Finding]:
    """With only the remedies that a call accepts."""
    return [replace(f, remedy=None) if f.remedy and not accepts(f.remedy) else f for f in findings]


class Judged:
    """Has findings, from which all else that it says of trust follows."""

    findings: list[Finding]

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = list(findings)

    @cached_property
    def warnings(self) -> list[str]:
        """The messages of the findings that are not notes."""
        return [finding.message for finding in self.findings if finding.severity != NOTE]

    @cached_property
    def notes(self) -> list[str]:
        """The messages of the notes: what was done to the data, and what was seen in them."""
        return [finding.message for finding in self.findings if finding.severity == NOTE]

    @cached_property
    def _cause(self) -> str | None:
        return first._cause if (first := first_serious(self.findings)) else None

    @property
    def reliable(self) -> bool:
        """False if any of the findings undermines the result."""
        return self._cause is None

    def _standing(self) -> tuple[str, str]:
        """What a reliable result may be taken as, and why."""
        return "", "no error that matters was found"

    def _verdict(self) -> str:
        if self._cause is not None:
            return f"NOT RELIABLE: {self._cause}."
        kind, why = self._standing()
        changing = [f._cause for f in self.findings if f.code in ("still_rising", "unsettled")]
        if changing := [f"with {each}" for each in dict.fromkeys(changing)]:
            return f"Reliable{kind}, but the rate still changes {listed(changing)}."
        return f"Reliable{kind}: {why}."

    def _judgement(self) -> dict[str, Any]:
        return {"reliable": self.reliable, "verdict": self._verdict(), **listing(self)}


def as_fields(findings: Iterable[Finding]) -> dict[str, Any]:
    """For a result that keeps what follows from its findings as fields."""
    made = Judged(findings)
    return {name: getattr(made, name) for name in ("findings", "warnings", "notes", "_cause")}


def listing(found: Judged) -> dict[str, Any]:
    findings = [finding.to_dict() for finding in found.findings]
    return {"warnings": found.warnings, "notes": found.notes, "findings": findings}


def remarks(found: Judged) -> list[tuple[str, str]]:
    """Rows for a table."""
    return [("note", note) for note in found.notes] + [("warning", w) for w in found.warnings]
