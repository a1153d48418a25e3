import matplotlib.pyplot as plt
import numpy as np
import pytest

from etec._cli import main
from tests.io.test_tables import text


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, short_cavity):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", short_cavity.positions)
    (tmp_path / "=b.csv").write_text(text(row="p{0},{1},{2},{3}"))

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    yield call
    plt.close("all")
