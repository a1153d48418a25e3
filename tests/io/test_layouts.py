"""No layout of a grid is misread without a word."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import etec
from etec.flows import Field
from tests.io.layouts import CELL, ENDS, FACES, LENGTHS, SPEEDS, STARTS, Layout, mislabelled
from tests.judged import about, codes, warned_of

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

POINTS = [("centre",), ("corner",), ("u", "v"), ("centre", "corner"), ("u", "v", "centre")]
LAYOUTS = st.builds(
    Layout,
    turn=st.sampled_from([*np.arange(-31, 32) / 10, np.pi / 2]),
    bend=st.sampled_from([0, 0.6]),
    lonlat=st.booleans(),
    padding=st.sampled_from([None, *FACES]),
    east=st.booleans(),
    is_labelled=st.booleans(),
    reversed=st.tuples(st.booleans(), st.booleans()),
    is_transposed=st.booleans(),
    has_names=st.booleans(),
    points=st.sampled_from(POINTS),
    has_sgrid=st.booleans(),
    has_angle=st.booleans(),
    axes=st.sampled_from([None, "index", "nominal"]),
    has_blank_rim=st.booleans(),
    length=st.sampled_from(list(LENGTHS)),
    speed=st.sampled_from(list(SPEEDS)),
)


def warnings_of(field):
    return {f.code for f in [*field._known, *field._survey.findings] if f.severity != "note"}


def shows_its_order(layout):
    return layout.east or layout.axes == "index" or (layout.has_angle and layout.lonlat)


def test_the_paths_are_long_enough_to_tell():
    assert np.median(np.linalg.norm(ENDS - STARTS, axis=1)) > 3 * CELL


@given(LAYOUTS)
def test_one_flow_in_any_layout(layout):
    if all(layout.reversed) and not shows_its_order(layout):
        # That file is also, byte for byte, the reverse flow on a grid turned half round.
        layout = replace(layout, axes="index")
    field = Field.read(layout.dataset())
    if any(layout.reversed) and not shows_its_order(layout):
        assert layout.miss(field) < 0.5 or "grid_mirrored" in warnings_of(field)
    elif layout.turn == np.pi / 2 and not layout.is_labelled:  # two readings may tie
        assert layout.miss(field) < 0.5 or warnings_of(field)
    else:
        assert layout.miss(field) < 0.5
        assert warnings_of(field) <= {"directions_guessed", "directions_mislabelled"}


@pytest.mark.parametrize("padding", [None, "low"])
@pytest.mark.parametrize("flips", [(True, False), (False, True)])
def test_a_mirrored_grid_that_runs_east_is_read_rightly_and_said_to_be(padding, flips):
    layout = Layout(padding=padding, reversed=flips)
    result = etec.ftle(field := Field.read(layout.dataset()), spacing=0.5)
    assert layout.miss(field) < 0.5
    assert about(result, "grid_mirrored").values == {"u": "northeast", "v": "northwest"}


def test_mpiom_is_known_to_count_its_rows_southward():
    layout = Layout(turn=2.8, padding="low", reversed=(True, False), points=("u", "v"))
    field = Field.read(layout.dataset().rename(u="uko", v="vke"))
    assert layout.miss(field) < 0.5 and not warnings_of(field)


@pytest.mark.parametrize("east", [False, True])
def test_a_wrong_label_is_found_and_its_remedy_works(east):
    data = mislabelled(layout := Layout(east=east))
    remedy = about(etec.ftle(data, spacing=0.5), "directions_misread").remedy
    field = Field.read(data, **remedy)
    assert layout.miss(field) < 0.5 and not warnings_of(field)


def test_faces_that_are_only_called_eastward_follow_the_grid():
    field = Field.read(mislabelled(layout := Layout(padding="both")))
    assert layout.miss(field) < 0.5 and warnings_of(field) == {"directions_mislabelled"}


@pytest.mark.parametrize("east", [False, True])
@pytest.mark.parametrize("padding", [None, "both"])
def test_a_reversed_v_is_found_on_any_mesh(padding, east):
    data = (layout := Layout(turn=0.8, padding=padding, east=east)).dataset()
    data["v"] = (-data.v).assign_attrs(data.v.attrs)
    remedy = about(etec.ftle(data, spacing=0.5), "v_reversed").remedy
    field = Field.read(data, **remedy)
    assert layout.miss(field) < 0.5 and not warnings_of(field)


def test_swapped_components_are_found_and_can_be_named_the_other_way_round():
    data = (layout := Layout(is_labelled=False)).dataset().rename(u="v", v="u")
    assert "field_transposed" in codes(etec.ftle(data, spacing=0.5))
    assert layout.miss(Field.read(data, u="v", v="u")) < 0.5


def test_nominal_axes_alone_ask_for_the_grid(tmp_path):
    data = (layout := Layout(padding="none", axes="nominal")).dataset()
    data["xi_face"].attrs["long_name"] = "q point nominal longitude"
    data[["pcentres", "qcentres"]].to_netcdf(tmp_path / "static.nc")
    assert "nominal_axes" in warned_of(etec.ftle(data[["u", "v"]], spacing=0.5))
    field = Field.read(data[["u", "v"]], grid=tmp_path / "static.nc")
    assert layout.miss(field) < 0.5 and not warnings_of(field)
