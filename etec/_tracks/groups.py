"""Ways in which a source sorts its tracks, such as by file. Each may be a recording of its own."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import InputError
from etec._base.findings import Finding, rules


def overlaid(column: str | list[str] | None, labels: list[Any]) -> Finding:
    """With no column, the labels are of files. With a list of columns, each label is a list."""
    if column is None:
        return rules.overlaid("files", count=len(labels), names=labels, column=None)
    if isinstance(column, str):
        column, labels = [column], [[label] for label in labels]
    conditions = [f"{name}={label}" for name, label in zip(column, labels[0], strict=True)]
    remedy = {"where": conditions if conditions[1:] else conditions[0]}
    column, labels = " and ".join(column), [" / ".join(map(str, label)) for label in labels]
    return rules.overlaid(remedy=remedy, count=len(labels), names=labels, column=column)


@dataclass(frozen=True)
class Grouping:
    column: str | None
    ids: Array
    labels: Array  # of each
    ids_restart: bool = False

    def labels_of(self, ids: Array) -> Array:
        known = dict(zip(self.ids.tolist(), self.labels.tolist(), strict=True))
        return np.array([str(known.get(name, "")) for name in ids.tolist()])


@dataclass
class Groups:
    """Columns that were not needed so far are read only if they are asked for."""

    known: list[Grouping]
    later: Callable[[], list[Grouping]] | None = None

    def __call__(self) -> list[Grouping]:
        with suppress(InputError, OSError):  # the file may have gone
            later, self.later = self.later, None
            self.known = self.known + (later() if later else [])
        return self.known

    def __reduce__(self) -> tuple[Any, ...]:
        return Groups, (self.known,)
