"""What import-linter cannot see: the compiled modules, and the size of each listing."""

import re
from pathlib import Path

import numpy as np
import pytest

import etec
from etec._core import PlaneKernel
from etec._kernel.boxes.box_kernel import BoxKernel

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "etec"
COMPILED = [*PACKAGE.rglob("*.pyx"), *PACKAGE.rglob("*.pxd")]


def folder_of(name):
    return "_kernel" if name in ("_core", "_events") else name


def test_compiled_code_imports_only_down_the_layers():
    listed = re.search(
        r"^layers = \[(.*?)\]", (ROOT / "pyproject.toml").read_text("utf-8"), re.M | re.S
    )
    rows = re.findall(r'"(.*)"', listed[1])
    floor = {name: k for k, row in enumerate(rows) for name in row.split(" | ")}
    imports = {
        (folder_of(path.relative_to(PACKAGE).parts[0].partition(".")[0]), folder_of(name))
        for path in COMPILED
        for name in re.findall(r"^\s*(?:from|c?import) etec\.(\w+)", path.read_text("utf-8"), re.M)
    }
    assert ("_record", "_kernel") in imports
    assert [(a, b) for a, b in imports if a != b and floor[a] >= floor[b]] == []


def test_no_folder_lists_more_than_twenty_modules():
    folders = [path.parent for path in PACKAGE.rglob("__init__.py")]
    listings = {
        folder: {path.name.partition(".")[0] for path in folder.iterdir()} - {"__pycache__", ""}
        for folder in folders
    }
    assert {folder: len(names) for folder, names in listings.items() if len(names) > 20} == {}


def test_the_map_of_the_code_names_every_folder():
    text = (ROOT / "docs/code.md").read_text("utf-8")
    folders = {path.parent.name for path in PACKAGE.rglob("__init__.py")}
    assert [name for name in folders if f"{name}/`" not in text] == []


@pytest.mark.parametrize(("kind", "box"), [(PlaneKernel, (9, 9)), (BoxKernel, None)])
def test_a_kernel_cannot_hold_the_other_geometry(kind, box):
    points = np.array([[1.0, 1], [4, 2], [2, 5]])
    other = etec.Tracker(points, box=box)._segment.kernel.state()
    own = etec.Tracker(points, box=None if box else (9, 9))._segment.kernel
    assert type(own) is kind
    with pytest.raises(TypeError, match="other geometry"):
        kind(other)
    with pytest.raises(TypeError, match="other geometry"):
        own.restore(other)
