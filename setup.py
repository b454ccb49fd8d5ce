"""Build the kernels in ``_core/`` as ``spectroxide._core.*``."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

sources = sorted(Path("_core").glob("*.pyx"))
if not sources:
    sys.exit("no kernels found in _core/: this source tree is incomplete")

# No -march=native, which breaks wheels, and no -ffast-math, which changes floating point for
# the whole process. The two -fno flags only let the compiler vectorise loops that select.
flags = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
checked = os.environ.get("SPECTROXIDE_BOUNDSCHECK") == "1"  # a slow build, for finding faults
if checked:
    flags[0] = "-O0"

setup(
    packages=[
        *find_packages(include=["spectroxide", "spectroxide.*"]),
        "spectroxide._core",
        "spectroxide.data",
    ],
    package_dir={"spectroxide.data": "data"},
    package_data={
        "spectroxide": ["py.typed"],
        "spectroxide._core": ["*.pyi"],
        "spectroxide.data": ["*.csv", "*.json", "*.md", "*.npz"],
    },
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        [
            Extension(
                f"spectroxide._core.{source.stem}",
                [source.as_posix()],
                extra_compile_args=[] if sys.platform == "win32" else flags,
                depends=[path.as_posix() for path in Path("_core").glob("*.pxd")],
            )
            for source in sources
        ],
        build_dir="build/checked" if checked else "build/cython",
        include_path=["_core"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": checked,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": checked,
        },
    ),
)
