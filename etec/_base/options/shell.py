"""Commands that work alike in a POSIX shell, cmd.exe and PowerShell, and text that all can show."""

from __future__ import annotations

import codecs
import glob
import os
import re
import shlex
import sys
from collections.abc import Iterable
from typing import Any

PLAIN = re.compile(r"[\w+=:,./-]+")
SPECIAL = re.compile(r'["$`%]|!(?!=)|\\(\\|$)')  # to some shell, even within double quotes
IN_ASCII = {"±": "+/-", "×": "x", "μ": "u", "°": " deg", "−": "-", "–": "-", "≤": "<=", "≥": ">="}


def quoted(word: str) -> str:
    """If no spelling suits every shell, it is this system's."""
    if PLAIN.fullmatch(word):
        return word
    if not SPECIAL.search(word):
        return f'"{word}"'
    if sys.platform != "win32":
        return shlex.quote(word)
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[0], word) + '"'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))


def is_pattern(path: Any) -> bool:
    return not os.path.lexists(path) and re.search(r"[*?[]", str(path)) is not None


def expanded(words: list[str]) -> list[str]:
    """As a POSIX shell has done already, and Windows' shells leave to the program."""
    if sys.platform != "win32":
        return words
    matches = (is_pattern(word) and sorted(glob.glob(os.path.expanduser(word))) for word in words)
    return [path for word, found in zip(words, matches, strict=True) for path in found or [word]]


def spell_plainly(stream: Any) -> None:
    """Whoever reads a stream that is not Unicode may take it for another code page, so symbols are
    spelled in ASCII. A name's letters stay as they are, where the stream has them."""
    if not hasattr(stream, "reconfigure"):
        return
    own = codecs.lookup(stream.encoding).name

    def spelled(error: Any) -> tuple[bytes, int]:
        text = error.object[error.start : error.end].translate(str.maketrans(IN_ASCII))
        return text.encode(own, "backslashreplace"), error.end

    if own.startswith("utf"):
        stream.reconfigure(errors="backslashreplace")
    elif not stream.errors.startswith("etec"):
        codecs.register_error(f"etec-{own}", spelled)
        stream.reconfigure(encoding="ascii", errors=f"etec-{own}")
