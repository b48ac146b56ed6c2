"""The walks that suit a system and its decoder."""

from dataclasses import dataclass
from functools import lru_cache

from failfast.core import Bools, Ints
from failfast.decoders import Decoder, original
from failfast.events import Event
from failfast.importance._survey import keeps_only_silent_shots
from failfast.importance.proposals.walks._herald_walks import HeraldWalks
from failfast.importance.proposals.walks._trails import WalkMethod
from failfast.system import FaultSets, System


def walk_method(system: System, decoder: Decoder) -> WalkMethod | None:
    """Built once in each process, and without building a decoder that is never needed."""
    return _built(system, _Same(None if keeps_only_silent_shots(system) else original(decoder)))


def are_covered(system: System, decoder: Decoder, failing: Ints) -> Bools:
    """For each row, the columns of a failing set, whether the walks can draw it."""
    method = walk_method(system, decoder)
    assert method
    return method.covers(FaultSets.from_lists(failing), Event(system, decoder))


@dataclass(frozen=True, eq=False)
class _Same:
    """A key that compares by identity, since a user's decoder need not be hashable."""

    held: Decoder | None

    def __hash__(self) -> int:
        return id(self.held)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self.held is other.held


@lru_cache(maxsize=1)
def _built(system: System, decoder: _Same) -> WalkMethod | None:
    kind = HeraldWalks if system.heralds.size and decoder.held is not None else WalkMethod
    return kind.of(system, decoder.held)
