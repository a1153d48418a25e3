"""Unstructured meshes, as UGRID and the coastal models describe them."""

import json
import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings, strategies as st

import etec
from benchmarks.workloads import gridded_gyre, gyre_on_triangles, gyre_velocity, uneven_triangles
from etec._cli import main
from etec._io.fields.geometry import cross, from_space, in_space
from etec.flows import Field
from etec.flows._fields.triangulation import locator_of, table_of, triangles_of
from etec.flows._prepare import prepare
from tests.io.models import DEGREE, EXACT, STARTS, speed
from tests.judged import about, warned_of

NODES, TRIANGLES = uneven_triangles(2000)
CENTRES, TIMES = NODES[TRIANGLES].mean(axis=1), np.arange(9) / 4
CLOCK = {"time": ("time", TIMES, {"units": "seconds since 2020-01-01"})}
AT_NODES, AT_FACES = (np.array(gyre_velocity(*at.T, TIMES[:, None])) for at in (NODES, CENTRES))
METRES = {"units": "m"}
CLOSE = 0.025  # half a triangle


def error_of(field):
    return np.abs(field.advect(STARTS, 0, field.times[-1]) - EXACT.advect(STARTS, 0, 2)).max()


def ugrid(nodes, cells, velocity, location="node", units=("m", "m"), **table):
    mesh = {"cf_role": "mesh_topology", "node_coordinates": "p q", "face_node_connectivity": "c"}
    places = {name: ("node", nodes[:, k], {"units": units[k]}) for k, name in enumerate("pq")}
    u, v = (speed(("time", location), c * np.ones((len(TIMES), 1))) for c in velocity)
    cells = ("face", "corner"), cells, table
    return xr.Dataset({"mesh": ((), 0, mesh), "c": cells, "u": u, "v": v} | places, CLOCK)


def squares(columns, rows):
    x, y = np.meshgrid(np.arange(columns + 1.0), np.arange(rows + 1.0))
    first = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).ravel()
    corners = np.array([0, 1, columns + 2, columns + 1])
    return np.stack([x.ravel(), y.ravel()], axis=1), first[:, None] + corners


@pytest.fixture(scope="module")
def rate_on_a_grid():
    return etec.run(Field(**gridded_gyre(100)), tracers=500).entropy


@pytest.mark.parametrize("location", ["node", "face"])
def test_the_gyre_on_6000_uneven_triangles(location, rate_on_a_grid):
    result = etec.run(gyre_on_triangles(location, 100), tracers=500)
    assert result.entropy == pytest.approx(rate_on_a_grid, rel=0.08)
    assert result.reliable and not result.warnings


@pytest.mark.parametrize(("location", "velocity"), [("node", AT_NODES), ("face", AT_FACES)])
@pytest.mark.parametrize("start", [0, 1, None])
def test_ugrid_counts_from_either_number_and_turns_either_way(location, velocity, start, tmp_path):
    cells = np.where(np.arange(len(TRIANGLES))[:, None] % 2, TRIANGLES, TRIANGLES[:, ::-1])
    stated = {} if start is None else {"start_index": start}
    data = ugrid(NODES, cells + (start != 0), velocity, location, **stated)
    data.transpose("corner", "face", "node", "time").to_netcdf(tmp_path / "a.nc")
    assert error_of(pickle.loads(pickle.dumps(Field.read(tmp_path / "a.nc")))) < CLOSE


def test_cells_that_only_list_their_bounds():
    places = {a: ("cell", CENTRES[:, k], METRES | {"bounds": f"{a}b"}) for k, a in enumerate("xy")}
    bounds = {f"{a}b": (("cell", "n"), NODES[TRIANGLES, k]) for k, a in enumerate("xy")}
    u, v = (speed(("time", "cell"), c) for c in AT_FACES)
    data = xr.Dataset({"u": u, "v": v} | bounds, places | CLOCK)
    assert error_of(prepare(data).flow) < CLOSE


