"""Small repetition codes whose noise has exclusive cases, and their rates by enumeration.

Nothing here uses failfast's reading of the circuits.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import stim

import failfast
from failfast.core import pack, unpack

P_REF = 0.1


@dataclass(frozen=True)
class Code:
    """Qubits from `bits` on are flags. A site lists its cases: the probability at P_REF, and the
    qubits that it flips."""

    bits: int
    flags: int
    sites: tuple
    ring: bool = False
    postselect: tuple = ()
    first_factor: float = 1.0
    """On the noise of the first site, in the exact rates only."""
    in_view: bool = False
    """Whether the exact rates are for whole faults, among which each case is proportional to p."""

    @property
    def checks(self):
        pairs = [(k, (k + 1) % self.bits) for k in range(self.bits - (not self.ring))]
        return pairs + [(self.bits + k,) for k in range(self.flags)]

    def circuit(self):
        qubits = " ".join(map(str, range(self.bits + self.flags)))
        lines = [f"R {qubits}"]
        for cases in self.sites:
            left = 1.0
            for index, (p, flipped) in enumerate(cases):
                name = "ELSE_CORRELATED_ERROR" if index else "E"
                lines.append(f"{name}({p / left!r}) {' '.join(f'X{q}' for q in flipped)}")
                left -= p
        lines.append(f"M {qubits}")
        count = self.bits + self.flags
        lines += ["DETECTOR " + " ".join(f"rec[{q - count}]" for q in c) for c in self.checks]
        return stim.Circuit("\n".join([*lines, f"OBSERVABLE_INCLUDE(0) rec[{-count}]"]))

    def system(self):
        return failfast.System.from_stim(self.circuit(), p_ref=P_REF, postselect=self.postselect)

    def outcomes(self, p):
        """The detectors and the observable of each outcome, and its probability."""
        law = {0: 1.0}
        for index, cases in enumerate(self.sites):
            after, masks = defaultdict(float), []
            # It is the file's arguments that scale, and each is given that no earlier case occurs.
            scale, written, left = p / P_REF * (1 if index else self.first_factor), 1.0, 1.0
            for chance, qubits in cases:
                given = 1 if self.in_view else left / written
                masks.append((given * scale * chance, sum(1 << q for q in qubits)))
                written, left = written - chance, left - masks[-1][0]
            for flipped, chance in law.items():
                after[flipped] += chance * (1 - sum(each for each, _ in masks))
                for each, mask in masks:
                    after[flipped ^ mask] += chance * each
            law = after
        qubits = np.array(list(law))[:, None] >> np.arange(self.bits + self.flags) & 1
        fired = np.stack([qubits[:, list(check)].sum(axis=1) % 2 for check in self.checks], axis=1)
        return fired, qubits[:, 0], np.array(list(law.values()))

    def kept(self, p):
        fired, _, chances = self.outcomes(p)
        return chances[~fired[:, list(self.postselect)].any(axis=1)].sum()

    def rate(self, decoder, p):
        """Per kept shot."""
        fired, flips, chances = self.outcomes(p)
        decoded = decoder.decode(pack(fired))
        wrong = (unpack(decoded.observables, 1)[:, 0] != flips) | ~decoded.valid
        return chances[wrong & ~fired[:, list(self.postselect)].any(axis=1)].sum() / self.kept(p)


def erasures(rates, flipping=0.5):
    bits = len(rates)
    return tuple(
        ((rate * (1 - flipping), (bits + k,)), (rate * flipping, (k, bits + k)))
        for k, rate in enumerate(rates)
    )


def flips(qubits, p):
    return tuple(((p, (qubit,)),) for qubit in qubits)


def joint_erasures(bits, p):
    """Each two neighbours are erased together, under one flag."""
    return tuple(
        tuple((p / 4, (*flipped, bits + k)) for flipped in [(), (k,), (k + 1,), (k, k + 1)])
        for k in range(bits - 1)
    )


UNEQUAL = erasures([0.2, 0.1, 0.05, 0.1, 0.15])
CODES = {
    "unequal": Code(5, 5, UNEQUAL),
    "with flips": Code(5, 5, UNEQUAL + flips(range(5), 0.005)),
    "even length": Code(4, 4, erasures([0.1] * 4) + flips(range(4), 0.01)),
    "biased": Code(5, 5, erasures([0.1] * 5, 0.2) + flips(range(5), 0.005)),
    "likely flips": Code(5, 5, erasures([0.1] * 5, 0.8) + flips(range(5), 0.005)),
    "noisy flags": Code(5, 5, UNEQUAL + flips(range(5, 10), 0.02)),
    "joint": Code(6, 5, joint_erasures(6, 0.08) + flips(range(6), 0.004)),
    "ring": Code(5, 5, UNEQUAL + flips(range(5), 0.005), ring=True),
    "some post-selected": Code(5, 5, UNEQUAL + flips(range(5), 0.005), postselect=(1, 4, 6)),
    "all post-selected": Code(
        4, 0, (((0.05, (0, 1)), (0.05, (2, 3))), *flips(range(4), 0.02)), postselect=(0, 1, 2)
    ),
    "no flags": Code(
        5, 0, tuple(((0.04, (k,)), (0.06, (k + 1,))) for k in range(4)) + flips([0], 0.3)
    ),
}
