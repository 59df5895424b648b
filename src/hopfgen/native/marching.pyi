from hopfgen.arrays import IndexArray, RealArray

class March:
    def __init__(
        self,
        rows: IndexArray,
        columns: IndexArray,
        entries: RealArray,
        known: int,
        size: int,
        block: int,
    ) -> None: ...
    def solve(self, given: RealArray) -> RealArray: ...
