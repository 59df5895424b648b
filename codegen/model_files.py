"""Read a model from a .toml or .py file, and write one as TOML."""

import re
import sys
import traceback
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

import sympy as sp
import tomli_w

from hopfgen import limits
from hopfgen.codegen import numbers, symbols
from hopfgen.codegen.checks import located
from hopfgen.codegen.equations import Equations
from hopfgen.codegen.loose_toml import parse_toml
from hopfgen.codegen.model import Jump, Model
from hopfgen.codegen.text import to_text
from hopfgen.codegen.tokens import pointing_at
from hopfgen.errors import HopfgenError, InputError, OutOfScopeError
from hopfgen.files import read_text
from hopfgen.names import resolve_name, unknown_name

FORMAT = 1

_MODULE = "hopfgen_model"
# How an error shows that one of SymPy's own names was used for a state.
_SYMPY_NAMES = {"I": "ImaginaryUnit", "E": "Exp1", "Q": "AssumptionKeys", "S": "SingletonRegistry"}
_TABLES = ("parameters", "define", "equations", "history", "initial", "new_infections")
_ENTRY_TYPES: dict[str, tuple[type, str]] = {
    "format": (int, "a whole number"),
    "name": (str, "text in quotes"),
    "description": (str, "text in quotes"),
    "nonnegative": (bool, "true or false"),
    "infected": (list, 'a list of names, such as ["E", "I"]'),
    "functions": (list, 'a list of names, such as ["f"]'),
    "jumps": (list, "a list of tables, each headed [[jumps]]"),
    **{table: (dict, f"a table headed [{table}]") for table in _TABLES},
}
_OUT_OF_SCOPE = {
    **dict.fromkeys(("order", "orders", "fractional", "fractional_order"), symbols.FRACTIONAL),
    **dict.fromkeys(("space", "domain", "diffusion", "boundary"), symbols.SPATIAL),
}


def read_model(path: Path) -> Model:
    """Return the model in a .toml or .py file."""
    text = read_text(path, max_bytes=limits.MODEL_FILE_BYTES)
    is_python = path.suffix.lower() == ".py"
    with located(str(path)):
        return _run_python(path, text) if is_python else from_toml(text, path.stem)


def from_toml(text: str, name: str = "model") -> Model:
    """Return the model that a TOML text describes."""
    entries = parse_toml(text)
    version = entries.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"format {version!r} is not known to this hopfgen, which reads {FORMAT}.")
    for key, value in entries.items():
        _check_entry(key, value)
    jumps = [_jump(entry) for entry in entries.pop("jumps", [])]
    equations = _by_state(entries.pop("equations", {}), entries.get("history", {}))
    return Model(equations, **{"name": name, **entries}, jumps=jumps)


def to_toml(model: Model, values: Mapping[str, float] | None = None) -> str:
    """Return the text form of `model`.

    `values` replaces defaults: those of parameters, and numbers such as history.S.
    """
    written, values = model.written, values or {}
    declared = [*model.parameters, *model.states, *written.definitions, *model.functions]

    def entry(value: sp.Expr) -> str | float:
        if value.is_Rational and numbers.exact(float(value)) == value:
            return float(value)
        return to_text(value, declared)

    def table(section: Mapping[str, sp.Expr], prefix: str = "") -> dict[str, str | float]:
        replaced = {n: values[prefix + n] for n in section if prefix and prefix + n in values}
        return {name: entry(value) for name, value in section.items()} | replaced

    def jump_table(jump: Jump) -> dict[str, Any]:
        times = {"at": jump.at, "every": jump.every, "until": jump.until}
        return table({k: v for k, v in times.items() if v is not None}) | {"set": table(jump.set)}

    document = {
        "format": FORMAT,
        "description": model.description,
        "infected": list(model.infected),
        "nonnegative": model.nonnegative,
        "functions": list(model.functions),
        "parameters": {name: values.get(name, value) for name, value in model.parameters.items()},
        "define": table(written.definitions),
        "equations": table(written.equations),
        "history": table(written.history, "history."),
        "initial": table(written.initial, "initial."),
        "new_infections": table(written.new_infections),
        "jumps": [jump_table(jump) for jump in written.jumps],
    }
    return tomli_w.dumps({key: value for key, value in document.items() if value or value is False})


