"""The walks that suit a system and its decoder."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from failfast.core import Bools, Ints
from failfast.decoders import Decoder, original
from failfast.importance._herald_walks import HeraldWalks
from failfast.importance._method import Account
from failfast.importance._walks import WalkMethod
from failfast.system import FaultSets, System


def keeps_only_silent_shots(system: System) -> bool:
    """Whether every detector that can fire is post-selected."""
    return bool(np.isin(system.checks.indices, system.postselected).all())


def walk_method(system: System, decoder: Decoder) -> WalkMethod | None:
    """Built once in each process, and without building a decoder that is never needed."""
    return _built(system, _Same(None if keeps_only_silent_shots(system) else original(decoder)))


def are_covered(system: System, decoder: Decoder, failing: Ints) -> Bools:
    """For each row, the columns of a failing set, whether the walks can draw it."""
    method = walk_method(system, decoder)
    assert method
    return method.covers(FaultSets.from_lists(failing), decoder, Account())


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
