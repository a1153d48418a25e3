"""What import-linter cannot see: the compiled modules, and the size of the listing."""

import re
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "etec"


def imported_by(paths):
    pattern = re.compile(r"^\s*(?:from|c?import) etec\.(\w+)", re.M)
    return {name for path in paths for name in pattern.findall(path.read_text("utf-8"))}


def test_the_kernel_imports_nothing_above_it():
    sources = [*PACKAGE.rglob("*.pyx"), *PACKAGE.rglob("*.pxd"), *PACKAGE.glob("_kernel/*.py")]
    assert imported_by(sources) == {"_base", "_events", "_kernel"}


def test_the_listing_is_short():
    built = (".so", ".pyd", "__pycache__")
    assert len([path for path in PACKAGE.iterdir() if not path.name.endswith(built)]) <= 20
