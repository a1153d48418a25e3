"""Parquet tables."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from etec._base.errors import require
from etec._io.options import Request
from etec._io.streams import require_modest
from etec._io.tables.table import Table, from_frame


def read(path: Path, request: Request) -> Table:
    file = require("pyarrow.parquet", "parquet", "Reading Parquet").ParquetFile(path)
    require_modest(8 * file.metadata.num_rows * file.metadata.num_columns, path)
    stored = file.read()
    frame = stored.to_pandas()
    for field in stored.schema:  # pandas would make doubles of them, which round long ids
        if (
            "int" in str(field.type)[:4]
            and field.name in frame
            and stored[field.name].null_count
            and "interval" not in str(field.type)
        ):
            frame[field.name] = pd.arrays.ArrowExtensionArray(stored[field.name])
    table = from_frame(frame, request)
    for field in stored.schema:
        stated = {key.lower(): value for key, value in (field.metadata or {}).items()}
        unit = stated.get(b"units", stated.get(b"unit"))
        if unit and field.name in table.names:
            table.units[table.names.index(field.name)] = unit.decode(errors="replace")
    return table
