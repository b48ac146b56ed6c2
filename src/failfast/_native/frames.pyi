from failfast.core import Ints, Packed

class Machine:
    def __init__(
        self,
        registers: int,
        coins: int,
        outputs: int,
        steps: Ints,
        fault_steps: Ints,
        fault_ends: Ints,
        positions: Ints,
        /,
    ) -> None: ...
    def run(self, offsets: Ints, columns: Ints, seeds: Ints, /) -> Packed: ...
