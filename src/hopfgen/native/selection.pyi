from hopfgen.arrays import RealArray
from hopfgen.compiled import CompiledModel

class EquilibriumPicker:
    def __init__(
        self, compiled: CompiledModel, wanted: str | int | None, starts: RealArray
    ) -> None: ...
    def choose(self, points: list[RealArray], p: RealArray) -> RealArray | None: ...
