"""More observables than a machine word has bits, through all three techniques."""

import numpy as np
import pytest
from scipy.stats import binom

from failfast.analysis._controller.collect import collect
from studies import run_here, tiny_study

BLOCKS, LENGTH, P = 70, 4, 1e-4
NOISE = np.where(np.arange(BLOCKS) < 64, 1, 4)
"""The blocks past the 64th cause most of the failures."""


@pytest.mark.slow
def test_seventy_repetition_codes_side_by_side(tmp_path):
    lines = []
    for block in range(BLOCKS):
        ends = [f"L{block}", *(f"D{block * (LENGTH - 1) + i}" for i in range(LENGTH - 1)), ""]
        lines += [f"error({1e-3 * NOISE[block]}) {ends[i]} {ends[i + 1]}" for i in range(LENGTH)]
    (path := tmp_path / "blocks.dem").write_text("\n".join(lines))
    study = tiny_study(
        tmp_path / "out",
        systems=[{"source": str(path), "p_ref": 1e-3}],
        rates=[P],
        splitting={"seeds": 8},
    )
    result = collect(run_here(study), study.cases[0])

    # Any decoder gets half of a block's pairs wrong.
    block = binom.pmf(2, LENGTH, P * NOISE) / 2 + binom.sf(2, LENGTH, P * NOISE)
    truth = -np.expm1(np.log1p(-block).sum())
    assert result.system.observables == result.logicals.compressed == BLOCKS
    assert result.onset.rate(P) == pytest.approx(truth, rel=0.05)
    assert result.fit.rate(P).value == pytest.approx(truth, rel=0.1)
    split = result.splitting.rate(P)
    assert truth / 2 < split.low < truth < split.high < 2 * truth
