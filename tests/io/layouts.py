"""One known flow, written in any of the layouts that models and their users' tools produce."""

from dataclasses import dataclass, replace

import numpy as np
import pyproj
import xarray as xr

from etec.flows._flow import integrated

CELL, NX, NY, DAY = 5e3, 36, 30, 86400.0
WAVES = np.array([(0.9, 0.5, 0.3), (-0.3, 1.0, 2.0), (0.6, -0.7, 4.0)])  # along x and y, and phase
MAP = pyproj.Proj(proj="stere", lon_0=179.5, lat_0=55, R=6371008.8)
STARTS = np.random.default_rng(0).uniform(-5, 5, (12, 2)) * CELL
FACES = {"none": (1, -0.5), "both": (-1, 0.5), "low": (0, 0.5), "high": (0, -0.5)}
LENGTHS, SPEEDS = {"m": 1, "km": 1e3, "100 km": 1e5}, {"m s-1": 1, "cm/s": 0.01}


def velocity(xy, time=0):
    """Without divergence, in metres a second."""
    phases = xy @ WAVES[:, :2].T / (4 * CELL) + WAVES[:, 2]
    return 0.25 * np.cos(phases) @ (WAVES[:, 1::-1] * (-1, 1)) + (0.03, 0.01)


ENDS = integrated(velocity, STARTS, 0, DAY, 600)


def in_degrees(xy):
    return np.stack(MAP(xy[..., 0], xy[..., 1], inverse=True), axis=-1)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@dataclass(frozen=True)
class Layout:
    turn: float = 0.5  # radians
    bend: float = 0.0  # radians, along a row
    lonlat: bool = True
    padding: str | None = None  # as SGRID has it, if staggered
    east: bool = False
    is_labelled: bool = True  # the components' names say where they point
    reversed: tuple[bool, bool] = (False, False)  # the rows, and the columns
    is_transposed: bool = False
    has_names: bool = True  # the dimensions' say which is which
    points: tuple[str, ...] = ("centre",)  # that have coordinates
    has_sgrid: bool = False
    has_angle: bool = False
    axes: str | None = None  # "index" or "nominal"
    has_blank_rim: bool = False
    length: str = "m"
    speed: str = "m s-1"

    def place(self, i, j):
        z = (i - NX / 2 + 1j * (j - NY / 2)) * CELL
        if self.bend:  # which keeps right angles
            z = np.expm1(1j * self.bend * z / (NX * CELL)) * NX * CELL / (1j * self.bend)
        z = z * np.exp(1j * self.turn)
        return np.stack([z.real, z.imag], axis=-1)

    def indices(self, point):
        """Along y and x: the dimension, and the places of its nodes among the cells."""
        more, first = FACES[self.padding or "none"]
        names = ("eta", "xi") if self.has_names else ("a", "b")
        on_faces = (point in ("v", "corner"), point in ("u", "corner"))
        return {
            f"{name}_{'face' if is_face else 'cell'}": np.arange(n + more) + first
            if is_face
            else np.arange(n) * 1.0
            for name, n, is_face in zip(names, (NY, NX), on_faces, strict=True)
        }

    def frame(self, point):
        """The places, and there the directions of the rows and of east."""
        j, i = np.meshgrid(*self.indices(point).values(), indexing="ij")
        xy = self.place(i, j)
        east = np.stack(MAP(*(in_degrees(xy) + np.array([1e-5, 0])).T), axis=-1).swapaxes(0, 1) - xy
        along = unit(self.place(i + 1e-3, j) - self.place(i - 1e-3, j))
        return xy, along, unit(east) if self.lonlat else np.broadcast_to((1.0, 0), xy.shape)

    def component(self, name):
        point = name if self.padding else "centre"
        xy, along, east = self.frame(point)
        way = east if self.east else along
        way = way if name == "u" else way[..., ::-1] * (-1, 1)
        values = (velocity(xy) * way).sum(axis=-1) / SPEEDS[self.speed]
        attrs, k = {"units": self.speed}, name == "v"
        if self.is_labelled:
            word = ("eastward", "northward")[k] if self.east else "xy"[k]
            attrs["standard_name"] = f"{word}_sea_water_velocity"
        return ("time", *self.indices(point)), np.array([values] * 2), attrs

    def coordinates(self, point):
        xy = self.frame(point)[0]
        xy = in_degrees(xy) if self.lonlat else xy / LENGTHS[self.length]
        if self.has_blank_rim:
            xy[[0, -1]] = xy[:, [0, -1]] = -999.999 if not self.lonlat else -1
        kinds = [{"units": "degrees_east"}, {"units": "degrees_north"}]
        if not self.lonlat:
            kinds = [{"units": self.length, "axis": axis} for axis in "XY"]
        dims = tuple(self.indices(point))
        return {f"{a}{point}s": (dims, xy[..., k], kinds[k]) for k, a in enumerate("pq")}

    def sgrid(self):
        (y, x), (node_y, node_x) = self.indices("centre"), self.indices("corner")
        pairs = f"{x}: {node_x} (padding: {self.padding}) {y}: {node_y} (padding: {self.padding})"
        attrs = {"cf_role": "grid_topology", "topology_dimension": 2, "face_dimensions": pairs}
        return (), 0, attrs | {"node_dimensions": f"{node_x} {node_y}"}

    def dataset(self):
        time = {"time": ("time", [0.0, 1], {"units": "days since 2020-01-01"})}
        data = xr.Dataset({name: self.component(name) for name in "uv"}, time)
        for point in self.points if self.padding else ["centre"]:
            data = data.assign(self.coordinates(point))
        if self.has_sgrid and self.padding:
            data["grid"] = self.sgrid()
        if self.has_angle:
            _, along, east = self.frame("centre")
            angle = np.angle((along @ (1, 1j)) / (east @ (1, 1j)))
            data["angle"] = tuple(self.indices("centre")), angle
        for point in ("centre", "corner") if self.padding else ["centre"]:
            for k, (dim, nodes) in enumerate(self.indices(point).items()):
                if self.axes == "index":
                    data[dim] = dim, np.arange(len(nodes)), {"units": "1"}
                elif self.axes == "nominal" and self.lonlat:
                    data[dim] = dim, 10 + nodes / 20, {"units": ("degrees_N", "degrees_E")[k]}
        ups, acrosses = zip(self.indices("centre"), self.indices("corner"), strict=True)
        for dims, is_reversed in zip((ups, acrosses), self.reversed, strict=True):
            if is_reversed:
                data = data.isel(dict.fromkeys(dims, np.s_[::-1]), missing_dims="ignore")
        order = (*acrosses, *ups) if self.is_transposed else (*ups, *acrosses)
        return data.transpose("time", *order, missing_dims="ignore")

    def miss(self, field):
        """The furthest that a path ends from its true end, in cells."""
        if self.lonlat:
            ends = np.stack(MAP(*field.advect(in_degrees(STARTS), 0, 1).T), axis=-1)
        else:
            metres = 1 if self.length == "m" else 1e3
            ends = field.advect(STARTS / metres, 0, 1) * metres
        return np.nan_to_num(np.linalg.norm(ends - ENDS, axis=1), nan=np.inf).max() / CELL


def mislabelled(layout):
    data, other = layout.dataset(), replace(layout, east=not layout.east).dataset()
    return data.assign({name: data[name].assign_attrs(other[name].attrs) for name in "uv"})
