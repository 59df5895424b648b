"""Every characteristic root in a half-plane, against tdcpy on the same matrices."""

import logging

import numpy as np
import tdcpy
from timing import best_time, compare, show

import hopfgen

# The left edges of the half-planes, for the last equilibrium of each model.
EDGES = {
    "seis": (-0.1, -0.5, -1.0),
    "seir_latent": (-0.005, -0.02),
    "seir_logistic": (-0.05, -0.3),
    "seir_incidence": (-0.1, -2.0),
    "siqr": (-0.5, -5.0, -9.0),
}


def race(name: str, edge: float) -> float:
    system = hopfgen.load(name)
    equilibrium = system.equilibria()[-1]
    present, delayed = system.evaluate.jacobians(equilibrium.state)
    lags = system.compiled.kernels.linearisation(equilibrium.point, system.values)[1]
    equation = tdcpy.RDDE(A=np.stack([present, *delayed], axis=2), hA=lags)

    ours, theirs = system.roots(equilibrium, edge), tdcpy.roots(equation, edge)[0]
    times = (
        best_time(lambda: system.roots(equilibrium, edge), 0.3),
        best_time(lambda: tdcpy.roots(equation, edge), 0.3),
    )
    compare(f"{name}, {len(ours)} roots right of {edge:g}", *times)
    others = [root for root in theirs if np.abs(ours - root).min() > 1e-6 * abs(root)]
    if others or len(theirs) != len(ours):
        matrices = system.evaluate.characteristic_matrix(equilibrium.state, others)[0]
        genuine = (np.linalg.cond(matrices) > 1e8).sum()
        show(
            "  tdcpy differs", f"{len(theirs)} values, {len(others)} new, {genuine} of those roots"
        )
    return times[1] / times[0]


def main() -> None:
    logging.disable(logging.WARNING)
    ratios = [race(name, edge) for name, edges in EDGES.items() for edge in edges]
    show("least and median ratio", f"{min(ratios):.3g} and {np.median(ratios):.3g}")


if __name__ == "__main__":
    main()
