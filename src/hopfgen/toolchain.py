"""The C compiler and flags for run-time builds, found without importing Cython or setuptools."""

import os
import shlex
import shutil
import sys
import sysconfig
from importlib.metadata import version
from pathlib import Path

from hopfgen.errors import MissingCompilerError

# As in setup.py, with warnings about generated code left out of the log.
_FLAGS = ["-O2", "-g0", "-fno-math-errno", "-ffp-contract=off", "-w"]
_ADVICE = {
    "darwin": "run `xcode-select --install`",
    "win32": "install Microsoft's C++ Build Tools",
    "linux": "run `apt install build-essential python3-dev` or `dnf install gcc python3-devel`",
}


def compile_flags() -> list[str]:
    """Return the flags that follow Python's own. HOPFGEN_CFLAGS adds to them."""
    own = [] if sys.platform == "win32" else _FLAGS
    return own + shlex.split(os.environ.get("HOPFGEN_CFLAGS", ""))


def _compiler_command() -> list[str]:
    return shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")


def has_compiler() -> bool:
    """Whether a C compiler is there. On Windows, setuptools finds MSVC or names the remedy."""
    return sys.platform == "win32" or shutil.which(_compiler_command()[0]) is not None


def require_compiler() -> None:
    """Raise an error that says what to install, unless a module can be compiled here."""
    if sys.platform == "win32":
        return
    advice = _ADVICE.get(sys.platform, "install gcc or clang")
    command = _compiler_command()[0]
    if not has_compiler():
        raise MissingCompilerError(
            f"a new model must be compiled, but the C compiler {command!r} was not found. "
            f"To get one, {advice}; or name yours in CC. The bundled models need none."
        )
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        raise MissingCompilerError(f"the C compiler needs Python's headers. To get them, {advice}.")


def fingerprint() -> str:
    """Return text that changes whenever the same Cython source could compile differently."""
    command = _compiler_command()
    programs = [Path(found).resolve() for found in map(shutil.which, command) if found]
    return repr(
        (
            version("cython"),
            command,
            [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in programs],
            compile_flags(),
            [os.environ.get(name) for name in ("CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED")],
            sysconfig.get_config_var("EXT_SUFFIX"),
            sysconfig.get_platform(),
        )
    )
