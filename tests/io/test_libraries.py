"""Faults of the libraries that read files, which must not become etec's."""

import signal
import subprocess
import sys

import numpy as np
import pytest

import etec
from etec._io.formats import netcdf
from etec.flows import Field
from tests.io.test_fields import T, U, V, X, Y, dataset

BESIDE_XARRAY = """
import sys, xarray, etec
mine = xarray.open_dataset(sys.argv[1])
for _ in range(3):
    field = etec.flows.Field.read(sys.argv[1])
    field.advect([(0.5, 0.5)], 0, 2)
print(len(field.times), mine.expver.values[0], xarray.open_dataset(sys.argv[1]).expver.size)
"""


def test_a_file_with_text_that_xarray_has_open(tmp_path):
    labels = ("time", np.array(["0001"] * len(T), object))
    dataset().assign_coords(expver=labels).to_netcdf(path := tmp_path / "a.nc")
    done = subprocess.run([sys.executable, "-c", BESIDE_XARRAY, path], capture_output=True)
    assert (done.returncode, done.stdout.split()) == (0, [b"9", b"0001", b"9"])


@pytest.fixture
def usual_ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_ctrl_c_survives_a_library_that_swallows_it(tmp_path, monkeypatch, usual_ctrl_c):
    def swallowing(*arguments, read=netcdf.values_of):
        with pytest.raises(BaseException):  # noqa: B017
            signal.raise_signal(signal.SIGINT)
            raise LookupError
        return read(*arguments)

    dataset().to_netcdf(path := tmp_path / "a.nc")
    monkeypatch.setattr("etec._io.fields.gridded.KEPT_NODES", 0)  # so that it reads as it goes
    field = Field.read(path)
    monkeypatch.setattr("etec._io.fields.component.values_of", swallowing)
    with pytest.raises(KeyboardInterrupt):
        field.advect([(0.5, 0.5)], 0, 2)


def test_a_second_ctrl_c_does_not_wait(usual_ctrl_c):
    sent = []
    with pytest.raises(KeyboardInterrupt), netcdf.library():
        for k in range(3):
            signal.raise_signal(signal.SIGINT)
            sent.append(k)
    assert sent == [0]


@pytest.mark.parametrize("count", [10**12, 10**30, 0, 2.5])
def test_an_absurd_number_of_tracers_is_refused_by_name(count):
    with pytest.raises(etec.InputError, match="--tracers N"):
        etec.run(dataset(), tracers=count)


def test_paths_that_memory_cannot_hold_are_refused(monkeypatch):
    monkeypatch.setattr("etec.flows._tracers.memory_size", lambda: 10**6)
    with pytest.raises(etec.InputError, match=r"1,000 tracers would not fit.*--tracers N"):
        Field.read(dataset()).trajectories(1000)


def test_a_wide_dropout_leaks_no_warning_of_numpy():
    u = U.copy()
    u[3, 4:7, 9:12] = np.nan
    assert np.isfinite(Field(u, V, x=X, y=Y, t=T).advect([(1, 0.5)], 0.7, 0.8)).all()
