"""Writes codes.md from etec's table of rules: python docs/make_codes.py"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from etec._base.findings import rules

PAGE = Path(__file__).with_name("codes.md")
HEAD = """\
<!-- Made by make_codes.py from etec/_base/findings/rules.ini. Edit that, and not this page. -->

# Finding codes

Each [finding](findings.md) has one of these codes. The severity is its usual one: a fault that a
rerun shows to be harmless becomes a note. The remedy names the keywords that `.remedy` may hold.
The last column has the thresholds that decide it, each with its reason. The
[glossary](glossary.md) explains the words.
"""
COLUMNS = "\n| Code | Severity | Meaning | Remedy | Thresholds |\n|---|---|---|---|---|"


def _row(rule: rules.Rule) -> str:
    meaning = rule.words.get("means") or rule.words["cause"]
    keywords = list(rule.remedy or ()) + rule.words.get("keywords", "").split()
    cells = [
        f"`{rule.code}`",
        rule.severity,
        meaning[0].upper() + meaning[1:],
        ", ".join(f"`{keyword}`" for keyword in keywords),
        "<br>".join(
            f"{value:.3g} {' '.join(why.split())}." for value, why in rule.thresholds.values()
        ),
    ]
    return f"| {' | '.join(cells)} |"


def _lines() -> Iterator[str]:
    yield HEAD.rstrip()
    table = Path(rules.__file__).with_suffix(".ini").read_text("utf-8")
    for topic, code in re.findall(r"(?m)^# ---- ([^.\n]+)|^\[(\w+)", table):
        yield f"\n## {topic}\n{COLUMNS}" if topic else _row(rules.TABLE[code])


def page() -> str:
    return "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
