"""Branches of periodic orbits with their multipliers: time, growth with the mesh, accuracy."""

import json
import tracemalloc
from pathlib import Path

from timing import best_time, duration, show

import hopfgen

REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "orbits.json"
ORBITS = 50


def seis_branch(**mesh):
    """Take 50 steps from the Hopf point, which covers the branch down to about tau = 5."""
    result = hopfgen.load("seis").orbits("tau", (4.8, 6), step=0.025, max_orbits=ORBITS, **mesh)
    assert len(result.orbits) == ORBITS
    return result


def meshes():
    expected = json.loads(REFERENCE.read_text())[0]
    seis, base = hopfgen.load("seis"), None
    for label, mesh in (
        ("20 intervals of degree 4", {"intervals": 20, "degree": 4}),
        ("200 intervals of degree 4", {"intervals": 200, "degree": 4}),
        ("the default, adaptive mesh", {}),
    ):
        seconds = best_time(lambda mesh=mesh: seis_branch(**mesh))
        base = base or seconds
        show(f"{ORBITS} seis orbits with multipliers, {label}", duration(seconds))
        show("    as a multiple of the first", f"{seconds / base:.3g}")
        (orbit,) = seis.orbits("tau", expected["range"], at=expected["value"], **mesh).orbits
        period, multiplier = (
            abs(orbit.period / expected["period"] - 1),
            abs(orbit.multipliers[0] - expected["multipliers"][0]),
        )
        show("    period and multiplier against DDE-BifTool", f"{period:.0e}, {multiplier:.0e}")


def memory():
    tracemalloc.start()
    seis_branch(intervals=200, degree=4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    show("peak memory of arrays at 200 intervals", f"{peak / 1e6:.1f} MB")


def published_models():
    for name, vary, bounds in (
        ("seis", "tau", (4.8, 6)),
        ("seir_incidence", "tau", (3, 3.5)),
        ("seir_latent", "tau", (10, 30)),
        ("seir_logistic", "tau", (10, 60)),
        ("siqr", "tau1,tau2", (0.3, 0.66)),
    ):
        system = hopfgen.load(name)
        count = len(system.orbits(vary, bounds).orbits)
        seconds = best_time(lambda s=system, v=vary, b=bounds: s.orbits(v, b), least=2)
        show(f"{name}, {vary} from {bounds[0]} to {bounds[1]}: {count} orbits", duration(seconds))


if __name__ == "__main__":
    meshes()
    memory()
    published_models()
