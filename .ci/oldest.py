"""Prints, as pip constraints, the oldest version of all that the installed etec asks for."""

import re
from importlib.metadata import requires
from pathlib import Path

build = re.search(r"^requires = (.*)", Path("pyproject.toml").read_text("utf-8"), re.M)[1]
claims = "\n".join([*requires("etec"), build])
for name, version in sorted(set(re.findall(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", claims))):
    print(f"{name}=={version}")
print("numcodecs<0.16")  # which zarr 2 needs, and its early releases do not say
