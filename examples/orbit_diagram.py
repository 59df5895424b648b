"""Draw the bifurcation diagram of docs/orbits.md: python examples/orbit_diagram.py [FILE]"""

import sys
from pathlib import Path

import hopfgen

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "orbits.png"

if __name__ == "__main__":
    result = hopfgen.load("siqr").orbits("tau1,tau2", (0.38, 0.72), step=0.05)
    print(result)
    result.plot("I").savefig(sys.argv[1] if sys.argv[1:] else PICTURE, dpi=100)
