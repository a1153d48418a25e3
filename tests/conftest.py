import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import etec

os.environ["MPLBACKEND"] = "Agg"

# ETEC_EXAMPLES=5000 searches at random, and far longer.
EXAMPLES = os.environ.get("ETEC_EXAMPLES")
settings.register_profile(
    "etec",
    max_examples=int(EXAMPLES or 100),
    derandomize=EXAMPLES is None,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("etec")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference cases and real files are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def cavity():
    return etec.flows.Cavity().trajectories(120, duration=20, seed=0)


@pytest.fixture(scope="session")
def short_cavity():
    return etec.flows.Cavity().trajectories(40, duration=3, seed=1)
