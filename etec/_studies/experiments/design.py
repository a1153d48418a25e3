"""Which source is which replicate of which condition."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from etec._base.errors import InputError, some_of
from etec._base.options.conditions import Condition, conditions_of
from etec._base.options.selection import Given, Selection
from etec._io.ensemble import labels_of, members, names_files
from etec._io.options import Request
from etec._io.recognise import as_members, is_zarr


@dataclass(frozen=True)
class Replicate:
    condition: str
    name: str
    source: Any
    where: tuple[Condition, ...] = ()  # its rows, of a pooled table

    def __str__(self) -> str:
        return self.name if self.name == self.condition else f"{self.condition}/{self.name}"


def _is_path(source: Any) -> bool:
    return isinstance(source, (str, os.PathLike))


def _named(sources: list[Any]) -> dict[str, Any]:
    """Files by their shortest names, and anything else by its place, from 1."""
    if sources and all(map(_is_path, sources)):
        paths = [Path(source).expanduser().absolute() for source in sources]
        if len(set(paths)) < len(paths):
            twice = next(path for path in paths if paths.count(path) > 1)
            raise InputError(f"{twice} is given twice")
        return dict(zip(labels_of(as_members(paths)), paths, strict=True))
    return {str(k): source for k, source in enumerate(sources, 1)}


def _inside(source: Any, request: Request) -> list[Any]:
    """The files of a folder or a pattern; or, where each recording has one, its folders."""
    path = Path(source).expanduser()
    entries = list(path.iterdir()) if path.is_dir() and not is_zarr(path) else []
    folders = sorted(p for p in entries if p.is_dir() and p.name[0] != "." and not is_zarr(p))
    if folders and not any(p.is_file() and p.name[0] != "." for p in entries):
        return folders
    if folders:
        request.note(f"Left out the folders {some_of([p.name for p in folders])} in {source}.")
    return members(source, request)


def _replicates(condition: str, given: Any, request: Request) -> list[Replicate]:
    if isinstance(given, Mapping) and not hasattr(given, "data_vars"):
        named = {str(name): source for name, source in given.items()}
    elif _is_path(given):
        try:
            named = _named(_inside(given, request))
        except InputError as error:
            raise InputError(f"{given}: {error}") from None
    else:
        named = _named(list(given) if isinstance(given, (list, tuple)) else [given])
    if not named:
        raise InputError(f"the condition {condition!r} has no replicates")
    return [
        Replicate(condition, name, np.array(list(each)) if isinstance(each, Iterator) else each)
        for name, each in named.items()
    ]


def _split(whole: Replicate, by: Any, replicate: Any, options: Given) -> list[Replicate]:
    from etec._io.labels import label_combinations

    columns = [str(name) for name in (by, replicate) if name is not None]
    request, parts = Request(**vars(Selection(**options))), []
    for labels in label_combinations(whole.source, columns, request):
        where = tuple(Condition(n, "=", (v,)) for n, v in zip(columns, labels, strict=True))
        texts = [f"{label:.15g}" if isinstance(label, float) else str(label) for label in labels]
        condition = whole.condition if by is None else texts[0]
        name = whole.name if replicate is None else f"{whole.name} {texts[-1]}".strip()
        parts.append(Replicate(condition, name or condition, whole.source, where))
    return parts


def design_of(
    conditions: Any, by: Any, replicate: Any, options: Given
) -> tuple[list[Replicate], Request]:
    """The request holds notes on files that were left out."""
    request = Request()
    if isinstance(conditions, Mapping) and not hasattr(conditions, "data_vars"):
        if by is not None:
            raise InputError(
                "by= takes the conditions from a column, so give the table, not a dict"
            )
        groups = [(str(name), given) for name, given in conditions.items()]
    else:
        listed = list(conditions) if isinstance(conditions, (list, tuple)) else [conditions]
        if by is None and not names_files(listed):
            raise InputError('give a dict such as {"control": [...], "drug": [...]}, or by=')
        names = [Path(each).name if _is_path(each) else "" for each in listed]
        names = names if len(set(names)) == len(names) or by else list(map(str, listed))
        groups = list(zip(names, listed, strict=True))
    found = [each for name, given in groups for each in _replicates(name, given, request)]
    if by is not None or replicate is not None:
        is_alone = len(found) == (1 if by is not None else len(groups))
        wholes = [replace(each, name="" if is_alone else each.name) for each in found]
        found = [part for each in wholes for part in _split(each, by, replicate, options)]
    if len(labels := [str(each) for each in found]) > len(set(labels)):
        raise InputError(f"two replicates are called {max(labels, key=labels.count)}")
    if len(kinds := list(dict.fromkeys(each.condition for each in found))) < 2:
        raise InputError(
            f"a comparison needs two conditions, and there is only {some_of(kinds) or 'none'}; "
            "give a folder for each, or name their column with by= (--by COLUMN)"
        )
    return sorted(found, key=lambda each: kinds.index(each.condition)), request


def options_for(replicate: Replicate, options: Given) -> Given:
    where = [*conditions_of(options.get("where")), *replicate.where]
    return options | {"where": where} if replicate.where else options
