"""The command, and the Python, that give a report's numbers again."""

from __future__ import annotations

import os

from etec._base.options.forms import plain
from etec._base.options.selection import READING, Given, given_in
from etec._base.options.shell import command_line, is_pattern
from etec._base.options.syntax import as_flags, as_python
from etec._io.ensemble import names_files
from etec._tracks.tracks import Tracks
from etec.flows._prepare import Prepared

SAVED = "tracks.nc"  # for a command, of tracks that are in no file


def python_for(function: str, prepared: Prepared, method: Given) -> str:
    source = as_python(prepared.source) if names_files(prepared.source) else "data"
    arguments = filter(None, [source, as_python(**given_in(prepared.selection), **method)])
    return f"import etec\n\nprint(etec.{function}({', '.join(arguments)}))"


def command_for(function: str, prepared: Prepared, method: Given) -> str | None:
    """None if a file or an option cannot be named in one."""
    source, options = plain(prepared.source), given_in(prepared.selection) | method
    if not names_files(source):
        if not isinstance(prepared.given, Tracks):
            return None
        source, read = SAVED, given_in(prepared.read_with, *READING)
        options = {name: value for name, value in options.items() if name not in read}
    is_several = isinstance(source, list)
    paths = source if is_several else [source]
    paths = [os.path.join(os.curdir, path) if path[:1] == "-" else path for path in paths]
    start = command_line(
        ["etec", function, *paths, *["--join"] * (is_several or is_pattern(paths[0]))]
    )
    return None if (flags := as_flags(options)) is None else f"{start} {flags}".rstrip()
