import os

import numpy as np
import pytest

import etec


@pytest.fixture(scope="session")
def dirty_table(tmp_path_factory):
    table = etec.flows.Cavity().trajectories(250, 10, seed=0).to_dataframe()
    rng = np.random.default_rng(0)
    table.loc[rng.choice(len(table), 60), ["x", "y"]] = rng.uniform((0, -1), (6, 1), (60, 2))
    table["frame"], table["id"] = (table.pop("time") * 100).round(), "<b>" + table["id"].astype(str)
    name = "a b&.csv" if os.name == "nt" else "<i>a b&.csv"  # as it allows
    table.to_csv(path := tmp_path_factory.mktemp("report") / name, index=False)
    return path


@pytest.fixture(scope="session")
def cleaned(dirty_table):
    return etec.report(dirty_table, dt=0.01, time_unit="<script>alert(1)</script>")
