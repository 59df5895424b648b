"""How long `verify` and `report` take for the five published models."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import best_time, duration, show

import hopfgen
from hopfgen.generated import BUNDLED

AIM_SECONDS = 30


def command_time(*arguments: str) -> float:
    """Time a whole command once, start-up included."""
    command = [sys.executable, "-m", "hopfgen", *arguments]
    run = partial(subprocess.run, command, check=True, capture_output=True)
    return best_time(run, budget=0, least=1)


def main() -> None:
    for name in BUNDLED:
        seconds = command_time("verify", name)
        share = f"{seconds / AIM_SECONDS:.0%} of the aim of {AIM_SECONDS} s"
        show(f"hopfgen verify {name}", f"{duration(seconds)}, {share}")

    claim = partial(hopfgen.verify, hopfgen.load("seis"), claims="beta2 = 2*re(c1)")
    show("a claim about seis's normal form, at 17 parameter sets", duration(best_time(claim)))

    with tempfile.TemporaryDirectory() as folder:
        for name in BUNDLED:
            page = Path(folder, f"{name}.html")
            seconds = command_time("report", name, "-o", str(page))
            show(
                f"hopfgen report {name}", f"{duration(seconds)}, {page.stat().st_size / 1e6:.2f} MB"
            )


if __name__ == "__main__":
    main()
