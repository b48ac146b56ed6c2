import numpy as np
from numpy.typing import NDArray

from failfast.core import Bools, Floats, Ints, Packed

class Graph:
    def __init__(
        self, nodes: Ints, ends: Ints, weights: Floats, is_far: Bools, tabulates: bool, /
    ) -> None: ...
    def match(
        self, syndromes: Packed, shots: Ints, edges: Ints, weights: Floats, /
    ) -> tuple[NDArray[np.uint8], Floats]: ...
