"""Public files of each format, where they are beside the checkout."""

import pytest

import etec
from tests.judged import cause, codes


@pytest.mark.parametrize(
    ("name", "tracks", "frames"),
    [
        ("lammps_glass_wrapped.atom", 1000, 10),
        ("lammps_glass_unwrapped.atom", 1000, 10),
        ("lammps_active", 4000, 12),
        ("hoomd_lj.gsd", 1000, 4),
        ("kalj_N150_extended.xyz", 150, 101),
        ("gnome_nc_particles.nc", 100, 25),
        ("trackmate_model_faketracks.xml", 4 + 4, 50),
        ("trackmate_simple_tracks.xml", 4, 50),
        ("ucy_students001.txt", 415, 444),
        ("hermes_counterflow.txt", 307, 1344),
        ("mot_gt.txt", 10, 179),
        ("celltrackr_tcells.txt", 258, 40),
        ("matlab_trackm_tr.mat", 29, 2000),
        ("ais_boats_suez.csv", 256, 467),
        ("metrica_home.csv", 15, 6),
    ],
)
def test_counts(shared, name, tracks, frames):
    data = etec.read(shared / "formats" / name)
    assert (len(data.ids), len(data.times)) == (tracks, frames)


def test_rates_and_warnings(shared):
    def run(name):
        return etec.run(shared / "formats" / name)

    wrapped, unwrapped = (run(f"lammps_glass_{kind}.atom") for kind in ("wrapped", "unwrapped"))
    assert wrapped.entropy == unwrapped.entropy > 0
    square = etec.read(shared / "formats/ucy_students001.txt")
    assert etec.run(square, view="closed").entropy == pytest.approx(0.00355, rel=0.01)
    assert "passing_through" in codes(etec.run(square))
    for name in ("hoomd_lj.gsd", "kalj_N150_extended.xyz"):
        assert cause(run(name)) == "moves_in_z"
    pytest.importorskip("python_calamine")
    with pytest.raises(etec.InputError, match="Icy"):
        run("icy_tracks.xls")
