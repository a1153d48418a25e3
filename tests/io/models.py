"""The double gyre as ocean and weather models write it: turned, stretched, and rimmed with land."""

import numpy as np
import xarray as xr

from etec import flows

TURN = np.array([[0.8, 0.6], [-0.6, 0.8]])  # a row of the gyre's x and y, times this
MARGIN = 2  # cells
DEGREE = 111_195.08  # metres
EXACT = flows.DoubleGyre(0.25)
STARTS = np.random.default_rng(0).uniform((0.1, 0.1), (1.9, 0.9), (30, 2))


def stream(x, y, t):
    a = 0.25 * np.sin(np.pi * t / 5)[:, None, None]
    return 0.1 * np.sin(np.pi * (a * x + 1 - 2 * a) * x) * np.sin(np.pi * y)


def stretched(cells, length):
    even = np.arange(-MARGIN, cells + MARGIN + 1) / cells
    return length * (even + 0.05 * np.sin(2 * np.pi * even))


def middles(values, axis):
    lined = np.moveaxis(values, axis, 0)
    return np.moveaxis(lined[1:] + lined[:-1], 0, axis) / 2


class Gyre:
    """On a C grid with every face: u is (time, cells, corners), and v (time, corners, cells)."""

    def __init__(self, cells=40, duration=2.0):
        x, y = stretched(2 * cells, 2), stretched(cells, 1)
        self.times = np.arange(0, duration + 0.1, 0.25)
        psi = stream(x.clip(0, 2), y.clip(0, 1)[:, None], self.times).round(14)
        self.u = -np.diff(psi, axis=1) / np.diff(y)[:, None]
        self.v = np.diff(psi, axis=2) / np.diff(x)
        self.wet = np.pad(np.ones((cells, 2 * cells)), MARGIN)
        self.corners = np.dstack(np.meshgrid(x, y)) @ TURN
        self.at_u, self.at_v = middles(self.corners, 0), middles(self.corners, 1)
        self.centres = middles(self.at_u, 1)

    def time(self, name="time"):
        return {name: (name, self.times, {"units": "seconds since 2020-01-01"})}


def metres(dims, mesh, x, y):
    return {name: (dims, mesh[..., k], {"units": "m"}) for k, name in enumerate((x, y))}


def degrees(dims, mesh, x, y):
    """Astride 180°, where the gyre's unit is a metre."""
    lon = (mesh[..., 0] / DEGREE + 360 - 0.3 / DEGREE) % 360 - 180
    return {
        x: (dims, lon, {"units": "degrees_east"}),
        y: (dims, mesh[..., 1] / DEGREE, {"units": "degrees_north"}),
    }


def speed(dims, values, **attrs):
    return dims, values, {"units": "m s-1", **attrs}


def roms(gyre, on_land=0.3):
    """It has no outer faces. Packed files hold the offset on land."""
    wet = gyre.wet
    u = np.where(wet[:, 1:] * wet[:, :-1], gyre.u[..., 1:-1], on_land)
    v = np.where(wet[1:] * wet[:-1], gyre.v[:, 1:-1], on_land)
    return xr.Dataset(
        {
            "u": speed(("ocean_time", "eta_u", "xi_u"), u),
            "v": speed(("ocean_time", "eta_v", "xi_v"), v),
            "mask_rho": (("eta_rho", "xi_rho"), wet),
            **metres(("eta_rho", "xi_rho"), gyre.centres, "x_rho", "y_rho"),
        },
        gyre.time("ocean_time"),
    )


def nemo(gyre, place=degrees):
    """The files of u and of v, each after its cell, and the mesh's."""
    dims, time = ("time_counter", "y", "x"), gyre.time("time_counter")
    parts = (
        ("vozocrtx", gyre.u[..., 1:], gyre.at_u[:, 1:]),
        ("vomecrty", gyre.v[:, 1:], gyre.at_v[1:]),
    )
    files = [
        xr.Dataset({name: speed(dims, values)}, time | place(dims[1:], at, "nav_lon", "nav_lat"))
        for name, values, at in parts
    ]
    mesh = place(dims[1:], gyre.corners[1:, 1:], "glamf", "gphif")
    return [*files, xr.Dataset(mesh | {"tmask": (("t", "z", "y", "x"), gyre.wet[None, None])})]


def mitgcm(gyre):
    """Faces come before their cells."""
    return xr.Dataset(
        {
            "UVEL": speed(("time", "j", "i_g"), gyre.u[..., :-1]),
            "VVEL": speed(("time", "j_g", "i"), gyre.v[:, :-1]),
            "hFacC": (("j", "i"), gyre.wet),
        },
        gyre.time()
        | metres(("j", "i"), gyre.centres, "XC", "YC")
        | metres(("j_g", "i_g"), gyre.corners[:-1, :-1], "XG", "YG"),
    )


def wrf(gyre):
    plane = ("south_north", "west_east")
    return xr.Dataset(
        {
            "U": speed(("Time", plane[0], "west_east_stag"), gyre.u, stagger="X"),
            "V": speed(("Time", "south_north_stag", plane[1]), gyre.v, stagger="Y"),
            "XTIME": ("Time", gyre.times, {"units": "seconds since 2020-01-01"}),
            **degrees(plane, gyre.centres, "XLONG", "XLAT"),
        }
    )


def on_centres(gyre, names, east):
    along = np.stack([middles(gyre.u, 2), middles(gyre.v, 1)], axis=-1)
    values, dims = along @ TURN if east else along, ("time", "y", "x")
    return xr.Dataset(
        {name: speed(dims, values[..., k]) for k, name in enumerate(names)},
        gyre.time() | degrees(dims[1:], gyre.centres, "lon", "lat"),
    )


def error_of(field, lonlat):
    """The largest distance from the exact paths, after 2 units of time."""
    starts, exact = STARTS @ TURN, EXACT.advect(STARTS, 0, 2) @ TURN
    if not lonlat:
        return np.abs(field.advect(starts, 0, 2) - exact).max()
    origin = (180 - 0.3 / DEGREE, 0)
    ends = field.advect(starts / DEGREE + origin, 0, 2)
    return np.abs((ends - origin) * DEGREE - exact).max()
