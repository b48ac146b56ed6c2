from failfast.core import Floats, Ints, Packed

class Table:
    def __init__(
        self, rows: int, indptr: Ints, indices: Ints, weights: Floats, depth: int, /
    ) -> None: ...
    def explain(self, syndromes: Packed, /) -> tuple[Floats, Ints, Ints]:
        """The weight of each shot's lightest set, infinite if it has none; offsets; columns."""
