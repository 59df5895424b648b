from typing import Any

from numpy.typing import ArrayLike

class Kernel:
    inputs: tuple[tuple[str, tuple[int, ...], bool], ...]
    outputs: tuple[tuple[str, tuple[int, ...], bool], ...]
    def __init__(
        self,
        capsule: object,
        inputs: tuple[tuple[str, tuple[int, ...], bool], ...],
        outputs: tuple[tuple[str, tuple[int, ...], bool], ...],
    ) -> None: ...
    def __call__(self, *values: ArrayLike) -> Any: ...
    def named(self, *values: ArrayLike) -> dict[str, Any]: ...
