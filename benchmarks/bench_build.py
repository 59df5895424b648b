"""A new four-state model from text to answer, and the same command once it is cached."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import best_time, compare, duration, show

import hopfgen


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "new.toml")
        model.write_text(hopfgen.load("seir_logistic").to_toml())
        environment = os.environ | {"HOPFGEN_CACHE_DIR": scratch, "CCACHE_DISABLE": "1"}

        def command(name: str) -> str:
            arguments = [sys.executable, "-X", "importtime", "-m", "hopfgen", name, str(model)]
            done = subprocess.run(arguments, env=environment, capture_output=True, check=True)
            return done.stderr.decode()

        cold = best_time(lambda: command("build"), budget=0, least=1)
        show("derive and compile a four-state model", duration(cold))
        cached = best_time(lambda: command("analyze"))
        compare("cached `analyze`, whole process, against that build", cached, cold)
        show("it imports SymPy", "yes" if " sympy\n" in command("analyze") else "no")
        model.write_text(model.read_text().replace("beta = 7.29", "beta = 7.3"))
        edited = best_time(lambda: command("build"), budget=0, least=1)
        compare("after editing a value in the file, against that build", edited, cold)


if __name__ == "__main__":
    main()
