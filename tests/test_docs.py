"""Runs the code in the README and the docs.

On each page, `python` blocks share their variables, and every `etec` line of a `console` block
is run. Blocks marked `sh` install things or need a cluster, and are not.
"""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import etec
from etec._cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
@pytest.mark.filterwarnings("ignore::etec.EtecWarning")
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = etec.flows.Cavity().trajectories(30, 2, seed=0)
    rows = (
        f"{i},{k},{x},{y}\n" for k, xy in enumerate(data.positions) for i, (x, y) in enumerate(xy)
    )
    Path("tracks.csv").write_text("id,frame,x,y\n" + "".join(rows))
    variables = {"__name__": "docs"}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), variables)
        for line in re.findall(r"^\$ etec (.*)", code, re.M):
            assert main(shlex.split(line, comments=True)) == 0, line
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_interface_page_names_everything_public():
    text = (ROOT / "docs/interface.md").read_text("utf-8")
    names = [*etec.__all__, *etec.flows.__all__, *etec.plot.__all__]
    assert [name for name in names if name not in text] == []


FUNCTIONS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (etec, etec.plot, etec.flows)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, {}, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert tried and not failed
