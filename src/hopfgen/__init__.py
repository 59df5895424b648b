"""Hopf bifurcation analysis and simulation of delay equations, generated from SymPy.

    system = hopfgen.load("seis")
    system.hopf("tau", (0, 30))
    system.simulate(1000)

Names that need SymPy, such as `Model`, are imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hopfgen.errors import (
    BuildError,
    ComputationError,
    HopfgenError,
    HopfgenWarning,
    InputError,
    OutOfScopeError,
)
from hopfgen.loader import load
from hopfgen.system import System

if TYPE_CHECKING:
    from hopfgen.codegen.chains import gamma_delay
    from hopfgen.codegen.exposition import derive
    from hopfgen.codegen.model import Jump, Model
    from hopfgen.codegen.verification import verify
    from hopfgen.papers import reproduce
    from hopfgen.reporting import report
    from hopfgen.simulation import Crossing, Peak

__all__ = [
    "BuildError",
    "ComputationError",
    "Crossing",
    "HopfgenError",
    "HopfgenWarning",
    "InputError",
    "Jump",
    "Model",
    "OutOfScopeError",
    "Peak",
    "System",
    "derive",
    "gamma_delay",
    "load",
    "report",
    "reproduce",
    "verify",
]

_LAZY = {
    "Jump": "hopfgen.codegen.model",
    "Model": "hopfgen.codegen.model",
    "gamma_delay": "hopfgen.codegen.chains",
    "derive": "hopfgen.codegen.exposition",
    "verify": "hopfgen.codegen.verification",
    "report": "hopfgen.reporting",
    "reproduce": "hopfgen.papers",
    "Crossing": "hopfgen.simulation",
    "Peak": "hopfgen.simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'hopfgen' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
