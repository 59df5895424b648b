"""Find the compiled module of a model, building it on a cache miss."""

import importlib
import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

from hopfgen import cache, limits
from hopfgen.compiled import REBUILD, CompiledModel
from hopfgen.errors import BuildError, InputError
from hopfgen.files import PathLike, read_text
from hopfgen.generated import BUNDLED
from hopfgen.layout import Source
from hopfgen.names import unknown_name
from hopfgen.system import System

if TYPE_CHECKING:
    from hopfgen.codegen.model import Model

ModelLike: TypeAlias = "PathLike | Model | ModuleType | System"

_modules: dict[Path, ModuleType] = {}
_restored: dict[Source, CompiledModel] = {}


def load(model: ModelLike) -> System:
    """Return a compiled model at its default parameters.

    `model` is a bundled name, the path of a .toml or .py file, a `hopfgen.Model`, or a module
    from `hopfgen build --out` (imported, or as a path). A new model is compiled once, and cached.
    """
    if isinstance(model, System):
        return model
    if isinstance(model, ModuleType):
        return System(CompiledModel(model))
    if not isinstance(model, (str, os.PathLike)):
        return System(_from_model(load_model(model)))
    if model in BUNDLED:
        return System(CompiledModel(_import_bundled(str(model))))
    path = _model_path(model)
    if _is_binary(path):
        return System(CompiledModel(_import_binary(path)))
    if path.suffix.lower() == ".py":
        return System(_from_model(load_model(path)))
    text = read_text(path, max_bytes=limits.MODEL_FILE_BYTES)
    return System(_from_text(path.stem, text, place=str(path)))


def load_model(model: ModelLike) -> "Model":
    """Return the SymPy form of anything that `load` accepts, without compiling it."""
    from hopfgen.codegen.model import Model
    from hopfgen.codegen.model_files import read_model
    from hopfgen.codegen.models import bundled_model

    if isinstance(model, Model):
        return model
    if isinstance(model, (System, ModuleType)):
        return load(model).model
    if not isinstance(model, (str, os.PathLike)):
        raise InputError(f"expected a model's name, path or Model, not a {type(model).__name__}.")
    if model in BUNDLED:
        return bundled_model(str(model))
    path = _model_path(model)
    return load(path).model if _is_binary(path) else read_model(path)


def restore(module_name: str, source: Source) -> CompiledModel:
    """Find a pickled System's module in this process, or build it here."""
    if source not in _restored:
        try:
            compiled = CompiledModel(importlib.import_module(module_name))
        except (ImportError, BuildError):
            compiled = None
        if compiled is None or compiled.source != source:
            compiled = _from_text(source.name, source.toml, place=source.name)
        _restored[source] = compiled
    return _restored[source]


def _model_path(model: PathLike) -> Path:
    path = Path(model).expanduser()
    if path.is_file() or path.is_fifo():
        return path
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a .toml or .py model file.")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"the model file {path} does not exist.")
    nearby = [file.name for file in Path().glob("*.toml")]
    raise InputError(unknown_name(str(model), [*BUNDLED, *nearby], "model"))


def _is_binary(path: Path) -> bool:
    return path.name.endswith(tuple(EXTENSION_SUFFIXES))


def _from_model(model: "Model") -> CompiledModel:
    from hopfgen.codegen.model_files import to_toml

    return _from_text(model.name, to_toml(model), place=model.name)


def _from_text(name: str, text: str, place: str) -> CompiledModel:
    entry = cache.look_up(name, text)
    if entry is None:
        from hopfgen.codegen.building import build_into_cache

        entry = build_into_cache(name, text, place)
    return CompiledModel(_import_binary(entry.binary), entry.source)


def _import_bundled(name: str) -> ModuleType:
    try:
        return importlib.import_module(f"hopfgen.generated.{name}")
    except (ImportError, TypeError) as error:
        raise BuildError(f"cannot load the compiled model {name} ({error}). {REBUILD}") from None


def _import_binary(path: Path) -> ModuleType:
    path = path.resolve()
    if path not in _modules:
        name = path.name.split(".")[0]
        spec = spec_from_file_location(name, path)
        assert spec is not None
        assert spec.loader is not None
        imported = sys.modules.get(name)
        try:
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
        except (ImportError, TypeError) as error:
            raise BuildError(
                f"cannot load the compiled model {path} ({error}). {REBUILD}"
            ) from None
        finally:
            # Cython registers the module by name, where it would shadow a different one.
            sys.modules.pop(name, None)
            if imported is not None:
                sys.modules[name] = imported
        _modules[path] = module
    return _modules[path]
