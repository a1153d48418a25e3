"""Builds the extensions and lists the dependencies. Everything else is in pyproject.toml.

ETEC_BOUNDS_CHECK=1 builds with every array index checked.
ETEC_STABLE_ABI=0 builds for this Python alone, and not for every later one too.
ETEC_WITHOUT_TRIANGLE=1 leaves out the dependency on `triangle`.
"""

import gc
import multiprocessing
import os
import platform
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("ETEC_BOUNDS_CHECK") == "1"
FORKS = multiprocessing.get_start_method() == "fork"  # other workers would run this file again
# The stable ABI has had the buffers that memory views need since 3.11, and not without the GIL.
IS_STABLE = (
    sys.version_info >= (3, 11)
    and sys.implementation.name == "cpython"
    and not sysconfig.get_config_var("Py_GIL_DISABLED")
    and os.environ.get("ETEC_STABLE_ABI") != "0"
)
LIMITED = [("Py_LIMITED_API", "0x030B0000")] * IS_STABLE

# Cython's own code for memory views: compiled once, and not in each module.
SHARED = "etec._base.views"
# -O3 takes up to five times as long on these, and makes them no quicker.
OPTIMISATION = {SHARED: "-O1", "etec._kernel.mesh.store": "-O1", "etec._kernel.exact.signs": "-O2"}
MSVC_FLAGS = ["/fp:precise", f"/FI{Path('etec/_kernel/exact/strict_float.h').resolve()}"]
DEPENDENCIES = ["numpy>=2", "scipy>=1.13", "pandas>=2.2.2", "pyproj>=3.5", "tqdm>=4.60"]
DEPENDENCIES.append("cftime>=1.6.4")
# It has no source distribution, so it is asked for only where it has wheels.
TRIANGLE = (
    "triangle>=20250106; platform_python_implementation == 'CPython' and python_version < '3.14'"
    " and (sys_platform == 'linux' and platform_machine == 'x86_64'"
    " or sys_platform == 'darwin' and platform_machine == 'arm64'"
    " or sys_platform == 'win32' and platform_machine == 'AMD64')"
)


def wants_triangle() -> bool:
    """No environment marker can tell musl, or a free-threaded Python, so the build does."""
    musl = sys.platform == "linux" and platform.libc_ver()[0] != "glibc"
    declined = os.environ.get("ETEC_WITHOUT_TRIANGLE") == "1"
    return not (musl or declined or sysconfig.get_config_var("Py_GIL_DISABLED"))


class StrictFloatBuild(build_ext):
    def finalize_options(self) -> None:
        for extension in self.distribution.ext_modules:
            extension.py_limited_api = IS_STABLE
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()
        self.force = True  # timestamps do not show a change of ETEC_BOUNDS_CHECK

    def build_extensions(self) -> None:
        # The error bounds assume that each operation rounds once, so nothing may fuse.
        flags = ["-g0", "-ffp-contract=off", "-fno-fast-math", "-fno-math-errno"]
        flags.append("-Wno-unused-function")  # each module uses only some of the shared code
        for extension in self.extensions:
            extension.define_macros = [*extension.define_macros, *LIMITED]
            level = OPTIMISATION.get(extension.name, "-O3")
            is_msvc = self.compiler.compiler_type == "msvc"
            extension.extra_compile_args = MSVC_FLAGS if is_msvc else [level, *flags]
        # The longest first, so that no core waits for one at the end.
        self.extensions.sort(key=lambda extension: -os.path.getsize(extension.sources[0]))
        super().build_extensions()


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["."],
        define_macros=[("ETEC_BOUNDS_CHECK", "1")] * CHECKED,
    )
    for source in sorted(Path("etec").rglob("*.pyx"))
]
extensions.append(Extension(SHARED, [SHARED.replace(".", "/") + ".c"]))

gc.disable()  # Cython spends much of its time looking for cycles in trees that it keeps
setup(
    install_requires=[*DEPENDENCIES, TRIANGLE] if wants_triangle() else DEPENDENCIES,
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if IS_STABLE else {},
    cmdclass={"build_ext": StrictFloatBuild},
    ext_modules=cythonize(
        extensions,
        nthreads=(os.cpu_count() or 1) if FORKS else 0,
        build_dir="build/checked" if CHECKED else "build/plain",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "annotation_typing": False,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "binding": False,
            "auto_pickle": False,
            "emit_code_comments": False,
        },
    ),
)
