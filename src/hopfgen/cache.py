"""The cache of compiled models. Looking a model up imports neither SymPy, Jinja2 nor Cython.

`models/KEY.json` maps a model's text to its defaults and its module. `modules/NAME/` holds a
module, named after its Cython source, which has no defaults: new values never recompile.
"""

import hashlib
import json
import os
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from hopfgen import toolchain
from hopfgen.files import write_text
from hopfgen.layout import Source

CHECKSUM_FILE = "checksum"
# A machine that has no compiler, such as a worker on a shared cache, takes any compiler's module.
_ANY_COMPILER = "any compiler"
_RUNTIME = Path(__file__).parent


@dataclass(frozen=True)
class Entry:
    binary: Path
    source: Source


def cache_folder() -> Path:
    """Return HOPFGEN_CACHE_DIR if it is set, and else the user's cache folder."""
    chosen = os.environ.get("HOPFGEN_CACHE_DIR")
    return Path(chosen).expanduser().resolve() if chosen else user_cache_path("hopfgen")


def digest(*parts: str | bytes) -> str:
    hashes = (hashlib.sha256(p.encode() if isinstance(p, str) else p).digest() for p in parts)
    return hashlib.sha256(b"".join(hashes)).hexdigest()[:32]


def module_path(pyx: str) -> Path:
    """Return where the module compiled from `pyx` belongs."""
    name = f"hopfgen_{digest(pyx, _interface_digest(), toolchain.fingerprint())}"
    return _binary(name)


def is_intact(binary: Path) -> bool:
    """Whether a module is there and whole. Loading a truncated one would crash Python."""
    try:
        return (binary.parent / CHECKSUM_FILE).read_text() == digest(binary.read_bytes())
    except (OSError, ValueError):
        return False


def look_up(name: str, text: str) -> Entry | None:
    """Return the entry for the model with this name and TOML text, if it is built."""
    tools = toolchain.fingerprint() if toolchain.has_compiler() else _ANY_COMPILER
    try:
        record = json.loads(_record_path(name, text, tools).read_text())
        entry = Entry(_binary(record["module"]), Source.from_json(record["source"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return entry if is_intact(entry.binary) else None


def remember(name: str, text: str, entry: Entry) -> None:
    record = json.dumps({"module": entry.binary.parent.name, "source": entry.source.to_json()})
    for tools in (toolchain.fingerprint(), _ANY_COMPILER):
        path = _record_path(name, text, tools)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, record)


def _binary(name: str) -> Path:
    return cache_folder() / "modules" / name / f"{name}{sysconfig.get_config_var('EXT_SUFFIX')}"


def _record_path(name: str, text: str, tools: str) -> Path:
    key = digest(name, text, _generator_digest(), _interface_digest(), tools)
    return cache_folder() / "models" / f"{key}.json"


def _contents(files: Iterable[Path]) -> list[bytes]:
    return [path.read_bytes() for path in sorted(files)]


def _package_folder(name: str) -> Path:
    return Path(str(import_module(name).__file__)).parent


@cache
def _interface_digest() -> str:
    return digest(*_contents(_RUNTIME.rglob("*.pxd")))


@cache
def _generator_digest() -> str:
    shared = [_RUNTIME / f"{name}.py" for name in ("signatures", "layout", "limits", "names")]
    return digest(
        version("sympy"),
        *_contents(shared),
        *_contents(_package_folder("hopfgen.codegen").rglob("*.py")),
        *_contents(_package_folder("hopfgen.templates").rglob("*.j2")),
    )
