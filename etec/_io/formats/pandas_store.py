"""Tables that pandas stored in HDF5, as trackpy and DeepLabCut do.

pandas keeps the names of the columns as pickles, and its own reader would run them. Here they are
only listed, opcode by opcode, and anything but plain text, numbers and containers is refused.
"""

from __future__ import annotations

import pickletools
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from etec._base.errors import InputError
from etec._io.options import Request
from etec._io.parsing.names import meaning

if TYPE_CHECKING:
    from etec._io.tables.table import Table

Columns = list[tuple[Any, Any]]
_VALUES = re.compile(r"(SHORT_)?(BIN)?(UNICODE|STRING|INT[12]?|LONG1?|FLOAT)|NONE")


def literal(pickled: Any) -> Any:
    """The plain data that a pickle describes; ValueError if it describes anything else."""
    stacks: list[list[Any]] = [[]]
    memo: dict[Any, Any] = {}
    try:
        for opcode, argument, _ in pickletools.genops(bytes(pickled)):
            name, stack = opcode.name, stacks[-1]
            if _VALUES.fullmatch(name):
                stack.append(argument)
            elif name == "MARK":
                stacks.append([])
            elif name in ("LIST", "TUPLE", "DICT"):
                items = stacks.pop()
                if name == "TUPLE" and any(isinstance(item, tuple) for item in items):
                    raise ValueError("names do not nest")
                stacks[-1].append(
                    {} if name == "DICT" else items if name == "LIST" else tuple(items)
                )
            elif name == "APPEND":
                stack[-2].append(stack.pop())
            elif name == "SETITEM":
                value, key = stack.pop(), stack.pop()
                stack[-1][key] = value
            elif name == "PUT":
                memo[argument] = stack[-1]
            elif name == "GET":
                stack.append(memo[argument])
            elif name != "STOP":
                raise ValueError(f"it holds a pickled object ({name}), which etec never loads")
        return stacks[-1][-1]
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"the names of its columns are damaged: {error!r}") from None


def _names(pickled: Any) -> list[Any]:
    def is_plain(name: Any) -> bool:
        return not any(
            isinstance(part, (list, dict)) for part in (name if isinstance(name, tuple) else [name])
        )

    names = literal(pickled)
    if not isinstance(names, list) or not all(map(is_plain, names)):
        raise ValueError("the names of its columns are damaged")
    return names


