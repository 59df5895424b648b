"""Measuring and reporting, shared by the benchmarks."""

import time
from collections.abc import Callable


def best_time(work: Callable[[], object], budget: float = 0.5, least: int = 3) -> float:
    """Return the shortest wall time of `work`, over at least `least` runs and `budget` seconds."""
    times: list[float] = []
    while len(times) < least or sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def show(what: str, figure: str) -> None:
    print(f"  {what:<72} {figure}", flush=True)


def compare(what: str, ours: float, theirs: float) -> None:
    show(what, f"{duration(ours)} against {duration(theirs)}: {theirs / ours:.3g} times faster")
