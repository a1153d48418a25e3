"""What differs on Windows. Elsewhere, etec is told that it is there."""

import io
import json
import shlex
import shutil
import subprocess
import sys
import types
from pathlib import PureWindowsPath

import numpy as np
import pytest
import xarray as xr

import etec
from etec._base.options import shell
from etec._cli import main
from etec._io import ensemble
from etec._io.formats import netcdf

WORDS = [
    "my tracks.csv",
    r"C:\José\a b.csv",
    "z>0.5",
    "type!=2",
    "a&b (1).csv",
    "it's",
    "-6:8,-35:-27",
    "20,20",
    "@a",
    "#1",
]
ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"


@pytest.fixture
def on_windows(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for module in (shell, netcdf):
        monkeypatch.setattr(module, "sys", types.SimpleNamespace(platform="win32"))


def files_run(capsys, *words):
    assert main(["run", *words, "--quick", "--json"]) == 0
    return [json.loads(line)["file"] for line in capsys.readouterr().out.splitlines()]


def test_a_pattern_gives_a_run_for_each_file(on_windows, short_cavity, capsys):
    for name in ("run2.npy", "run1.npy", "run[3].npy"):
        np.save(name, short_cavity.positions)
    assert files_run(capsys, "run?.npy") == ["run1.npy", "run2.npy"]
    assert files_run(capsys, "run[3].npy") == ["run[3].npy"]
    assert files_run(capsys, "run?.npy", "--join") == ["run?.npy"]
    assert main(["run", "none*.npy"]) == 1 and "no file matches" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["sh", "cmd", "pwsh"])
def test_a_printed_command_gives_its_words_back(name, tmp_path):
    if not shutil.which(name):
        pytest.skip(f"there is no {name} on the PATH")
    (tmp_path / "echo.py").write_text(ECHO)
    line = shell.command_line([sys.executable, "echo.py", *WORDS])
    call = {
        "sh": ["sh", "-c", line],
        "cmd": line,
        "pwsh": ["pwsh", "-NoProfile", "-Command", f"& {line}"],
    }
    done = subprocess.run(
        call[name], shell=name == "cmd", cwd=tmp_path, capture_output=True, stdin=subprocess.PIPE
    )
    assert json.loads(done.stdout) == WORDS


def test_a_word_that_no_spelling_suits_gets_this_system_s(monkeypatch):
    words = ['say "a"', "$HOME", "\\\\server\\a b\\"]
    monkeypatch.setattr(shell, "sys", types.SimpleNamespace(platform="linux"))
    assert shlex.split(shell.command_line(words)) == words
    monkeypatch.setattr(shell, "sys", types.SimpleNamespace(platform="win32"))
    assert shell.command_line(words[::2]) == r'"say ""a""" "\\server\a b\\"'


@pytest.mark.parametrize("encoding", ["cp437", "cp1252", "ascii"])
def test_symbols_survive_any_code_page(encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw := io.BytesIO(), encoding))
    assert main(["demo", "--points", "50"]) == 0
    print("José, 中", flush=True)
    first, *_, last = raw.getvalue().splitlines()
    assert b" +/- " in first and first.isascii()
    assert last == "José, 中".encode(encoding, "backslashreplace")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT"])
def test_netcdf_in_a_folder_with_any_letters(on_windows, short_cavity, tmp_path, kind):
    (folder := tmp_path / "José 中").mkdir()
    x, y = np.moveaxis(short_cavity.positions, 2, 0)
    places = {"x": (("time", "track"), x), "y": (("time", "track"), y)}
    xr.Dataset(places, {"time": short_cavity.times}).to_netcdf("plain.nc", format=kind)
    assert main(["info", shutil.copy("plain.nc", folder), "-o", str(folder / "out.nc")]) == 0
    assert np.array_equal(etec.read(folder / "out.nc").positions, short_cavity.positions)


def test_files_may_lie_on_two_drives(monkeypatch):
    monkeypatch.setattr(ensemble, "Path", PureWindowsPath)
    monkeypatch.setattr(
        ensemble, "os", types.SimpleNamespace(path=types.SimpleNamespace(abspath=str))
    )
    files = [types.SimpleNamespace(path=rf"{drive}:\data\a.csv") for drive in "CD"]
    assert ensemble.labels_of(files) == ["C:/data/a.csv", "D:/data/a.csv"]
