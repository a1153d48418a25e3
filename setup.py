"""Builds the extensions. Everything else is in pyproject.toml.

ETEC_BOUNDS_CHECK=1 builds them with every array index checked.
"""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("ETEC_BOUNDS_CHECK") == "1"


class StrictFloatBuild(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()
        self.force = True  # timestamps do not show a change of ETEC_BOUNDS_CHECK

    def build_extensions(self) -> None:
        # The error bounds assume that each operation rounds once, so nothing may fuse.
        if self.compiler.compiler_type == "msvc":
            flags = ["/fp:precise"]
        else:
            flags = ["-O3", "-g0", "-ffp-contract=off", "-fno-fast-math", "-fno-math-errno"]
        for extension in self.extensions:
            extension.extra_compile_args = flags
        super().build_extensions()


extensions = [
    Extension(
        f"etec.{source.stem}",
        [source.as_posix()],
        include_dirs=["etec"],
        define_macros=[("ETEC_BOUNDS_CHECK", "1")] if CHECKED else [],
    )
    for source in sorted(Path("etec").glob("*.pyx"))
]

setup(
    cmdclass={"build_ext": StrictFloatBuild},
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/plain",
        compiler_directives={
            "language_level": 3,
            "annotation_typing": False,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
