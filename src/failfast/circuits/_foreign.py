"""Instructions that Stim passes over and another simulator acts on."""

import re
from collections.abc import Sequence

from failfast.circuits._operations import PLACEHOLDERS, Operation
from failfast.core import InputError

_IDENTITIES = ("I", "II")
_CARRIERS = (*_IDENTITIES, "S", "S_DAG", "SPP", "SPP_DAG")
_T_GATE = re.compile(r"T(PP)?(_DAG)?\s*(:|$)")
_ON_AN_IDENTITY = re.compile(
    r"(R_?([XYZ]{1,2}|PAULI)|U[23]|SQRT_T|(ATOM_|CORRELATED_)?LOSS|LEAK(AGE)?|SEEP(AGE)?|RELOAD"
    r"|(AMPLITUDE|PHASE)_DAMP(ING)?)(?![\w -])",
    re.IGNORECASE,
)
_WITH_A_STRENGTH = re.compile(r"\w+\s*\((.*\W)?(theta|phi|lambda|angle|gamma|p)\s*=|\w+\(.*\bpi\b")
_ON_ANY_GATE = re.compile(r"(LEAKAGE|CONDITIONED_ON)_[A-Z_0-9]+\s*:")
_SHOWN = 60


def foreign_notes(operations: Sequence[Operation], name: str, ignore: Sequence[str]) -> list[str]:
    """Refuse such an instruction, unless the user has named it or its tag as one to ignore."""
    allowed, ignored = {each.lower() for each in ignore}, dict[str, None]()
    for line in filter(_is_foreign, operations):
        word = re.split(r"[(:]", line.tag)[0].strip() or line.name
        if allowed.isdisjoint(each.lower() for each in (word, line.tag, line.name)):
            shown = str(line._replace(targets=""))
            raise InputError(
                f"{name} has {shown[:_SHOWN]!r}, which other simulators act on and Stim does not. "
                "Write its effect as Pauli or heralded noise, or give "
                f"--ignore {word[:_SHOWN]!r} to read it as Stim does"
            )
        ignored[word] = None
    return [f"As asked, {', '.join(ignored)} has no effect, as in Stim."] * bool(ignored)


def _is_foreign(line: Operation) -> bool:
    """The spellings are those of Tsim, Bloqade, ELLIS and Stim's own placeholders."""
    if not line.targets:
        return False
    if line.name in PLACEHOLDERS:
        return any(line.arguments) if line.arguments else bool(line.tag)
    tag = line.tag.strip()
    if line.name in _CARRIERS and (_T_GATE.match(tag) or _WITH_A_STRENGTH.match(tag)):
        return True
    return bool(
        _ON_ANY_GATE.match(tag) or (line.name in _IDENTITIES and _ON_AN_IDENTITY.match(tag))
    )
