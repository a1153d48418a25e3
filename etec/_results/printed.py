"""How a result prints: the answer, the verdict, what was read, and the findings that matter."""

from __future__ import annotations

from etec._base.errors import count_of, printable
from etec._base.findings import (
    NOTE,
    SEVERITIES,
    UNRELIABLE,
    Finding,
    Judged,
    first_serious,
    remarks,
    rules,
)
from etec._tracks.export import Tabular

MOST_FINDINGS = 2
OF_SHORT_RECORDS = {"too_little_stretching", "polynomial"}  # at first all growth is polynomial
TOO_SHORT = "Too short for an entropy, or not mixing at all"
Rows = list[tuple[str, str]]


class Printed(Judged, Tabular):
    def _answer(self) -> str:
        raise NotImplementedError

    def _read(self) -> str:
        """A sentence on what was read."""
        raise NotImplementedError

    def _verdict(self) -> str:
        if is_only_short(self):
            return f"{TOO_SHORT}: this result holds only for a record of this length."
        return super()._verdict()

    def _opening(self, in_command: bool) -> list[str]:
        return [self._answer(), self._verdict(), self._read()]

    def _table(self) -> Rows:
        """What belongs to the answer, and does not fit on its line."""
        return []

    def _details(self) -> Rows:
        return []

    def details(self) -> str:
        """The summary in full, as `--verbose` prints it.

        Returns
        -------
        str
            The printed summary, with how the result was measured and every finding.
        """
        return text_of(self, verbose=True)

    def __repr__(self) -> str:
        return text_of(self)

    def _repr_html_(self) -> str:
        import html

        first, *rest = map(html.escape, text_of(self).split("\n"))
        return f'<p style="white-space:pre-wrap"><b>{first}</b>\n' + "\n".join(rest) + "</p>"


def is_only_short(found: Judged) -> bool:
    """Nothing else is wrong, so that what it shows of this one record stands."""
    serious = [finding.code for finding in found.findings if finding.severity == UNRELIABLE]
    return serious[:1] == ["too_little_stretching"] and OF_SHORT_RECORDS.issuperset(serious)


def mattering(findings: list[Finding]) -> list[Finding]:
    """The warnings, worst first, and then the notes that change what the result means."""
    found = [f for f in findings if f.severity != NOTE or rules.TABLE[f.code].is_shown]
    if first_serious(found):  # more tracks would not help a rate that is wrong
        found = [finding for finding in found if finding.code != "still_rising"]
    return sorted(found, key=lambda finding: SEVERITIES.index(finding.severity))


def text_of(
    found: Printed,
    verbose: bool = False,
    in_command: bool = False,
    more: Rows | None = None,
    has_table: bool = True,
) -> str:
    """`more` rows follow its own table."""
    lines, rows = found._opening(in_command), (found._table() if has_table else []) + (more or [])
    if verbose:
        rows, last = rows + found._details() + remarks(found), []
    else:
        serious = sum(finding.severity != NOTE for finding in found.findings)
        shown = mattering(found.findings)[:MOST_FINDINGS]
        last = [f"{'Note' if f.severity == NOTE else 'Warning'}: {f.message}" for f in shown]
        rest = "--verbose" if in_command else ".details()"
        if serious > MOST_FINDINGS:
            last.append(f"{rest} gives {count_of(serious - MOST_FINDINGS, 'more warning')}.")
        elif len(shown) < len(found.findings):
            last.append(f"{rest} tells how the data were read and used.")
    table = [as_table(rows)] if rows else []
    return "\n".join([*map(printable, filter(None, lines)), *table, *map(printable, last)])


def answer_line(found: Printed) -> str:
    return found._answer()


def table_of(found: Printed) -> Rows:
    return found._table()


def details_of(found: Printed) -> Rows:
    return found._details()


def as_table(rows: Rows) -> str:
    width = max(len(name) for name, _ in rows)
    return "\n".join(f"{name:<{width}}  {printable(text)}" for name, text in rows)
