"""Compile generated Cython, so that a crash at any moment leaves nothing half-made in view."""

import keyword
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from filelock import FileLock

import hopfgen
from hopfgen import cache, toolchain
from hopfgen.codegen.checks import located
from hopfgen.codegen.model import Model
from hopfgen.codegen.model_files import from_toml
from hopfgen.codegen.pipeline import generate
from hopfgen.errors import BuildError, InputError
from hopfgen.files import replacing
from hopfgen.names import spelled_out

_LOG_LINES_SHOWN = 6
# setuptools knows each platform's compiler. It runs in a child, whose output becomes the log.
_SETUP_SCRIPT = """\
import sys
from Cython.Build import cythonize
from setuptools import Extension, setup

name, include, *flags = sys.argv[1:]
extension = Extension(name, [f"{name}.pyx"], extra_compile_args=flags)
setup(
    name=name,
    packages=[],
    ext_modules=cythonize([extension], include_path=[include], quiet=True),
    script_args=["build_ext", "--build-lib", ".", "--build-temp", "objects"],
)
"""


def build_into_cache(name: str, text: str, place: str) -> cache.Entry:
    """Derive the model in the TOML `text`, and compile it unless its structure is cached."""
    with located(place):
        generated = generate(from_toml(text, name), standalone=False)
    entry = cache.Entry(cache.module_path(generated.pyx), generated.source)
    folder = entry.binary.parent
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        # The operating system releases this lock when its holder dies.
        with FileLock(folder.with_suffix(".lock")):
            if not cache.is_intact(entry.binary):
                _publish(generated.pyx, folder)
        cache.remember(name, text, entry)
        cache.remember(entry.source.name, entry.source.toml, entry)
    except OSError as error:
        raise BuildError(
            f"cannot write to the cache {cache.cache_folder()}: {error.strerror}. "
            "Set HOPFGEN_CACHE_DIR to a folder that you can write to."
        ) from None
    return entry


def build_standalone(model: Model, folder: Path) -> Path:
    """Leave in `folder` an importable module of `model`, beside its Cython source."""
    name = _module_name(model.name)
    pyx = generate(model, standalone=True).pyx
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=f".{name}.building-", dir=folder))
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}.") from None
    binary = _compile(pyx, name, scratch, failed=folder / f"{name}.failed")
    for built in (scratch / f"{name}.pyx", binary):
        with replacing(folder / built.name) as target:
            os.replace(built, target)
    shutil.rmtree(scratch, ignore_errors=True)
    return folder / binary.name


def _module_name(model_name: str) -> str:
    name = re.sub(r"\W", "_", spelled_out(model_name), flags=re.ASCII)
    is_taken = keyword.iskeyword(name) or name in {*sys.stdlib_module_names, "hopfgen", "numpy"}
    return name if name.isidentifier() and not is_taken else f"model_{name}"


def _publish(pyx: str, folder: Path) -> None:
    for leftover in (folder, *folder.parent.glob(f"{folder.name}.building-*")):
        shutil.rmtree(leftover, ignore_errors=True)
    scratch = Path(tempfile.mkdtemp(prefix=f"{folder.name}.building-", dir=folder.parent))
    binary = _compile(pyx, folder.name, scratch, failed=folder.with_suffix(".failed"))
    (scratch / cache.CHECKSUM_FILE).write_text(cache.digest(binary.read_bytes()))
    scratch.chmod(folder.parent.stat().st_mode)
    scratch.rename(folder)


def _compile(pyx: str, name: str, scratch: Path, failed: Path) -> Path:
    """Build in `scratch`. If the compiler fails, `scratch` is kept as `failed`."""
    include = str(Path(hopfgen.__file__).parent.parent)
    command = [sys.executable, "-c", _SETUP_SCRIPT, name, include, *toolchain.compile_flags()]
    try:
        toolchain.require_compiler()
        (scratch / f"{name}.pyx").write_text(pyx, encoding="ascii")
        with (scratch / "build.log").open("wb") as log:
            outcome = subprocess.run(
                command, cwd=scratch, stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=False
            )
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    binary = scratch / f"{name}{sysconfig.get_config_var('EXT_SUFFIX')}"
    if outcome.returncode or not binary.exists():
        shutil.rmtree(failed, ignore_errors=True)
        scratch.rename(failed)
        tail = (failed / "build.log").read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
        shown = "".join(f"\n    {line[:200]}" for line in tail if "Traceback" not in line)
        raise BuildError(
            f"the model did not compile. Its source and build.log are in {failed}.{shown}"
        )
    shutil.rmtree(scratch / "objects", ignore_errors=True)
    (scratch / f"{name}.c").unlink()
    return binary
