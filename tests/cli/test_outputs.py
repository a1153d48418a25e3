"""What the command does when saving, the terminal, a cluster or the user gets in the way."""

import errno
import logging
import os
import subprocess
import sys
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path

import pytest

import etec
from etec._record import workers
from tests.io.samples import TRACK, saved, table

ETEC = [sys.executable, "-m", "etec"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
posix = pytest.mark.skipif(os.name != "posix", reason="it needs /dev/stdout and signals")


@pytest.fixture
def no_room(monkeypatch):
    """For any file but a CSV."""
    replace = os.replace

    def full(source, target):
        if not str(target).endswith(".csv"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", full)


@pytest.mark.parametrize(
    "line",
    [
        "run a.npy --series s.csv --plot p.png",
        "run a.npy --series s.csv --checkpoint c.etec",
        "check a.npy --plot p.png",
        "info a.npy --plot p.png",
    ],
)
def test_a_failed_output_loses_nothing_else(command, no_room, line):
    status, out, err = command(line)
    assert (status, "tracks" in out, err.count("\n")) == (1, True, 1)
    assert f"cannot write {line.split()[-1]}: No space" in err
    assert sorted(os.listdir()) == ["=b.csv", "a.npy", *["s.csv"] * ("s.csv" in line)]


@posix
def test_the_series_is_added_to_a_log(command):
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        line = [*ETEC, "run", "a.npy", "--series", "/dev/stdout"]
        subprocess.run(line, stdout=log, env=ENVIRONMENT, check=True)
    text = Path("log").read_text("utf-8")
    assert 0 == text.index("earlier") < text.index("entropy") < text.index("log_weight")


@pytest.mark.parametrize("name", ["run", "check", "info --clean"])
def test_text_in_a_picture_is_not_mathematics(command, name):
    assert command(f"{name} a.npy --time-unit $\\bad{{$ --plot a.svg")[::2] == (0, "")
    assert "$\\bad{$" in Path("a.svg").read_text("utf-8").replace("\\$", "$")


def test_control_characters_do_not_reach_the_terminal(command):
    rows = table(id=[f"a\x1b[2J\u202e{k}" for k in TRACK], x=lambda r: r.x.mask(TRACK == 0))
    name = saved(rows, Path(), "e\x9b.csv" if os.name == "nt" else "e\x1b.csv")  # as it allows
    _, out, err = command(f"info {name} gone\x07.csv")
    assert "a\\x1b[2J\\u202e0" in out and "gone\\x07" in err
    assert (out + err).replace("\n", "").isprintable()


def test_an_empty_cluster_and_then_a_lost_one(command):
    from distributed import LocalCluster

    cluster = LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )
    line = [*ETEC, "run", "a.npy", "--scheduler", cluster.scheduler_address]
    with cluster:
        job = subprocess.Popen(line, stderr=subprocess.PIPE, text=True, env=ENVIRONMENT)
        first = job.stderr.readline()
    rest = job.communicate(timeout=120)[1]
    assert "has no workers" in first
    assert (job.returncode, rest.count("\n"), "lost the scheduler" in rest) == (1, 1, True)


def test_threads_give_up_their_chunks_after_ctrl_c(monkeypatch, cavity):
    began, outcomes, record_chunk = threading.Event(), [], workers.record_chunk

    def once_stopped(*arguments, stop):
        began.set()
        stop.wait(60)
        try:
            record_chunk(*arguments, stop=stop)
        except CancelledError:
            outcomes.append("gave up")

    def interrupted(*_):
        began.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(workers, "record_chunk", once_stopped)
    monkeypatch.setattr(workers, "_outcome", interrupted)
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        etec.record(cavity, chunks=2, executor=pool)
    assert outcomes == ["gave up"]
