"""R0, the equilibrium and its first Hopf point, over a grid or a table of parameter samples."""

from hopfgen.sweeps.result import Sweep
from hopfgen.sweeps.running import sweep

__all__ = ["Sweep", "sweep"]
