"""Build the kernels in ``_core/`` as ``spectroxide._core.*``."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

sources = sorted(Path("_core").glob("*.pyx"))
if not sources:
    sys.exit("no kernels found in _core/: this source tree is incomplete")

checked = os.environ.get("SPECTROXIDE_BOUNDSCHECK") == "1"  # a slow build, for finding faults
# No -march=native, which breaks wheels. Fast math, from CFLAGS or as Intel's default, undoes the
# kernels' exact rounding and gives wrong spectra. It is switched off before the other two -fno
# flags, which it would reset; those only let the compiler vectorise loops that select.
flags = ["-O0" if checked else "-O3", "-g0", "-fno-fast-math"]
flags += ["-fno-math-errno", "-fno-trapping-math"]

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
                # Linked with fast math, a module would flush denormals in the whole process.
                extra_link_args=[] if sys.platform == "win32" else flags,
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
