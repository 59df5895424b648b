"""Sweeps: a million samples, the cost of each kind of model, and the same work through lambdify."""

import time
import tracemalloc
from pathlib import Path

import numpy as np
from lambdified import PARAMETERS, WithMatrices, WrittenOut
from timing import best_time, compare, duration, show

import hopfgen
from hopfgen.arrays import RealArray

MODELS = Path(__file__).parent.parent / "tests" / "models"
# What sets the cost, the model, the options, and the number of samples.
KINDS = [
    ("one delay", "seir_latent", {}, 20_000),
    ("with all elasticities", "seis", {"elasticities": True}, 20_000),
    ("a second delay fixed", "siqr", {"vary": "tau1"}, 5_000),
    ("two delays tied", "siqr", {"vary": "tau1,tau2"}, 5_000),
    ("ten states", MODELS / "sweep_stages.toml", {}, 5_000),
    ("not rational", MODELS / "mackey_glass.toml", {}, 100),
    ("a delay in a coefficient", MODELS / "survival.toml", {"range": (0, 2)}, 4),
]


def draws(system: hopfgen.System, count: int) -> dict[str, RealArray]:
    """Return samples in which every parameter is within a fifth of its default."""
    generator = np.random.default_rng(0)
    return {name: v * generator.uniform(0.8, 1.2, count) for name, v in system.parameters.items()}


def scaling(seis: hopfgen.System) -> None:
    for count, threads in [(10**4, None), (10**5, None), (10**6, None), (10**6, 1)]:
        samples, start = draws(seis, count), time.perf_counter()
        result = seis.sweep(samples, threads=threads)
        seconds = time.perf_counter() - start
        assert np.isfinite(result.l1).all()
        cores = "one core" if threads else "all cores"
        show(
            f"{count:,} seis samples, {cores}",
            f"{duration(seconds)}, {duration(seconds / count)} each",
        )
    samples = draws(seis, 10**5)
    tracemalloc.start()
    seis.sweep(samples)
    show("peak memory for each sample", f"{tracemalloc.get_traced_memory()[1] / 10**5:.0f} bytes")
    tracemalloc.stop()


def against_lambdify(seis: hopfgen.System, count: int = 50_000, singly: int = 500) -> None:
    samples, usual, formulas = draws(seis, count), WithMatrices(), WrittenOut()
    columns = [samples[symbol.name] for symbol in PARAMETERS]
    points = np.transpose(columns)[:singly].tolist()
    result = seis.sweep(samples)
    np.testing.assert_allclose(formulas(columns), (result.critical, result.l1), rtol=1e-7)
    np.testing.assert_allclose(usual(points[0]), (result.critical[0], result.l1[0]), rtol=1e-7)

    ours = best_time(lambda: seis.sweep(samples, threads=1), 2) / count
    for manner, work, done in [
        ("matrices, point by point", lambda: list(map(usual, points)), singly),
        ("scalar formulas, point by point", lambda: list(map(formulas, points)), singly),
        ("scalar formulas, on whole arrays", lambda: formulas(columns), count),
    ]:
        compare(f"a row on one core, against lambdified {manner}", ours, best_time(work, 2) / done)
    analysed = best_time(lambda: seis.analyze("tau", (0, 10)))
    compare("a row on one core, against analyze", ours, analysed)


def kinds_of_model() -> None:
    for kind, model, options, count in KINDS:
        system = hopfgen.load(model)
        samples, start = draws(system, count), time.perf_counter()
        system.sweep(samples, threads=1, **options)
        each = (time.perf_counter() - start) / count
        show(f"a sample of {system.name} ({kind}), one core", duration(each))


def main() -> None:
    seis = hopfgen.load("seis")
    seis.sweep(draws(seis, 10))
    scaling(seis)
    against_lambdify(seis)
    kinds_of_model()


if __name__ == "__main__":
    main()
