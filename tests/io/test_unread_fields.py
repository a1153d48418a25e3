"""Fields in formats that etec does not read are named, and never taken for tracks."""

import h5py
import numpy as np
import pytest

import etec

CODAR = b'%CTF: 1.00\n%FileType: LLUV tots "CurrentMap"\n%TableStart:\n' + b"1 2 3 4\n" * 9
META = b" nDims = [   2 ];\n dimList = [\n 90, 1, 90,\n 40, 1, 40\n ];\n"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.dfsu", b"DHI_DFS_ MIKE Zero\0", "MIKE.*mikeio"),
        ("a.tuv", CODAR, "CODAR.*hfradarpy"),
        ("U.0001.meta", META, "MITgcm.*xmitgcm"),
        ("U.0001.data", np.arange(90, dtype=">f4").tobytes(), "MITgcm.*xmitgcm"),
        ("trim-a.dat", b"Deltares, NEFIS Data File; Version 5.00.00\0", "Delft3D.*FlNcdf"),
    ],
)
def test_each_is_named_with_a_way_on(tmp_path, name, content, words):
    (tmp_path / "U.0001.meta").write_bytes(META)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(etec.InputError, match=words):
        etec.run(tmp_path / name)


def test_the_nodes_of_a_grid_are_no_tracks(tmp_path):
    with h5py.File(path := tmp_path / "a.hdf5", "w") as file:
        file["Grid/Longitude"], file["Grid/Latitude"] = np.meshgrid(np.arange(9.0), np.arange(7.0))
    with pytest.raises(etec.InputError, match="nodes of a grid"):
        etec.run(path)
    with h5py.File(path, "a") as file:
        file["Time/Time_00001"], file["Results/velocity U/velocity U_00001"] = [0, 1], [0, 1]
    with pytest.raises(etec.InputError, match="MOHID"):
        etec.run(path)
