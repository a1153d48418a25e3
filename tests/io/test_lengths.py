"""Units of length: from the file, or from the caller, to the axes and the exports."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import etec
from etec._base.figures import offscreen
from etec._cli import main
from tests.judged import codes

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

TRACKS = etec.flows.Cavity().trajectories(30, 3, seed=0)


def table(x="x", y="y"):
    return TRACKS.to_dataframe().rename(columns={"x": x, "y": y})


@pytest.mark.parametrize(
    ("names", "unit"),
    [
        (("x (mm)", "y (mm)"), "mm"),
        (("x_um", "y_um"), "μm"),
        (("x/m", "y/m"), "m"),
        (("X [px]", "Y [px]"), "px"),
        (("x", "y"), None),
    ],
)
def test_a_table_s_unit_is_kept(names, unit):
    assert etec.read(table(*names)).length_unit == unit


def test_units_that_differ_are_not_taken_for_one():
    data = etec.read(table("x (mm)", "y (cm)"))
    assert data.length_unit is None and "mixed_lengths" in codes(data)


def test_netcdf_s_unit_is_kept():
    x, y = TRACKS.positions.T
    named = {n: (("trajectory", "time"), v, {"units": "km"}) for n, v in (("x", x), ("y", y))}
    assert etec.read(xr.Dataset(named, {"time": TRACKS.times})).length_unit == "km"


@pytest.mark.parametrize(
    ("source", "options", "unit", "factor"),
    [
        (table(), {"pixel_size": "0.65um"}, "μm", 0.65),
        (table(), {"pixel_size": "0.65 µm/px", "length_unit": "mm"}, "mm", 0.00065),
        (table("x (px)", "y (px)"), {"pixel_size": 2, "length_unit": "cm"}, "cm", 2),
        (table(), {"length_unit": "body lengths"}, "body lengths", 1),
        (table("x (mm)", "y (mm)"), {"length_unit": "m"}, "m", 0.001),
        (TRACKS.positions, {"pixel_size": "3 nm"}, "nm", 3),
    ],
)
def test_the_caller_s_unit_scales_the_positions(source, options, unit, factor):
    data = etec.read(source, **options)
    assert data.length_unit == unit
    assert data.positions == pytest.approx(factor * TRACKS.positions, rel=1e-10)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (table(), {"pixel_size": "0.65"}, "a unit of length"),
        (table(), {"pixel_size": "-1um"}, "pixel_size"),
        (table("x (mm)", "y (mm)"), {"pixel_size": "1um"}, "in mm, not in pixels"),
        (table("x (px)", "y (px)"), {"length_unit": "mm"}, "give pixel_size"),
        (table("lon", "lat"), {"pixel_size": "1um"}, "longitude and latitude"),
    ],
)
def test_a_unit_that_cannot_be_right_is_refused(source, options, cause):
    with pytest.raises(etec.InputError, match=cause):
        etec.read(source, **options)


def test_a_pixel_size_changes_no_tie_between_whole_pixels():
    pixels = (5 * TRACKS.positions).round()
    plain, scaled = etec.run(pixels), etec.run(pixels, pixel_size="0.65um")
    assert plain.collisions > 0
    assert (scaled.total_weights, scaled.collisions) == (plain.total_weights, plain.collisions)


def test_axes_exports_and_saved_records_carry_it(tmp_path):
    data = etec.read(table(), pixel_size="0.65um")
    etec.record(data).save(tmp_path / "a.etec")
    result, field = etec.run(data), etec.stretching(etec.Record.load(tmp_path / "a.etec"))
    for draw, shown in (
        (etec.plot.band, result),
        (etec.plot.trajectories, data),
        (etec.plot.stretching, field),
    ):
        assert draw(shown, offscreen().subplots()).get_ylabel() == "y (μm)"
    assert result.to_dict()["length_unit"] == "μm"
    assert field.to_xarray().x.attrs["units"] == data.to_xarray().x.attrs["units"] in ("μm", "um")
    assert etec.read(data.to_xarray()).length_unit == "μm"


def test_the_command_and_its_csv(tmp_path, capsys):
    table().to_csv(given := str(tmp_path / "a.csv"), index=False)
    written = str(tmp_path / "b.csv")
    assert main(["info", given, "--pixel-size", "0.5um", "-o", written, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["length_unit"] == "μm"
    assert np.ptp(pd.read_csv(written).x) == pytest.approx(0.5 * np.ptp(table().x))
    assert etec.read(written).length_unit == "μm"
