"""The command."""

import csv
import json
import math
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import etec
from etec import flows, plot


def test_as_a_module():
    done = subprocess.run(
        [sys.executable, "-m", "etec", "--version"], capture_output=True, text=True
    )
    assert done.stdout == f"etec {etec.__version__}\n"


def test_a_terminal_shows_progress(command):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    line = [sys.executable, "-m", "etec", "run", "a.npy"]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run(line, stdout=subprocess.DEVNULL, stderr=terminal, env=environment, check=True)
    os.close(terminal)
    with open(screen, "rb", buffering=0) as shown:
        assert b"/301" in shown.read(4096)


def test_demo(command):
    status, out, _ = command("demo --points 100 --plot d.png --series d.csv")
    assert (status, "theory gives 0.9624" in out, "per period  0.96" in out) == (0, True, True)
    assert np.asarray(Image.open("d.png").convert("L")).std() > 20


def test_run_as_json(command, short_cavity):
    summary = json.loads(command("run a.npy --dt 0.01 --band 0,2 --fit 1: --start 0.5 --json")[1])
    expected = etec.run(short_cavity.select(0.5), band=[0, 2], fit=(1, None))
    assert (summary["tracks"], summary["frames"]) == (40, 251)
    assert (summary["entropy"], summary["total_weight"]) == (
        expected.entropy,
        expected.total_weights[-1],
    )


def test_json_holds_any_total_weight(command):
    np.save("rods.npy", flows.Rods([1, -2]).trajectories(10_500, 2).positions)
    summary = json.loads(command("run rods.npy --json")[1], parse_int=str)
    assert len(summary["total_weight"]) > 4300


def test_several_files_and_a_series(command):
    status, out, err = command("run a.npy missing.csv =b.csv --series s.csv --fps 10")
    assert (status, len(re.findall("^Finite-time rate.*per second", out, re.M)), err) == (
        1,
        2,
        "etec: error: missing.csv: no such file\n",
    )
    with open("s.csv") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[-1]["file"], rows[1]["time"]) == (301 + 14, "'=b.csv", "0.1")
    assert float(rows[300]["log_weight"]) == pytest.approx(math.log(int(rows[300]["total_weight"])))


def test_info_check_and_workers(command):
    assert "4, of which 4 are in every frame" in command("info =b.csv")[1]
    assert (
        json.loads(command("run =b.csv --band p5,p7 --band p6,p8 --json")[1])["total_weight"] >= 4
    )
    assert " ± " in command("check a.npy --plot c.png")[1]
    assert Image.open("c.png").width > 1000
    one, two = (command(f"run a.npy -v --workers {n} --plot w.png")[1] for n in (1, 2))
    assert one == two
    assert "crossings" in one
    assert command("run a.npy --checkpoint c.etec") == command("run a.npy --checkpoint c.etec")
    assert "etec run tracks.csv" in command("run --help")[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("run a.npy --fit soon", "START:END"),
        ("run a.npy --fit 900:1000", "empty"),
        ("run a.npy --band 0,77", "unknown point"),
        ("run a.npy --dt 0", "positive"),
        ("run a.npy --start 999", "no frame"),
        ("run *.nc", "no file matches"),
        ("run a.npy --series a.npy", "overwritten"),
        ("run a.npy --series no/s.csv", "no such folder"),
        ("run a.npy --plot a.xyz", "format"),
        ("run a.npy --movie a.avi", ".gif"),
        ("run a.npy --checkpoint =b.csv", "not a file that etec saved"),
        ("run a.npy --workers 2 --measure length", "taut band"),
        ("run =b.csv --encoding klingon", "klingon"),
    ],
)
def test_a_failure_is_one_line(command, line, words):
    status, out, err = command(line)
    assert (bool(status), out, err.count("\n"), words in err) == (True, "", 1, True)


def test_movies(command, short_cavity):
    assert command("run a.npy --end 3 --movie m.gif")[0] == 0
    assert Image.open("m.gif").n_frames == 4
    if shutil.which("ffmpeg"):
        plot.movie(short_cavity, "m.mp4", frames=3)
        with open("m.mp4", "rb") as file:
            assert b"ftyp" in file.read(16)


def test_every(command):
    status, out, _ = command("run a.npy --every 16 --json")
    assert status == 0 and json.loads(out)["entropy"] == etec.growth("a.npy", every=16).entropy
    assert command("run a.npy --every 16 --measure length")[0] == 2


def test_a_short_run_imports_little(tmp_path, short_cavity):
    np.save(tmp_path / "a.npy", short_cavity.positions)
    code = "import sys, etec._cli as c; c.main(['run', sys.argv[1]]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "a.npy"], capture_output=True)
    loaded = set(done.stdout.decode().splitlines()[-1].split())
    assert "etec._core" in loaded and not loaded & {"scipy", "pandas", "asyncio", "etec.plot"}
