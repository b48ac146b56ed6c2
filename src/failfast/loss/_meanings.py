"""How each tool spells loss, and what it means by it."""

import re
from dataclasses import dataclass

from failfast.circuits import HERALD, LOSS, RELAX, TAGGED
from failfast.core import InputError


@dataclass(frozen=True, kw_only=True)
class Meaning:
    spelling: str
    leaks: bool = False
    """If so gates go on, and depolarize. Otherwise those on a lost atom do not happen."""
    spares_partner: bool = True
    """Whether two-qubit noise is dropped if one of its atoms is lost."""
    reset_restores: bool = False
    measurement_restores: bool = False
    is_qdk: bool = False
    """There a lost result controls no feedback, `M !q` leaves a new atom in the state 1, and `SWAP`
    moves a vacancy."""

    def spells(self, word: str) -> bool:
        """Whether this is its instruction for a loss."""
        return _WORDS.get(word.upper()) == (self, LOSS)

    def note(self, readout: str) -> str:
        if self.leaks:
            return (
                f"Leakage is {self.spelling}: a leaked qubit is depolarized, and so is its partner "
                "in each later CX, CY or CZ on it. A reset, RL or RELAX restores it. The decoder "
                "gets each HERALD_LEAKAGE_EVENT as a flag."
            )
        noise = "so does its two-qubit noise" if self.spares_partner else "noise hits its partner"
        cures = ["a reset"] * self.reset_restores + ["a measurement"] * self.measurement_restores
        return (
            f"Loss is {self.spelling}: the gates of a lost atom drop out, and {noise}. It is "
            f"replaced only by {' or '.join(cures) or 'I_ERROR[reload]'}. {_READOUTS[readout]}"
        )


_READOUTS = {
    "flag": "Its measurement gives a coin, and a flag that the decoder gets.",
    "coin": "Its measurement gives a coin, and no flag.",
    "zero": "Its measurement gives 0, and no flag.",
    "one": "Its measurement gives 1, and no flag.",
}
ADDED = Meaning(
    spelling="added after each two-qubit gate", reset_restores=True, measurement_restores=True
)
_ELLIS = Meaning(spelling="as in ELLIS and Bloqade (I_ERROR[loss])")
_CLIFFT = Meaning(spelling="as in Clifft (LOSS)")
_QDK = Meaning(
    spelling="as in the QDK (LOSS_ERROR)",
    spares_partner=False,
    reset_restores=True,
    measurement_restores=True,
    is_qdk=True,
)
_DELTAKIT = Meaning(
    spelling="as in deltakit-stim (LEAKAGE)", leaks=True, spares_partner=False, reset_restores=True
)
_WORDS = {
    "LOSS": (_CLIFFT, LOSS),
    "LOSS_ERROR": (_QDK, LOSS),
    "PEEK_LOSS": (_QDK, HERALD),
    "LEAKAGE": (_DELTAKIT, LOSS),
    "HERALD_LEAKAGE_EVENT": (_DELTAKIT, HERALD),
    "RELAX": (_DELTAKIT, RELAX),
    "RL": (_DELTAKIT, RELAX),
}
_LINE = re.compile(
    rf"^([^#\n]*[{{}}])?[ \t]*({'|'.join(_WORDS)})\b(?:\[([^\]\n]*)\])?(\([^)\n]*\))?([^#\n]*)",
    re.I | re.M,
)
_OWN = re.compile(rf"^[ \t]*I_ERROR\[{LOSS}\]", re.I | re.M)


def in_stims_words(text: str, name: str) -> tuple[str, Meaning]:
    """The circuit with other tools' instructions as tagged ones of Stim's, and whose they were."""
    found = {_ELLIS: None} if _OWN.search(text) else {}

    def translated(line: re.Match[str]) -> str:
        (meaning, role), given, targets = _WORDS[line[2].upper()], line[4] or "", line[5]
        found[meaning], tag = None, TAGGED + line[3] if line[3] else ""
        if role != HERALD:
            is_certain = role == RELAX and re.fullmatch(r"\(\s*1\.?0*\s*\)", given)
            return f"I_ERROR[{role}{tag}]{'' if is_certain else given}{targets}"
        if not all(word.isascii() and word.isdigit() for word in targets.split()):
            raise InputError(f"{name}: {line[2]} takes qubits, not {targets.strip()[:40]!r}")
        return "\n".join(f"MPAD[{HERALD} {qubit}{tag}]{given} 0 " for qubit in targets.split())

    text = _LINE.sub(lambda line: (line[1] or "") + translated(line), text)
    if len(found) > 1:
        spellings = " and ".join(each.spelling for each in found)
        raise InputError(f"{name} spells loss both {spellings}, which mean different things")
    return text, next(iter(found), _ELLIS)
