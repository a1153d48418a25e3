"""A program written against a release keeps working: additions pass, and removals fail."""

import json
from functools import cache
from pathlib import Path

import pytest

from tests.released import survey

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


@cache
def surveyed(part):
    return getattr(survey, part)()


@pytest.fixture(params=["b3f2317", "d5f7738", "a03c917"])
def released(request):
    return json.loads(Path(__file__).with_name(f"{request.param}.json").read_text("utf-8"))


@pytest.mark.parametrize("part", ["names", "bases", "attributes", "flags", "outputs", "exports"])
def test_nothing_is_gone(part, released):
    now, then = surveyed(part), released.get(part, {})
    gone = {name: set(items) - set(now.get(name, ())) for name, items in then.items()}
    assert {name: items for name, items in gone.items() if items} == {}


def still_fits(old, new):
    """Whether every call that fitted the old parameters means the same with the new."""
    by_place = [p for p in old if p.startswith("POSITIONAL")]
    added = [p for p in new if p not in old]
    return (
        new[: len(by_place)] == by_place
        and set(old) <= set(new)
        and all("=" in p or p.startswith("VAR") for p in added)
    )


def test_every_call_still_fits(released):
    now, then = survey.signatures(), released["signatures"]
    assert [name for name, old in then.items() if not still_fits(old, now.get(name, []))] == []


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (["POSITIONAL a", "POSITIONAL b=1", "KEYWORD c=2"], True),
        (["POSITIONAL a", "POSITIONAL b=1", "KEYWORD c"], False),
        (["POSITIONAL a", "POSITIONAL c=2", "POSITIONAL b=1"], False),
        (["POSITIONAL a", "POSITIONAL b=2"], False),
        (["POSITIONAL a"], False),
    ],
)
def test_only_optional_additions_fit(new, fits):
    assert still_fits(["POSITIONAL a", "POSITIONAL b=1"], new) == fits


@pytest.mark.parametrize("part", ["results", "statuses"])
def test_results_are_the_same(part, released):
    now, then = surveyed(part), released.get(part, {})
    assert {name: now[name] for name in then} == then
