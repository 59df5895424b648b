"""Name the packages and the compiled modules; pyproject.toml holds the rest."""

import multiprocessing
import os
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

ROOTS = {
    "hopfgen": Path("src/hopfgen"),
    "hopfgen.codegen": Path("codegen"),
    "hopfgen.generated": Path("generated"),
    "hopfgen.templates": Path("templates"),
}
C_FOLDER = Path("build/cython")
# Cython's code for memoryviews is compiled once, here, instead of into each module.
SHARED_SUPPORT = "hopfgen.native._support"
# Without fused multiply-adds, the scalar and the SIMD step round alike on every processor.
FLAGS = [] if sys.platform == "win32" else ["-O2", "-g0", "-fno-math-errno", "-ffp-contract=off"]
# Cython's own complex arithmetic is portable, and skips the slow infinity checks of C99's.
MACROS = [("CYTHON_CCOMPLEX", "0"), ("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


def dotted_names(pattern: str) -> dict[str, Path]:
    """Return the importable name of each file that matches `pattern` below the roots."""
    return {
        ".".join([package, *path.relative_to(root).with_suffix("").parts]): path
        for package, root in ROOTS.items()
        for path in sorted(root.rglob(pattern))
    }


def extension(name: str, source: Path) -> Extension:
    return Extension(
        name,
        [source.as_posix()],
        include_dirs=[np.get_include()],
        define_macros=MACROS,
        extra_compile_args=FLAGS,
    )


def compiled_modules() -> list[Extension]:
    modules = [extension(name, path) for name, path in dotted_names("*.pyx").items()]
    C_FOLDER.mkdir(parents=True, exist_ok=True)
    return cythonize(
        [*modules, extension(SHARED_SUPPORT, C_FOLDER / "_support.c")],
        include_path=["src"],
        build_dir=str(C_FOLDER),
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED_SUPPORT,
        # Any other start method would run this file again in each worker.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
    )


setup(
    packages=[name.removesuffix(".__init__") for name in dotted_names("__init__.py")],
    ext_modules=compiled_modules(),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
