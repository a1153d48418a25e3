"""NumPy's archives."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError
from etec._io.field_signs import arrays_are_field
from etec._io.formats.arrays import POSITIONS
from etec._io.formats.variables import from_variables
from etec._io.framing.axes import AXES
from etec._io.options import FieldArrays, Request
from etec._io.parsing.names import meaning, plain
from etec._io.streams import require_modest_zip

NEEDED = ("id", "time", "frame", "x", "y", "lon", "lat", "maybe id", "z")


def variables_of(path: Path, request: Request) -> dict[str, Any]:
    require_modest_zip(path)
    variables = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                variables[name] = np.asarray(archive[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                is_needed = meaning(name).role in NEEDED
                if is_needed or plain(name) in POSITIONS or len(archive.files) == 1:
                    raise InputError(
                        f"{name} holds pickled objects, which etec never loads"
                    ) from None
                request.note(f"Ignored {name}, which holds pickled objects.")
    return variables


def read(path: Path, request: Request) -> Any:
    variables = variables_of(path, request)
    if request.as_field or arrays_are_field(variables):
        return FieldArrays(variables)
    return from_variables(variables, request, AXES)
