"""The table of rules, and findings as data."""

import json
import pickle
import re
import runpy
from pathlib import Path

import pytest

import etec
from etec._base.findings import SEVERITIES, rules
from etec._base.findings.saved import SENTENCES
from tests.conftest import WITH_REMEDIES
from tests.findings.cases import OF_TRACKS
from tests.judged import about, cause
from tests.released import stored

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")

ROOT = Path(__file__).parents[2]
KEPT = ROOT / "tests/formats"
SOURCE = "\n".join(path.read_text("utf-8") for path in (ROOT / "etec").rglob("*.py"))


def test_the_code_and_the_table_name_the_same_rules():
    called = set(re.findall(r"\brules\.([a-z_]+)", SOURCE)) - set(vars(rules)) - {"ini"}
    noted = set(re.findall(r'(?:note|noting)\(\s*"(\w+)",', SOURCE))
    assert called | noted == rules.TABLE.keys() >= SENTENCES.keys()


def test_the_page_of_codes_is_made_from_the_table():
    maker = runpy.run_path(str(ROOT / "docs/make_codes.py"))
    assert maker["PAGE"].read_text("utf-8") == maker["page"](), "run python docs/make_codes.py"
    assert re.findall(r"(?m)^\| `(\w+)`", maker["page"]()) == list(rules.TABLE)
    assert "{" not in maker["page"]()


def test_the_table_names_every_remedy():
    named = {code for code, rule in rules.TABLE.items() if rule.remedy or "keywords" in rule.words}
    assert named == WITH_REMEDIES


@pytest.mark.parametrize("code", rules.TABLE)
def test_a_rule_is_whole(code):
    rule = rules.TABLE[code]
    assert rule.severity in SEVERITIES and (rule.words["cause"] or rule.severity != "unreliable")
    for name, (_, reason) in rule.thresholds.items():
        assert re.search(rf"\b(rule|{code})\.{name}\b", SOURCE), f"{name} decides nothing"
        assert len(reason.split()) > 5, f"{name} has no reason"


def test_a_finding_is_plain_data():
    result = etec.run(OF_TRACKS["jumps"][0]())
    found = about(result, "jumps")
    assert found.values == {"all": True, "count": 10, "track": 0, "time": 3.0}
    assert (found.severity, found.remedy) == ("unreliable", {"clean": True})
    assert pickle.loads(pickle.dumps(found)) == found and found in {found}
    listed = json.loads(json.dumps(result.to_dict()["findings"]))
    assert listed == json.loads(result.to_xarray().attrs["findings"])
    assert [etec.Finding(**each) for each in listed] == result.findings
    by_severity = {s: [f.message for f in result.findings if f.severity == s] for s in SEVERITIES}
    assert (result.notes, result.warnings) == (by_severity["note"], by_severity["unreliable"])


def test_no_decision_rests_on_a_message(monkeypatch):
    """With every message the same, a report takes the same steps to the same number."""

    def outcome():
        made = etec.report(OF_TRACKS["spikes"][0]().query("time < 5"))
        return [f.code for f in made.findings], {n: r.entropy for n, r in made.steps.items()}

    expected = outcome()
    monkeypatch.setattr(rules.Rule, "_message", lambda *_, **__: "Words.")
    assert outcome() == expected and "cleaned" in expected[1]


def gist(findings):
    """An old sentence keeps only the values that it spells exactly."""
    return sorted(
        (f.code, f.severity, f.remedy, [f.values.get(n) for n in ("track", "time")])
        for f in findings
    )


@pytest.mark.parametrize("name", stored.RECORDS)
def test_an_old_record_s_sentences_load_as_findings(name, tmp_path):
    old, fresh = (
        etec.Record.load(KEPT / f"faulty_{name}_v3.etec"),
        etec.record(stored.RECORDS[name]()),
    )
    # A record used to test long steps that wrapping explains, which a run never did.
    more = [("long_steps", "note", None, [None, None])] * (name == "wrapped")
    assert gist(old.findings) == more + gist(fresh.findings) != []
    assert cause(old.growth()) == cause(fresh.growth())
    assert etec.stretching(old).reliable == etec.stretching(fresh).reliable
    assert list(etec.stretching(old).to_dataframe()) == list(etec.stretching(fresh).to_dataframe())
    for record in (old, fresh):
        record.save(tmp_path / "a")
        assert etec.Record.load(tmp_path / "a").findings == record.findings


@pytest.mark.parametrize("name", stored.EXPORTS)
def test_an_old_export_s_sentences_load_as_findings(name):
    old, fresh = etec.read(KEPT / f"faulty_{name}_v1.nc"), stored.EXPORTS[name]()
    assert gist(old.findings) == gist(fresh.findings) != []
    assert list(old.to_dataframe()) == list(fresh.to_dataframe())
    assert cause(etec.run(old)) == cause(etec.run(fresh))
    assert etec.read(fresh.to_xarray()).findings == fresh.findings
