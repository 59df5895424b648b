"""The processor time of `derive`, for the bundled models and as a model grows."""

import time

from sympy.core.cache import clear_cache
from timing import duration, show

import hopfgen
from hopfgen.codegen import algebra
from hopfgen.generated import BUNDLED


def cold_time(model: object) -> tuple[float, float, int]:
    """Return the processor time to derive and to typeset, and the number of steps."""
    clear_cache()
    algebra.factored.cache_clear()
    start = time.process_time()
    exposition = hopfgen.derive(model)
    derived = time.process_time()
    exposition.latex()
    return derived - start, time.process_time() - derived, len(exposition.steps)


def ring(size: int) -> hopfgen.Model:
    equations = {f"x{k}": f"a*tanh(x{(k - 1) % size}(t - tau)) - x{k}" for k in range(size)}
    return hopfgen.Model(equations, {"a": -1.2, "tau": 1}, dict.fromkeys(equations, 1))


def main() -> None:
    print("derive, with empty caches")
    models = {name: name for name in BUNDLED} | {f"a ring of {n}": ring(n) for n in (5, 10, 20, 40)}
    for name, model in models.items():
        deriving, typesetting, steps = cold_time(model)
        show(
            f"{name}, {steps} steps", f"{duration(deriving)}, and {duration(typesetting)} for LaTeX"
        )


if __name__ == "__main__":
    main()