def with_values(model: Model, values: Mapping[str, float]) -> Model:
    """Return `model` with other defaults, without compiling it."""
    if not values:
        return model
    known = [value.name for value in Equations(model).values]
    resolved = {resolve_name(name, known, "parameter"): value for name, value in values.items()}
    return from_toml(to_toml(model, resolved), model.name)


def with_initial(model: Model, values: Mapping[str, float]) -> Model:
    """Return `model` with these states starting from `values` at t = 0, whatever their history."""
    document = parse_toml(to_toml(model))
    document["initial"] = {**document.get("initial", {}), **values}
    return from_toml(tomli_w.dumps(document), model.name)


def _check_entry(key: str, value: Any) -> None:
    if key in _OUT_OF_SCOPE:
        raise OutOfScopeError(f"{key}: {_OUT_OF_SCOPE[key]}")
    if key not in _ENTRY_TYPES:
        raise InputError(unknown_name(key, _ENTRY_TYPES, "entry"))
    kind, wording = _ENTRY_TYPES[key]
    if not isinstance(value, kind):
        raise InputError(f"{key} must be {wording}.")
    for name, item in value.items() if isinstance(value, dict) else ():
        if name in _ENTRY_TYPES and isinstance(item, (list, bool)):
            raise InputError(f"{name} stands under [{key}]; move it above the first table.")


def _by_state(equations: Mapping[str, Any], history: Mapping[str, Any]) -> dict[str, Any]:
    named = {}
    for key, value in equations.items():
        name = key if key in history else _state_name(key)
        if name in named:
            raise InputError(f"there are two equations for {name}.")
        named[name] = value
    return named


def _state_name(key: str) -> str:
    """Accept S', dS/dt and S(t) as the key of an equation."""
    if re.match(r"[cC]?D_?\w*\s*(\^|\*\*)", key):
        raise OutOfScopeError(f"{key}: {symbols.FRACTIONAL}")
    if re.fullmatch(r"\w+\(.*,.*\)", key):
        raise OutOfScopeError(f"{key}: {symbols.SPATIAL}")
    match = re.fullmatch(r"d(\w+)/dt|(\w+)'?(?:\(t\))?", key.strip())
    return match[1] or match[2] if match else key


def _jump(entry: Any) -> Jump:
    if not isinstance(entry, dict) or not {"at", "set"} <= entry.keys():
        raise InputError("each [[jumps]] table needs a time `at` and new values under `set`.")
    for key in entry.keys() - {"at", "set", "every", "until"}:
        raise InputError(unknown_name(key, ("at", "set", "every", "until"), "entry of a jump"))
    return Jump(**entry)


def _namespace_of(path: Path, text: str) -> dict[str, Any]:
    # runpy would decode the file again, and knows neither UTF-16 nor unnamed code pages.
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = str(path)
    exec(compile(text, path, "exec"), vars(module))  # noqa: S102
    return dict(vars(module))


def _sympy_name_hint(error: str, text: str) -> str:
    """Explain what `from sympy import *` does to the usual names of an epidemic model."""
    if not re.search(r"from\s+sympy\s+import", text):
        return ""
    for name, trace in _SYMPY_NAMES.items():
        if trace in error:
            return f'. SymPy has its own {name}; declare yours first: {name} = Function("{name}").'
    if "FunctionClass" in error:
        return '. SymPy has its own beta and gamma; declare yours first: beta = Symbol("beta").'
    return ""


def _run_python(path: Path, text: str) -> Model:
    """Run a Python file, as `python FILE` would, and return the Model that it makes."""
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        with redirect_stdout(sys.stderr):  # stdout may be promised to --json
            namespace = _namespace_of(path, text)
            if callable(namespace.get("model")):
                namespace["model"] = namespace["model"]()
    except HopfgenError:
        raise
    except SyntaxError as error:
        complaint = f"syntax error on line {error.lineno}: {error.msg}."
        raise InputError(
            pointing_at(error.text or "", (error.offset or 1) - 1, complaint)
        ) from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == str(path)]
        complaint = f"{''.join(lines[-1:])}{type(error).__name__}: {error}"
        raise InputError(complaint + _sympy_name_hint(str(error), text)) from None
    finally:
        sys.path.remove(folder)
        sys.modules.pop(_MODULE, None)
    models = {id(value): value for value in namespace.values() if isinstance(value, Model)}
    model = namespace.get("model", next(iter(models.values())) if len(models) == 1 else None)
    if not isinstance(model, Model):
        raise InputError("assign one hopfgen.Model to a variable named `model`.")
    if model.name == "model":
        model.name = path.stem
    return model