@settings(max_examples=40)
@given(st.integers(3, 12), st.integers(0, 10**6), st.booleans())
def test_any_simple_polygon_is_cut_into_triangles_that_fill_it(size, seed, is_clockwise):
    rng = np.random.default_rng(seed)
    angles = (np.arange(size) + rng.uniform(0, 0.45, size)) * 2 * np.pi / size
    nodes = rng.uniform(0.1, 1, (size, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    triangles, _ = triangles_of(nodes, np.arange(size)[None, :: -1 if is_clockwise else 1])
    areas = cross(*(nodes[triangles[:, k]] - nodes[triangles[:, 0]] for k in (1, 2)))
    assert areas.min() > 0 and len(areas) == size - 2
    assert areas.sum() == pytest.approx(cross(nodes, np.roll(nodes, -1, axis=0)).sum())


def test_every_point_is_found_in_a_mesh_whose_sizes_span_a_million():
    from scipy.spatial import Delaunay

    rng = np.random.default_rng(0)
    z = 10 ** rng.uniform(-6, 0, 6000) * np.exp(2j * np.pi * rng.random(6000))
    nodes, points = z.view(float).reshape(2, -1, 2)
    mesh = Delaunay(nodes, qhull_options="Qbb Qc Qz Q12")
    triangles, _ = triangles_of(nodes, mesh.simplices.astype(int))
    found = locator_of(nodes, table_of(nodes, triangles)).find(np.ascontiguousarray(points))
    corners = nodes[triangles[found]] - points[:, None]
    is_inside = (cross(corners, np.roll(corners, -1, axis=1)) >= 0).all(axis=1)
    assert np.array_equal(is_inside & (found >= 0), mesh.find_simplex(points, tol=0) >= 0)


@pytest.mark.parametrize("pad", ["fill", "repeat"])
def test_mixed_polygons_with_hanging_nodes_carry_a_linear_flow_exactly(pad):
    nodes, quads = squares(8, 8)
    a, b = quads[27], quads[28]  # become one cell of six corners, two of them straight
    cells = [[a[0], a[1], b[1], b[2], a[2], a[3]], quads[0, :3], quads[0, [0, 2, 3]]]
    cells += list(np.delete(quads, [0, 27, 28], axis=0))
    rows = [[*c, *[-9 if pad == "fill" else c[-1]] * (6 - len(c))] for c in cells]
    x, y = (nodes - 4).T
    field = Field.read(ugrid(nodes, np.array(rows), (-y, x), _FillValue=-9))
    starts = np.random.default_rng(0).uniform(-2.5, 2.5, (200, 2))
    turned = starts @ np.array([[np.cos(2), np.sin(2)], [-np.sin(2), np.cos(2)]])
    assert np.abs(field.advect(starts + 4, 0, 2) - 4 - turned).max() < 1e-3
    assert np.abs(field.advect(turned + 4, 2, 0) - 4 - starts).max() < 1e-3


def test_no_tracer_passes_a_dam_of_no_width_or_an_island():
    nodes, cells = squares(6, 3)
    cells[3] = np.where(np.isin(cells[3], [3, 10]), cells[3] + len(nodes), cells[3])
    nodes, cells = np.vstack([nodes, nodes]), np.delete(cells, 15, axis=0)
    field = Field.read(ugrid(nodes, cells, (2 + 0 * nodes[:, 0], 0 * nodes[:, 0])))
    ends = field.advect([(0.5, 0.5), (0.5, 1.5), (0.5, 2.5), (3.5, 2.5)], 0, 2)
    assert np.isnan(ends[[0, 2, 3]]).all() and ends[1] == pytest.approx((4.5, 1.5))
    plane = etec.ftle(field, spacing=0.5)._plane
    assert plane.is_land(np.array([(3.5, 2.5), (3.5, 1.5)])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("location", "name", "at", "dry", "wet", "attrs"),
    [
        ("face", "wet_cells", "face", 0, 1, {}),
        ("node", "wetdry_elem", "face", 1, 0, {}),
        ("face", "d", "face", 0, 3, {"standard_name": "sea_floor_depth_below_sea_surface"}),
        ("node", "zeta", "node", -99999, 0.2, {}),
    ],
)
def test_a_bank_stops_tracers_only_while_it_is_dry(location, name, at, dry, wet, attrs):
    nodes, cells = squares(8, 2)
    x = {"node": nodes[:, 0], "face": nodes[cells, 0].min(axis=1)}
    data = ugrid(nodes, cells, (4 + 0 * x[location], 0 * x[location]), location)
    data[name] = ("time", at), np.where((x[at] == 4) & (TIMES[:, None] < 1), dry, wet), attrs
    field, start = Field.read(data), np.array([(2.5, 1.2)])
    assert np.isnan(field.advect(start, 0, 0.75)).all() and field._are_beached(start, 0, 0.75)
    assert field.advect(start, 1, 1.75)[0] == pytest.approx((5.5, 1.2))


@pytest.mark.parametrize("reach", [0.9, -0.95], ids=["arctic", "global"])
@pytest.mark.parametrize("location", ["node", "face"])
def test_a_mesh_over_the_pole_and_the_date_line(reach, location):
    from scipy.spatial import ConvexHull

    z, turns = np.linspace(-0.9999, 0.9999, 6000), np.arange(6000) * 137.5078
    points = in_space(turns, np.degrees(np.arcsin(z)), True)
    cells = ConvexHull(points).simplices
    cells = cells[(z[cells] > reach).all(axis=1)]
    used, cells = np.unique(cells, return_inverse=True)
    points, cells = points[used], cells.reshape(-1, 3)
    lon, lat = np.radians(from_space(points if location == "node" else points[cells].mean(axis=1)))
    spin = 10 * DEGREE * np.array([-np.sin(lat) * np.cos(lon), np.sin(lon)])  # about 0°, 0°
    places = np.stack(from_space(points), axis=1)
    field = Field.read(ugrid(places, cells, spin, location, ("degrees_east", "degrees_north")))
    assert field.advect([(90, 80.0)], 0, 2)[0] % 360 == pytest.approx((270, 80), abs=0.2)
    if location == "node":
        found = etec.ftle(field, spacing=5, region=((60, 120), (75, 85)))
        assert np.nanmax(np.abs(found.values)) < 0.02 * np.radians(10)


def in_layers(values, factors):
    return values[..., None, :] * np.array(factors)[:, None]


def fvcom(tmp_path):
    """Cartesian, so that its longitudes are 0; and with a clock that single precision blurs."""
    sigma = {"standard_name": "ocean_sigma/general_coordinate", "positive": "up"}
    sigma["formula_terms"] = "sigma: siglay eta: zeta depth: h"
    days = {"units": "days since 1858-11-17 00:00:00"}
    u, v = (speed(("time", "siglay", "nele"), c) for c in in_layers(AT_FACES, [1, 3, -1, 9]))
    variables = {
        "nv": (("three", "nele"), TRIANGLES.T[::-1] + 1),
        **{name: ("node", NODES[:, k], METRES) for k, name in enumerate("xy")},
        **{name: ("node", 0 * NODES[:, 0], {"units": "degrees"}) for name in ("lon", "lat")},
        "h": ("node", 40 + 0 * NODES[:, 0]),
        "Itime": ("time", np.full(9, 60000), days),
        "Itime2": ("time", (1000 * TIMES).astype(int)),
        "time": ("time", np.float32(60000 + TIMES / 86400), days),
        "siglay": (
            ("siglay", "node"),
            -np.outer(np.arange(0.5, 4) / 4, 1 + 0 * NODES[:, 0]),
            sigma,
        ),
    }
    means = {name: speed(("time", "nele"), 0 * AT_FACES[0]) for name in ("ua", "va")}
    return xr.Dataset(variables | means | {"u": u, "v": v})


def schism_files():
    """As it writes them today: the mesh, each component and the heights apart, with no units."""
    node, layer = "nSCHISM_hgrid_node", "nSCHISM_vgrid_layers"
    layers = in_layers(AT_NODES, [np.nan, 0, -1, 3, 1]).swapaxes(-1, -2)
    heights = np.array([np.nan, -40, -25, -15, 0]) + TIMES[:, None, None] + 0 * NODES[:, :1]
    cells = np.pad(TRIANGLES + 1, ((0, 0), (0, 1)), constant_values=-1)
    mesh = {f"SCHISM_hgrid_node_{a}": (node, NODES[:, k], METRES) for k, a in enumerate("xy")}
    mesh["SCHISM_hgrid_face_nodes"] = ("nSCHISM_hgrid_face", "four"), cells
    mesh |= {f"depthAverageVel{a}": (("time", node), 0 * AT_NODES[0]) for a in "XY"}
    parts = {"horizontalVelX": layers[0], "horizontalVelY": layers[1], "zCoordinates": heights}
    parts = {name: {name: (("time", node, layer), values)} for name, values in parts.items()}
    return {name: xr.Dataset(p, CLOCK) for name, p in (parts | {"out2d": mesh}).items()}


def schism(tmp_path):
    for name, data in schism_files().items():
        for k, times in enumerate((np.s_[:4], np.s_[4:])):
            data.isel(time=times).to_netcdf(tmp_path / f"{name}_{k + 1}.nc")
    return tmp_path


def combined_schism(tmp_path):
    data = xr.merge(schism_files().values(), compat="override").rename(zCoordinates="zcor")
    both = xr.concat([data.horizontalVelX, data.horizontalVelY], "two").transpose(..., "two")
    return data.drop_vars(["horizontalVelX", "horizontalVelY"]).assign(hvel=both)


def adcirc(tmp_path):
    layers = in_layers(AT_NODES, [0, -1, 3, 1])
    variables = {
        "element": (("nele", "nvertex"), TRIANGLES + 1),
        "sigma": ("num_v_nodes", [-1, -0.25, 0.25, 1]),
        "depth": ("node", 40 + 0 * NODES[:, 0], METRES),
        **{name: ("node", NODES[:, k], METRES) for k, name in enumerate("xy")},
    }
    dims = ("time", "num_v_nodes", "node")
    currents = {f"{a}-vel3D": speed(dims, layers[k]) for k, a in enumerate("uv")}
    return xr.Dataset(variables | currents, CLOCK)


def dflow(tmp_path):
    """Its layers count from the bottom."""
    data = ugrid(NODES, TRIANGLES, 0 * AT_FACES, "face").rename(face="mesh2d_nFaces")
    dims, layers = ("time", "mesh2d_nLayers", "mesh2d_nFaces"), in_layers(AT_FACES, [9, -1, 3, 1])
    sigma = {"standard_name": "ocean_sigma_coordinate", "formula_terms": "depth: mesh2d_waterdepth"}
    return data.rename(u="mesh2d_ucxa", v="mesh2d_ucya").assign(
        mesh2d_ucx=speed(dims, layers[0]),
        mesh2d_ucy=speed(dims, layers[1]),
        mesh2d_layer_sigma=(dims[1], np.arange(0.5, 4) / 4 - 1, sigma),
        mesh2d_waterdepth=(dims[::2], 40 + 0 * AT_FACES[0]),
    )


@pytest.mark.parametrize("write", [fvcom, schism, combined_schism, adcirc, dflow])
def test_each_model_at_the_surface_and_between_its_layers(write, tmp_path):
    source = write(tmp_path)
    with pytest.raises(etec.InputError, match=r"--depth surface.*depth in metres"):
        etec.run(source)
    for depth in ("surface", 20):
        field = Field.read(source, depth=depth, time_unit="s")
        assert field.times == pytest.approx(TIMES, abs=1e-5)
        assert error_of(field) < CLOSE
    with pytest.raises(etec.InputError, match="at most 40 m"):
        Field.read(source, depth=50)


def test_a_reversed_v_is_found_on_a_mesh():
    data = ugrid(NODES, TRIANGLES, AT_FACES * np.array([1, -1])[:, None, None], "face")
    remedy = about(etec.ftle(data, spacing=0.1), "v_reversed").remedy
    assert error_of(Field.read(data, **remedy)) < CLOSE


def test_noise_on_a_steady_flow_is_found_on_a_mesh():
    data = gyre_on_triangles("node", 40, 600)
    noise = np.random.default_rng(0).normal(0, 0.03, (2, *data.u.shape))
    data["u"], data["v"] = (0 * data[a] + data[a][0].values + noise[k] for k, a in enumerate("uv"))
    assert "levels_unrelated" in warned_of(etec.run(data, tracers=100))


def test_the_ftle_on_a_mesh_is_that_on_a_grid():
    sources = gyre_on_triangles("face", 5), Field(**gridded_gyre(5))
    on_mesh, on_grid = (etec.ftle(source, spacing=0.04) for source in sources)
    assert on_mesh.mean == pytest.approx(on_grid.mean, rel=0.03)


def test_the_mesh_in_a_file_of_its_own(tmp_path):
    data = ugrid(NODES, TRIANGLES, AT_NODES)
    data[["mesh", "c", "p", "q"]].to_netcdf(tmp_path / "mesh.nc")
    with pytest.raises(etec.InputError, match=r"unstructured.*--grid"):
        Field.read(data[["u", "v"]])
    assert error_of(Field.read(data[["u", "v"]], grid=tmp_path / "mesh.nc")) < CLOSE


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda d: d.assign(c=d.c + 7), {}, "names node"),
        (lambda d: d.assign(q=0 * d.q), {}, "different units|do not span"),
        (lambda d: d.drop_vars("p"), {}, "nodes are in 'p'"),
        (lambda d: d.assign({a: (("time", "edge"), d[a].values) for a in "uv"}), {}, "neither"),
        (lambda d: d, {"box": (2, 1)}, "takes no box"),
    ],
)
def test_refusals(change, options, words):
    with pytest.raises(etec.InputError, match=words):
        Field.read(change(ugrid(NODES, TRIANGLES, AT_NODES)), **options)


