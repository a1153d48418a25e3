import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import etec
from etec._base.findings.rules import Rule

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


# tests/findings/test_remedies.py follows each of these.
WITH_REMEDIES = {
    *("spikes", "fill_values", "jumps", "noise", "erratic", "jitter", "duplicates", "local_errors"),
    *("wrapped", "may_be_wrapped", "box_misfit", "may_be_periodic"),
    *("axes_swapped", "pause", "gaps", "smooth_error", "held", "overlaid"),
    *("short_tracks", "few_last", "too_little_stretching", "low_coverage", "projection", "outflow"),
    *("tracers_stray", "no_smooth_flow", "levels_missing", "v_reversed", "speckled"),
    *("directions_misread", "leaps"),
}


@pytest.fixture(autouse=True, scope="session")
def every_remedy_is_tested():
    def checked(*arguments, make=Rule.__call__, **values):
        finding = make(*arguments, **values)
        assert not finding.remedy or finding.code in WITH_REMEDIES
        return finding

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Rule, "__call__", checked)
        yield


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
