"""Runs the code in the README and the docs.

On each page, `python` blocks share their variables, and every `etec` line of a `console` block
is run. What a block shows under such a line must be what it prints. Blocks
marked `sh` install things or need a cluster, and are not.
"""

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
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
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
        for line, shown in re.findall(r"^\$ etec (.*)\n((?:[^$].*\n)*)", code, re.M):
            capsys.readouterr()
            assert main(shlex.split(line, comments=True)) == 0, line
            assert not shown or capsys.readouterr().out == shown
    plt.close("all")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (file, anchor)


def test_the_readme_quotes_the_tutorial_s_answer():
    (answer,) = re.findall(r"```text\n(.*)\n```", (ROOT / "README.md").read_text("utf-8"))
    assert answer in (ROOT / "docs/tutorial.md").read_text("utf-8")


def test_the_interface_page_names_everything_public():
    text = (ROOT / "docs/interface.md").read_text("utf-8")
    names = [*etec.__all__, *etec.flows.__all__, *etec.plot.__all__]
    assert [name for name in names if name not in text] == []
