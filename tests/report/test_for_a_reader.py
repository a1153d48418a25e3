"""What the page explains, and the figures that it writes for a paper."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import etec
from etec._base.figures import offscreen, settled
from etec._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::etec.EtecWarning")


def first_screen(page):
    return page.html.partition("<header>")[2].partition("</header>")[0]


@pytest.fixture(scope="module")
def short():
    return etec.report(etec.flows.Cavity().trajectories(60, 1, seed=0))


def test_the_first_screen_explains_the_number(cleaned):
    for words in ("What was measured", "rubber band", "What it means", "How far to trust it", "±"):
        assert words in first_screen(cleaned)


def test_a_short_record_is_not_red_and_its_caption_is_true(short):
    assert 'class="verdict plain"' in first_screen(short) and not short.reliable
    assert "its slope is the finite-time rate" in short.html
    assert "The number is the slope" not in short.html


def test_a_short_field_leads_with_its_ftle():
    t, y, x = np.ogrid[0:1:5j, 0:1:15j, 0:2:29j]
    u = -np.sin(np.pi * x) * np.cos(np.pi * y) * (0.2 + 0.05 * t)
    v = np.cos(np.pi * x) * np.sin(np.pi * y) * (0.2 + 0.05 * t)
    field = etec.flows.Field(u, v, x=x.ravel(), y=y.ravel(), t=t.ravel())
    page = etec.report(field, tracers=100)
    assert "Finite-time Lyapunov exponent" in first_screen(page)
    assert 'class="verdict plain"' in first_screen(page)


def test_the_methods_name_every_step():
    table = etec.flows.Cavity().trajectories(60, 2, seed=0).to_dataframe()
    table = table.sample(frac=0.98, random_state=0)
    options = {"where": "id<50", "start": 0.5, "region": ((0, 11), None), "pixel_size": "2um"}
    page = etec.report(table, **options)
    methods = page.html.partition('id="methods"')[2].partition("</div>")[0]
    for step in ("id&lt;50", "t = 0.5 to 2", "0 ≤ x ≤ 11", "a pixel as 2 μm", "Bridged"):
        assert step in methods


def test_figures_keep_their_text(short, tmp_path):
    paths = short.save_figures(tmp_path, format="svg")
    assert {"growth.svg", "band.svg", "checks.svg"} <= {path.name for path in paths}
    texts = ElementTree.parse(tmp_path / "growth.svg").iter("{http://www.w3.org/2000/svg}text")
    assert "Growth of the band" in ["".join(text.itertext()) for text in texts]
    pdf = short.save_figures(tmp_path)[0].read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    with pytest.raises(etec.InputError, match="format"):
        short.save_figures(tmp_path, format="png")


@pytest.mark.parametrize("which", ["short", "unreliable"])
def test_no_label_is_clipped_and_no_stamp_covers_a_legend(short, which):
    coarse = etec.flows.Cavity().trajectories(60, 10, 0.5, seed=0)
    page = short if which == "short" else etec.report(coarse)
    stamps = 0
    for name, draw in page._figures.items():
        draw(figure := offscreen())
        FigureCanvasAgg(settled(figure)).draw()
        drawn, sheet = figure.get_tightbbox(), figure.bbox_inches.padded(0.01)
        assert sheet.contains(*drawn.min) and sheet.contains(*drawn.max), name
        legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
        for text in (text for axes in figure.axes for text in axes.texts):
            if re.match("NOT RELIABLE|Too short", text.get_text()):
                stamps, box = stamps + 1, text.get_window_extent()
                assert not any(box.overlaps(each.get_window_extent()) for each in legends), name
    assert stamps >= 2


def test_the_demo_writes_a_report_and_its_figures(tmp_path):
    page, folder = tmp_path / "page.html", tmp_path / "figures"
    assert main(["demo", "--points", "20", "-o", str(page), "--figures", str(folder)]) == 0
    assert "Topological entropy" in page.read_text("utf-8") and (folder / "band.pdf").exists()
