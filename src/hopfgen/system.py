"""A compiled model with values for its parameters: the object that every analysis starts from."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from hopfgen.arrays import ComplexArray, RealArray
from hopfgen.compiled import CompiledModel
from hopfgen.errors import HopfgenWarning, InputError
from hopfgen.evaluators import Evaluators
from hopfgen.layout import Source
from hopfgen.validation import finite_number

if TYPE_CHECKING:
    from hopfgen import charts, fitting, simulation, sweeps
    from hopfgen.codegen.model import Model
    from hopfgen.orbits import continue_orbits
    from hopfgen.stability.analysis import Analysis, Equilibrium
    from hopfgen.stability.hopf import HopfPoint

Range = tuple[float, float]
Names = str | Sequence[str]


class _LazyMethod:
    """Stands in for a function of a System until first use, then becomes that function."""

    def __init__(self, module: str, function: str) -> None:
        self._module, self._function = module, function

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> Any:
        function = getattr(import_module(self._module), self._function)
        setattr(owner, self._name, function)
        return function.__get__(instance, owner)


class System:
    """A compiled model at given parameter values. Immutable, cheap to vary, and picklable.

    Get one from `hopfgen.load`. Each method imports its numerics on first use, which keeps
    start-up short.
    """

    __slots__ = ("compiled", "values")
    compiled: CompiledModel
    # The parameters, then numbers such as history.S: the vector p of the kernels.
    values: RealArray

    def __init__(self, compiled: CompiledModel, values: RealArray | None = None) -> None:
        values = np.array(compiled.source.values if values is None else values, float)
        values.flags.writeable = False
        object.__setattr__(self, "compiled", compiled)
        object.__setattr__(self, "values", values)

    @property
    def name(self) -> str:
        return self.compiled.source.name

    @property
    def description(self) -> str:
        return self.compiled.source.description

    @property
    def states(self) -> tuple[str, ...]:
        return self.compiled.layout.states

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.compiled.layout.parameters, self.values.tolist(), strict=False))

    @property
    def lags(self) -> tuple[str, ...]:
        """The distinct delays in the equations, as text."""
        return self.compiled.layout.lags

    @property
    def evaluate(self) -> Evaluators:
        """The generated formulas: `system.evaluate.rhs(state)`, `.jacobians(state)` and more."""
        return Evaluators(self.compiled, self.values)

    @property
    def model(self) -> "Model":
        """The model in SymPy, with the present values as its defaults."""
        from hopfgen.codegen.model_files import from_toml

        return from_toml(self.to_toml(), self.name)

    def to_toml(self) -> str:
        """Return the text of a model file with the present values."""
        source = self.compiled.source
        if tuple(self.values) == source.values:
            return source.toml
        from hopfgen.codegen.model_files import from_toml, to_toml

        values = dict(zip(self.compiled.layout.values, self.values.tolist(), strict=True))
        return to_toml(from_toml(source.toml), values)

    def with_parameters(
        self, values: Mapping[str, float] | None = None, /, **named: float
    ) -> "System":
        """Return the same model with other values. Names such as lambda go in the mapping."""
        changed = self.values.copy()
        for name, value in {**(values or {}), **named}.items():
            changed[self.compiled.value_index(str(name))] = finite_number(value, str(name))
        self._check_lags(changed)
        return System(self.compiled, changed)

    def analyze(self, vary: Names | None = None, range: Range | None = None) -> "Analysis":
        """Return R0, the equilibria, and how their stability changes with `vary`.

        By default `vary` is the model's first delay, and `range` shows its first crossing.
        """
        from hopfgen.stability.analysis import analyze

        return analyze(self, vary, range)

    def equilibria(self) -> "list[Equilibrium]":
        """Return the equilibria with their stability, the disease-free ones first."""
        from hopfgen.stability.analysis import classified_equilibria

        found, remarks = classified_equilibria(self)
        warn(remarks)
        return found

    def r0(self) -> float | None:
        """Return the next-generation R0, or None where the model does not define one."""
        from hopfgen.stability.r0 import reproduction_number

        value, remarks = reproduction_number(self)
        warn(remarks)
        return value

    def roots(
        self, equilibrium: "Equilibrium | Mapping[str, float]", right_of: float | None = None
    ) -> ComplexArray:
        """Return every characteristic root with real part above `right_of`, rightmost first.

        By default that takes in the unstable roots and the leading stable ones.
        """
        from hopfgen.stability.analysis import roots_at

        return roots_at(self, equilibrium, right_of)

    def hopf(self, vary: Names | None = None, range: Range | None = None) -> "list[HopfPoint]":
        """Return the Hopf points of all equilibria, by rising value of `vary`."""
        from hopfgen.stability.analysis import scan_parameter

        scan = scan_parameter(self, vary, range)
        warn(scan.warnings)
        return scan.hopf

    if TYPE_CHECKING:
        simulate = simulation.simulate
        ensemble = simulation.ensemble
        chart = charts.chart
        sweep = sweeps.sweep
        orbits = continue_orbits
        fit = fitting.fit
    else:
        simulate = _LazyMethod("hopfgen.simulation", "simulate")
        ensemble = _LazyMethod("hopfgen.simulation", "ensemble")
        chart = _LazyMethod("hopfgen.charts", "chart")
        sweep = _LazyMethod("hopfgen.sweeps", "sweep")
        orbits = _LazyMethod("hopfgen.orbits", "continue_orbits")
        fit = _LazyMethod("hopfgen.fitting", "fit")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a System is immutable; use with_parameters.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.compiled.module.__name__, self.compiled.source, self.values)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"<System {self.name}: states {', '.join(self.states)}; {values}>"

    def _identity(self) -> tuple[Source, bytes]:
        return self.compiled.source, self.values.tobytes()

    def _check_lags(self, values: RealArray) -> None:
        layout = self.compiled.layout
        state = np.zeros((len(layout.lags) + 1, len(layout.states)))
        lags = self.compiled.kernels.lags(0.0, state, values)[1:].tolist()
        for text, kind, lag in zip(layout.lags, layout.lag_kinds, lags, strict=True):
            if kind == "constant" and not 0 <= lag < math.inf:
                fault = "negative, which looks into the future" if lag < 0 else "not finite"
                raise InputError(f"the delay {text} = {lag:g} is {fault}; it must be zero or more.")
        if layout.gamma_means:
            means = self.compiled.kernels.gamma_means(values).tolist()
            for text, mean in zip(layout.gamma_means, means, strict=True):
                if not 0 < mean < math.inf:
                    raise InputError(f"the mean delay {text} = {mean:g} must be positive.")


def warn(remarks: Iterable[str]) -> None:
    """Raise remarks as warnings, for results that have no place to carry them."""
    for remark in remarks:
        warnings.warn(remark, HopfgenWarning, stacklevel=3)


def _restore(module_name: str, source: Source, values: RealArray) -> System:
    from hopfgen.loader import restore

    return System(restore(module_name, source), values)
