from hopfgen.arrays import RealArray

LEAN: float

class MovingCharacteristic:
    rate: float
    def __init__(
        self, matrices: RealArray, changes: RealArray, lags: RealArray, lag_changes: RealArray
    ) -> None: ...
    def refine(self, guess: complex) -> tuple[complex, complex]: ...
    def survey(
        self, abscissa: float = 0
    ) -> tuple[int, list[tuple[complex, complex, int]], float] | None: ...