def _text(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _typed(values: Any, kind: Any) -> Any:
    """Dates and durations are stored as integers."""
    found = re.match(r"(datetime|timedelta)64(?:\[(\w+))?", str(_text(kind)))
    return values.view(f"{found[1]}64[{found[2] or 'ns'}]") if found else values


def _index_name(columns: Columns, name: Any, values: Any) -> Any:
    """Unnamed, it is the frame in DeepLabCut's tables, and otherwise only numbers the rows."""
    if name in (None, "N.") and values.dtype.kind in "iuM":
        has_levels = any(isinstance(column, tuple) for column, _ in columns)
        return "time" if values.dtype.kind == "M" else "frame" if has_levels else None
    return None if name == "N." else name


def _categories(group: Any, field: str, codes: Any) -> Any:
    """The values that codes stand for; -1 is none."""
    if (table := group.get(f"meta/{field}/meta/table")) is None:
        return np.full(codes.shape, np.nan)
    values = _typed(table["values"], table.attrs.get("values_dtype"))
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    if (codes < 0).any():
        blank = {"U": "", "M": "NaT", "m": "NaT"}.get(values.dtype.kind)
        values = np.append(values, np.nan if blank is None else np.array(blank, values.dtype))
    return values[codes]


def _from_table(group: Any) -> Columns:
    table, columns = group["table"], Columns()
    rows = table[()]
    for field in _names(group.attrs["values_cols"]):
        values = _typed(rows[field].reshape(len(rows), -1), table.attrs.get(f"{field}_dtype"))
        if _text(table.attrs.get(f"{field}_meta")) == "category":
            values = _categories(group, field, values)
        columns += zip(_names(table.attrs[f"{field}_kind"]), values.T, strict=True)
    index, name = _typed(rows["index"], table.attrs.get("index_kind")), None
    with suppress(ValueError, LookupError):  # a time zone is an object
        name = literal(group.attrs["info"])["index"]["index_name"]
    name = _index_name(columns, name if isinstance(name, str) else None, index)
    return columns + [(name, index)] * (name is not None)


def _is_pickled(array: Any) -> bool:
    return bool(array.dtype.kind == "O")


def _labels(group: Any, key: str) -> list[tuple[Any, Any]]:
    """The name and the values of each level of an axis."""
    if _text(group.attrs[f"{key}_variety"]) != "multi":
        arrays = [(group[key], slice(None))]
    else:
        levels = range(int(group.attrs[f"{key}_nlevels"]))
        arrays = [(group[f"{key}_level{k}"], group[f"{key}_label{k}"][()]) for k in levels]
    if any(_is_pickled(array) for array, _ in arrays):
        raise InputError("its labels are pickled objects, which etec never loads; save it as CSV")
    return [
        (_text(array.attrs.get("name")), _typed(array[()], array.attrs.get("kind"))[codes])
        for array, codes in arrays
    ]


def _from_fixed(group: Any, request: Request) -> Columns:
    columns, pickled = Columns(), list[Any]()
    for k in range(int(group.attrs["nblocks"])):
        levels = [list(map(_text, v.tolist())) for _, v in _labels(group, f"block{k}_items")]
        names = list(zip(*levels, strict=True)) if levels[1:] else levels[0]
        block = group[f"block{k}_values"]
        if _is_pickled(block):
            pickled += names
            request.note(
                f"Ignored the columns {names}, which are pickled; format='table' keeps them."
            )
        elif "shape" not in block.attrs:  # which marks a fill value for no rows
            values = _typed(block[()], block.attrs.get("value_type"))
            values = values.reshape(len(values), -1)
            columns += zip(
                names, values.T if block.attrs.get("transposed", 1) else values, strict=True
            )
    for stated, values in _labels(group, "axis1") if columns else []:
        if (name := _index_name(columns, stated, values)) is not None:
            columns.append((name, values))
    roles = {meaning(name).role for name, _ in columns}
    asked = {request.id, request.time, *(each.name for each in request.where)}
    for name in pickled:
        role = meaning(name).role
        is_id = role in ("id", "maybe id") and not (roles & {"id", "maybe id"} or request.id)
        if name in asked or is_id or (role == "time" and not roles & {"time", "frame"}):
            raise InputError(
                f"its column {name!r} is pickled, and etec never loads a pickle; save it with "
                'format="table", or as Parquet'
            )
    return columns


def from_groups(groups: dict[str, Any], request: Request) -> Table:
    from etec._io.tables.join import chosen_names, one_of_several
    from etec._io.tables.table import from_columns

    found: dict[str, list[Columns]] = {}
    kinds = {name: _text(group.attrs["pandas_type"]) for name, group in groups.items()}
    for name in chosen_names([n for n in groups if kinds[n].startswith("frame")], "table", request):
        is_table = kinds[name] == "frame_table"
        columns = _from_table(groups[name]) if is_table else _from_fixed(groups[name], request)
        if columns and name != "_Frames_Cache":  # trackpy's list of its frames
            found.setdefault(re.sub(r"^Frame_\d+$", "Frame", name), []).append(columns)
    if not found:
        raise InputError("it is a pandas store with no table")
    tables = {}
    for name, pieces in found.items():
        stacked = pieces[0]
        if pieces[1:]:
            named = [dict(piece) for piece in pieces]
            shared = [key for key in named[0] if all(key in piece for piece in named)]
            stacked = [(key, np.concatenate([piece[key] for piece in named])) for key in shared]
        tables[name] = from_columns(stacked, request)
    return one_of_several(tables, "table", request)
