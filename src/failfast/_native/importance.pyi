from failfast.core import Floats, Ints, Packed

class Graph:
    def __init__(
        self,
        ends: Ints,
        flips: Ints,
        weights: Floats,
        fault_costs: Floats,
        edge_of: Ints,
        postselected: Ints,
        detectors: int,
        /,
    ) -> None: ...
    @property
    def tables(self) -> int: ...
    @property
    def corrects_every_edge(self) -> bool: ...
    def fault_costs(self) -> Floats: ...
    def turns_fire(self, step_offsets: Ints, steps: Ints, syndromes: Packed, /) -> Ints: ...
    def join(self, pair_offsets: Ints, pairs: Ints, odd: Ints, /) -> tuple[Ints, Ints]: ...
    def count_odd(
        self, offsets: Ints, columns: Ints, pair_offsets: Ints, pairs: Ints, /
    ) -> Ints: ...
    def has_trail(
        self,
        offsets: Ints,
        columns: Ints,
        pair_offsets: Ints,
        pairs: Ints,
        step_offsets: Ints,
        steps: Ints,
        /,
    ) -> Ints: ...

class Walks:
    def __init__(
        self, graph: Graph, probabilities: Floats, appeals: Floats, tilt: float, cache_bytes: int, /
    ) -> None: ...
    @property
    def total(self) -> float: ...
    def draw(
        self, count: int, free_slack: float, seed: int, /
    ) -> tuple[Ints, Ints, Floats, Floats, float, float]: ...

class Beam:
    def __init__(
        self,
        check_offsets: Ints,
        checks: Ints,
        action_offsets: Ints,
        actions: Ints,
        detectors: int,
        observables: int,
        /,
    ) -> None: ...
    def search(
        self, odds: Floats, appeals: Floats, width: int, promise: float, sought: float, seed: int, /
    ) -> tuple[Ints, Ints, Floats, int]: ...
    def has_core(
        self, offsets: Ints, columns: Ints, core_offsets: Ints, core_columns: Ints, odds: Floats, /
    ) -> Ints: ...
