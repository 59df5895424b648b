"""Run every benchmark, or those named: python benchmarks/run.py [NAME ...]"""

import subprocess
import sys
from pathlib import Path


def main() -> int:
    scripts = {p.stem.removeprefix("bench_"): p for p in Path(__file__).parent.glob("bench_*.py")}
    names = sys.argv[1:] or sorted(scripts)
    if not set(names) <= set(scripts):
        sys.exit(f"choose from {', '.join(sorted(scripts))}")
    failures = 0
    for name in names:
        print(name, flush=True)
        failures += subprocess.run([sys.executable, scripts[name]], check=False).returncode != 0
    return failures


if __name__ == "__main__":
    sys.exit(main())
