"""GRIB, written by ecCodes."""

import pickle

import numpy as np
import pyproj
import pytest

import etec
from etec.flows import Field
from tests.io.models import DEGREE
from tests.judged import warned_of

eccodes = pytest.importorskip("eccodes")

LATLON = {
    "Ni": 13,
    "Nj": 9,
    "latitudeOfFirstGridPointInDegrees": 4,
    "latitudeOfLastGridPointInDegrees": -4,
    "longitudeOfFirstGridPointInDegrees": 354,
    "longitudeOfLastGridPointInDegrees": 6,
    "iDirectionIncrementInDegrees": 1,
    "jDirectionIncrementInDegrees": 1,
}
ROTATED = LATLON | {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
TEN = {"typeOfLevel": "heightAboveGround", "level": 10}


def message(name, value, step, keys, sample="regular_ll_sfc_grib2", grid=LATLON):
    handle = eccodes.codes_grib_new_from_samples(sample)
    known = {"dataDate": 20240101, "dataTime": 0, "step": step}
    for key, item in (grid | known | keys | {"shortName": name}).items():
        eccodes.codes_set(handle, key, item)
    eccodes.codes_set_values(handle, np.full(13 * 9, float(value)))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def winds(steps, keys=TEN, u=10, names=("10u", "10v"), **how):
    pair = zip(names, (u, 0), strict=True)
    return b"".join(message(n, value, k, keys, **how) for n, value in pair for k in steps)


def on(hectopascals):
    return {"typeOfLevel": "isobaricInhPa", "level": hectopascals}


def drift(field):
    """In metres a second, along the equator."""
    hours = field.times[-1] * {"hour": 1, "day": 24, "second": 1 / 3600}[field.time_unit]
    return (field.advect([(-3.0, 0)], 0, field.times[-1])[0, 0] + 3) % 360 * DEGREE / 3600 / hours


@pytest.mark.parametrize("sample", ["regular_ll_sfc_grib1", "regular_ll_sfc_grib2"])
def test_forecast_steps_in_one_file_or_many_and_no_index_is_left(tmp_path, sample):
    keys = TEN if sample[-1] == "2" else {}
    (whole := tmp_path / "whole").write_bytes(
        b"HEADER\r\r\n" + winds([6, 0, 3], keys, sample=sample)
    )
    (folder := tmp_path / "steps").mkdir()
    for step in (0, 3, 6):
        (folder / f"run.f{step:03}").write_bytes(winds([step], keys, sample=sample))
    before = sorted(tmp_path.rglob("*"))
    for source in (whole, folder):
        field = pickle.loads(pickle.dumps(Field.read(source)))
        assert len(field.times) == 3 and drift(field) == pytest.approx(10)
    assert sorted(tmp_path.rglob("*")) == before


def test_levels_of_several_types(tmp_path):
    parts = [winds([0, 6]), message("2t", 280, 0, TEN | {"level": 2})]
    parts += [winds([0, 6], on(level), level / 100, "uv") for level in (850, 500)]
    parts.append(winds([0, 6], {"typeOfLevel": "maxWind"}, 20, "uv"))
    (path := tmp_path / "gfs").write_bytes(b"".join(parts))
    with pytest.raises(etec.InputError, match=r"--u u10 --v v10.*--u u_maxWind --v v_maxWind"):
        etec.run(path)
    ways = [{"depth": "surface"}, {"depth": 500}, {"u": "u", "depth": 850}, {"u": "u_maxWind"}]
    assert [drift(Field.read(path, **way)) for way in ways] == pytest.approx([10, 5, 8.5, 20])


def test_a_later_forecast_wins_only_where_it_has_a_step(tmp_path):
    later = winds([0, 3], TEN | {"dataTime": 600}, 20)
    (path := tmp_path / "runs").write_bytes(winds([0, 3, 6, 9, 12]) + later)
    field = Field.read(path)
    assert len(field.times) == 5 and drift(field) == pytest.approx(15)


def test_components_in_two_files_and_a_step_that_lacks_one(tmp_path):
    for name, value in (("10u", 10), ("10v", 0)):
        (tmp_path / f"{name}.grb").write_bytes(
            b"".join(message(name, value, k, TEN) for k in (0, 6))
        )
    assert drift(Field.read(tmp_path)) == pytest.approx(10)
    (path := tmp_path / "odd").write_bytes(winds([0, 6]) + message("10u", 99, 3, TEN))
    assert drift(Field.read(path)) == pytest.approx(10)
    assert "levels_left_out" in warned_of(etec.ftle(path, spacing=1))


@pytest.mark.parametrize("follows_grid", [0, 1])
def test_a_rotated_grid_that_is_scanned_southward(tmp_path, follows_grid):
    keys = TEN | {"uvRelativeToGrid": follows_grid}
    content = winds([0, 3], keys, sample="rotated_ll_sfc_grib2", grid=ROTATED)
    (path := tmp_path / "cosmo").write_bytes(content)
    field, globe = Field.read(path), pyproj.Geod(ellps="sphere")
    start, beside = (np.array([field.x[4, k], field.y[4, k]]) for k in (1, 2))
    bearing = globe.inv(*start, *field.advect([start], 0, field.times[-1])[0])[0]
    assert bearing == pytest.approx(globe.inv(*start, *beside)[0] if follows_grid else 90, abs=1)
    assert not warned_of(etec.ftle(field, spacing=1))


def test_refusals(tmp_path):
    (path := tmp_path / "a.grib").write_bytes(winds([0, 6])[:-40])
    with pytest.raises(etec.InputError, match="cannot read it"):
        etec.run(path)
    path.write_bytes(message("2t", 280, 0, TEN | {"level": 2}))
    with pytest.raises(etec.InputError, match="no velocities among t2m"):
        etec.run(path)
    handle = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    with path.open("wb") as file:
        for name in "uv":
            eccodes.codes_set(handle, "shortName", name)
            eccodes.codes_write(handle, file)
    with pytest.raises(etec.InputError, match=r"reduced_gg.*cdo"):
        etec.run(path)
