"""A repetition code with atom loss, and its exact rates."""

import stim
from scipy.stats import binom


def repetition_with_loss(bits, loss, flip):
    qubits = " ".join(map(str, range(bits)))
    lines = [f"I_ERROR[loss]({loss}) {qubits}", f"X_ERROR({flip}) {qubits}", f"M {qubits}"]
    lines += (f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, bits))
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def flagged_rate(bits, loss, flip):
    """The atoms that are left take a vote, and a tie is a coin."""

    def vote(left):
        return binom.sf(left // 2, left, flip) + binom.pmf(left / 2, left, flip) / 2

    return sum(binom.pmf(lost, bits, loss) * vote(bits - lost) for lost in range(bits + 1))


def blind_rate(bits, loss, flip):
    return binom.sf(bits // 2, bits, loss / 2 + (1 - loss) * flip)