@pytest.mark.parametrize(
    "words",
    [
        "info",
        "run --crop 0:1,0:1",
        "check",
        "map",
        "sets",
        "eddies --region 0:1.5,0:1",
        "timeline --window 5 --step 5",
    ],
)
def test_every_command(words, tmp_path, capsys):
    gyre_on_triangles("face", 10, 600).to_netcdf(path := tmp_path / "a.nc")
    command, *rest = words.split()
    picture = ["--plot", str(tmp_path / "a.png")] * (command == "map")
    assert main([command, str(path), *rest, "--tracers", "100", "--json", *picture]) == 0
    assert json.loads(capsys.readouterr().out)["file"] == str(path)
    assert not picture or (tmp_path / "a.png").stat().st_size


@pytest.mark.parametrize(
    ("name", "nodes", "levels"),
    [
        ("fvcom.nc", [551], 2),
        ("schism3d.nc", [668], 24),
        ("dflow_map.nc", [720], 13),
        ("madagascar_wind.grb", [33, 51], 27),
        ("wrf.nc", [34, 37], None),
    ],
)
def test_real_files(shared, name, nodes, levels, capsys):
    assert main(["info", str(shared / "real/fields" / name), "--depth", "surface", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["nodes"] == nodes and levels in (None, found["levels"]) and not found["warnings"]
