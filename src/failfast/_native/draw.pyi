from failfast.core import Ints

def columns(fault_offsets: Ints, weights: Ints, seed: int, /) -> Ints: ...
def sites(line: Ints, guide: Ints, shift: int, hits: Ints, seed: int, /) -> tuple[Ints, Ints]:
    """Offsets, and each shot's distinct sites in order. `guide[k]` holds the point `k << shift`."""
