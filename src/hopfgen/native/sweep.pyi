from hopfgen.arrays import RealArray
from hopfgen.native.selection import EquilibriumPicker
from hopfgen.sweeps.plan import Plan
from hopfgen.sweeps.rows import Rows

class SampleSolver:
    def __init__(self, plan: Plan, picker: EquilibriumPicker) -> None: ...
    def fill(self, values: RealArray, rows: Rows) -> None: ...
