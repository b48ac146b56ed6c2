"""Walks with heralds, on a system with many observables."""

import math

import failfast
from failfast.importance.proposals.walks import walk_method

BLOCKS, ERASED = 24, 0.02


def test_each_observable_reads_only_its_own_block(tmp_path):
    """A block of three fails half the time if all its bits are erased, and otherwise never."""
    lines = []
    for block in range(BLOCKS):
        qubits = " ".join(str(3 * block + i) for i in range(3))
        lines += [f"HERALDED_ERASE({ERASED}) {qubits}", *(f"DETECTOR rec[-{i}]" for i in (1, 2, 3))]
        lines += [f"M {qubits}", "DETECTOR rec[-1] rec[-2]", "DETECTOR rec[-2] rec[-3]"]
        lines += [f"OBSERVABLE_INCLUDE({block}) rec[-1]"]
    (path := tmp_path / "blocks.stim").write_text("\n".join(lines))
    system = failfast.load_system(path)
    decoder = failfast.Matching(system)
    read = [len(view._columns) for view in walk_method(system, decoder)._seen]
    assert read == [system.columns // BLOCKS] * BLOCKS

    result = failfast.sample_failures(system, decoder, p=system.p_ref, precision=0.05)
    rate, exact = result.rate(system.p_ref), -math.expm1(BLOCKS * math.log1p(-(ERASED**3) / 2))
    assert result.complete
    assert rate.low < exact < rate.high < 1.05 * rate.value
