from collections.abc import Callable
from types import ModuleType

from hopfgen.arrays import RealArray
from hopfgen.layout import Layout
from hopfgen.native.solver.exchange import Outcome, Past
from hopfgen.simulation.settings import Settings

METHODS: dict[str, int]

class Program:
    def __init__(self, module: ModuleType, layout: Layout) -> None: ...

class Job:
    def __init__(self, program: Program, settings: Settings) -> None: ...
    def solve(
        self,
        start: float,
        members: list[tuple[RealArray, Past]],
        poll: Callable[[float], object] | None = None,
        keeps_past: bool = True,
    ) -> list[Outcome]: ...
