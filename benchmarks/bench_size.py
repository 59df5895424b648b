"""Build and analysis time against the number of states, each model built from an empty cache."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import tomli_w
from timing import duration, show

import hopfgen

Result = TypeVar("Result")
Model = dict[str, object]


def staged_chain(states: int) -> Model:
    """SIRS with an infectious period in stages, and contacts that fall with reported cases."""
    stages = [f"I{k}" for k in range(1, states - 1)]
    rate = f"{len(stages)}*gamma"
    inflows = ["F", *(f"{rate}*{stage}" for stage in stages)]
    return {
        "infected": stages,
        "parameters": {"mu": 0.001, "beta": 6e-5, "gamma": 0.2, "xi": 0.02, "K": 50, "tau": 7},
        "define": {"I": " + ".join(stages), "F": "beta*S*I/(1 + I(t - tau)/K)"},
        "equations": {
            "S": "10 - F - mu*S + xi*R",
            **{s: f"{flow} - ({rate} + mu)*{s}" for s, flow in zip(stages, inflows, strict=False)},
            "R": f"{inflows[-1]} - (xi + mu)*R",
        },
        "history": {"S": 3000, **dict.fromkeys(stages, 10), "R": 5000},
    }


def coupled_patches(states: int) -> Model:
    """Unequal SIS patches on a ring, each infected by its neighbours too, with delayed recovery."""
    count = states // 2
    model: dict[str, dict[str, object]] = {
        "parameters": {"mu": 0.02, "delta": 0.05, "beta": 1e-3, "c": 0.1, "gamma": 0.3, "tau": 2},
        "equations": {},
        "history": {},
    }
    for k in range(count):
        force = f"beta*S{k}*(I{k} + c*(I{(k - 1) % count} + I{(k + 1) % count}))"
        model["parameters"][f"A{k}"] = 20 + 10 * k / count
        model["equations"][f"S{k}"] = f"A{k} - {force} - mu*S{k} + gamma*I{k}(t - tau)"
        model["equations"][f"I{k}"] = f"{force} - (mu + delta)*I{k} - gamma*I{k}(t - tau)"
        model["history"] |= {f"S{k}": 400, f"I{k}": 100}
    return {"infected": [f"I{k}" for k in range(count)], **model}


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def measure(path: Path) -> None:
    system, building = timed(lambda: hopfgen.load(path))
    analysis, analysing = timed(system.analyze)
    count = 2000 if analysis.equilibrium_method == "elimination" else 2
    betas = system.parameters["beta"] * np.linspace(0.9, 1.1, count)
    result, sweeping = timed(lambda: system.sweep(grid={"beta": betas}, threads=1))
    assert analysis.hopf
    assert result.counts() == {"ok": count}
    show(
        f"{path.stem}, {len(system.states)} states ({analysis.equilibrium_method})",
        f"build {duration(building)}, analyze {duration(analysing)}, "
        f"sweep {duration(sweeping / count)} a sample",
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"HOPFGEN_CACHE_DIR": folder, "CCACHE_DISABLE": "1"}
        for make in (staged_chain, coupled_patches):
            for states in (4, 10, 40):
                path = Path(folder) / f"{make.__name__}.toml"
                path.write_text(tomli_w.dumps(make(states)))
                measure(path)


if __name__ == "__main__":
    main()
