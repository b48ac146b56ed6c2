"""The names that a user gives to `--hold`, and the notes that say what is held."""

import functools
import re
import textwrap
from collections.abc import Iterable, Sequence

from failfast.core import InputError, did_you_mean

ALL_HELD = "all of the noise is held, so the rate is the same at every p."
_LONGEST_HINT = 300


class Choice:
    """Matches the given names with those of a system's noise, and remembers which it met."""

    def __init__(self, given: Sequence[str]) -> None:
        self.given = tuple(given)
        self._wanted = set(map(_plain, given))
        self._met: dict[str, str] = {}

    def takes(self, names: Iterable[str]) -> bool:
        """Whether the noise that goes by these names is held."""
        own = {_plain(name): name for name in names}
        self._met |= own
        return not self._wanted.isdisjoint(own)

    def check(self, system: str) -> None:
        """Once all the noise has been offered, refuse a name that none of it had."""
        for name in self.given:
            if _plain(name) not in self._met:
                hint = textwrap.shorten(did_you_mean(name, self._met.values()), _LONGEST_HINT)
                raise InputError(f"{system} has no noise named {name!r} to hold. {hint}")


def held_notes(given: Sequence[str], coins: Sequence[str]) -> list[str]:
    asked = f"Held as written, whatever p is: {', '.join(given)}."
    found = f"Held as written, since a coin or a dead qubit has no error rate: {', '.join(coins)}."
    return [asked] * bool(given) + [found] * bool(coins)


@functools.lru_cache(maxsize=4096)
def _plain(name: str) -> str:
    """So that `two-qubit-gate` needs no quotes in a shell."""
    return re.sub(r"[\s_-]+", " ", name.strip().lower())
