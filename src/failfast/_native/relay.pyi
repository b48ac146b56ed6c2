import numpy as np
from numpy.typing import NDArray

from failfast.core import Floats, Ints, Packed

def instruction_sets() -> list[str]: ...

class Settings:
    def __init__(
        self,
        gamma0: float,
        gamma_low: float,
        gamma_high: float,
        first_iterations: int,
        leg_iterations: int,
        legs: int,
        solutions: int,
        seed: int,
        scaling: float = 1,
    ) -> None: ...

class _Decoder:
    def __init__(
        self,
        rows: int,
        indptr: Ints,
        indices: Ints,
        weights: Floats,
        settings: Settings,
        instruction_set: str,
        /,
    ) -> None: ...
    def decode(
        self,
        syndromes: Packed,
        weights: Floats | None = None,
        patience: int | None = None,
        grows: bool = False,
    ) -> tuple[Ints, Ints, NDArray[np.uint8], NDArray[np.uint8], Ints]: ...
    def strengths(self, leg: int, /) -> Floats: ...
    @property
    def lanes_used(self) -> float: ...

class Int16(_Decoder): ...
class Float32(_Decoder): ...

class BpOsd:
    def __init__(
        self,
        rows: int,
        indptr: Ints,
        indices: Ints,
        probabilities: Floats,
        iterations: int,
        scaling: float,
        order: int,
        instruction_set: str,
        /,
    ) -> None: ...
    def decode(self, syndromes: Packed, /) -> tuple[Ints, Ints]: ...
