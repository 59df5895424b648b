"""Name the packages and the compiled modules; pyproject.toml holds the rest."""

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


extensions = [
    Extension(
        name,
        [path.as_posix()],
        include_dirs=[np.get_include()],
        define_macros=MACROS,
        extra_compile_args=FLAGS,
    )
    for name, path in dotted_names("*.pyx").items()
]
setup(
    packages=[name.removesuffix(".__init__") for name in dotted_names("__init__.py")],
    ext_modules=cythonize(
        extensions, include_path=["src"], build_dir="build/cython", compiler_directives=DIRECTIVES
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
