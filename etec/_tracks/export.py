"""Results as pandas and xarray hold them, with their units, ids and dates."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from etec._base.arrays import Array
from etec._base.errors import require
from etec._base.version import __version__
from etec._tracks.plane import Plane

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset


@dataclass(frozen=True)
class Column:
    values: Any
    meaning: str
    unit: str | None = None
    standard_name: str | None = None  # CF's
    has_chosen_unit: bool = False  # the caller named it, so a CSV does too

    @property
    def attrs(self) -> dict[str, str]:
        known = {"long_name": self.meaning, "units": self.unit, "standard_name": self.standard_name}
        return {name: text for name, text in known.items() if text}


Columns = dict[str, Column]


def rate_unit(time_unit: str | None) -> str | None:
    return f"{time_unit}-1" if time_unit else None


def time_columns(times: Array, unit: str | None, plane: Plane) -> Columns:
    columns = {"time": Column(times, "elapsed time", unit)}
    if plane.epoch and (dates := plane.epoch.dates(times)) is not None:
        columns["date"] = Column(dates, "date", standard_name="time")
    return columns


def place_columns(x: Array, y: Array, plane: Plane) -> Columns:
    """Of positions as they are shown."""
    if not plane.lonlat:
        unit = plane.units.length and plane.units.length.replace("μ", "u")  # as CF spells it
        is_chosen = plane.units.has_chosen_length
        return {"x": Column(x, "x", unit, None, is_chosen), "y": Column(y, "y", unit)}
    return {
        "lon": Column(x, "longitude", "degrees_east", "longitude"),
        "lat": Column(y, "latitude", "degrees_north", "latitude"),
    }


def id_column(ids: Array) -> Column:
    return Column(ids.astype(str) if ids.dtype == object else ids, "id of the track")


def new_dataset(variables: dict[str, tuple[Any, Column]], summary: dict[str, Any]) -> Dataset:
    """From each variable's dimensions and column. What NetCDF can hold of the summary is kept."""
    attrs: dict[str, Any] = {"Conventions": "CF-1.11", "source": f"etec {__version__}"}
    for name, value in summary.items():
        items = value if isinstance(value, list) else [value]
        if name == "findings":
            attrs[name] = json.dumps(value, default=str)
        elif all(isinstance(item, str) for item in items):
            attrs[name] = "\n".join(items)
        elif (numbers := np.asarray(value if np.isscalar(items[0]) else None)).dtype.kind in "bif":
            attrs[name] = numbers * 1
    made: Dataset = require("xarray", "netcdf", "This export").Dataset(
        {name: (axes, column.values, column.attrs) for name, (axes, column) in variables.items()},
        attrs=attrs,
    )
    return made.set_coords([name for name in ("date", "x", "y", "lon", "lat") if name in made])


class Tabular:
    """Has a row for each of something. The first column says which."""

    def _columns(self) -> Columns:
        raise NotImplementedError

    def _summary(self) -> dict[str, Any]:
        return self.to_dict()  # type: ignore[attr-defined,no-any-return]

    def to_dataframe(self) -> DataFrame:
        """Converts to a pandas table.

        Returns
        -------
        pandas.DataFrame
            The table. Its `.attrs` hold the summary, and the "units" of the columns.
        """
        import pandas as pd

        columns = self._columns()
        table = pd.DataFrame({name: column.values for name, column in columns.items()})
        units = {name: column.unit for name, column in columns.items() if column.unit}
        table.attrs = {**self._summary(), "units": units}
        return table

    def to_xarray(self) -> Dataset:
        """Converts to xarray, from which `.to_netcdf` writes a file.

        Returns
        -------
        xarray.Dataset
            The columns of `to_dataframe`, with the summary as attributes.
        """
        columns = self._columns()
        axis = next(iter(columns))
        return new_dataset({name: (axis, each) for name, each in columns.items()}, self._summary())


@dataclass(frozen=True)
class Lattice(Tabular):
    """Results of shape (y, x) on a grid. Its table has the nodes where the first is known."""

    places: Columns
    results: Columns
    summary: dict[str, Any]

    def _columns(self) -> Columns:
        known = np.nonzero(np.isfinite(next(iter(self.results.values())).values))
        chosen = (*known[::-1], *[known] * len(self.results))
        columns = zip((self.places | self.results).items(), chosen, strict=True)
        return {name: replace(each, values=each.values[k]) for (name, each), k in columns}

    def _summary(self) -> dict[str, Any]:
        return self.summary

    def to_xarray(self) -> Dataset:
        variables: dict[str, Any] = {name: (name, each) for name, each in self.places.items()}
        variables |= {name: ([*self.places][::-1], each) for name, each in self.results.items()}
        return new_dataset(variables, self.summary)


def columns_of(result: Tabular) -> Columns:
    return result._columns()  # noqa: SLF001
