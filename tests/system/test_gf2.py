import itertools

import numpy as np
import pytest
from ldpc.mod2 import rank

from failfast.system import _gf2


@pytest.mark.parametrize("seed", range(20))
def test_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    height, width = rng.integers(1, 11, size=2)
    matrix = (rng.random((height, width)) < 0.3).astype(int)
    vectors = np.array(list(itertools.product((0, 1), repeat=width)))
    images = {tuple(image) for image in vectors @ matrix.T % 2}
    assert 2 ** rank(matrix) == len(images)

    kernel = _gf2.nullspace(matrix)
    assert not (matrix @ kernel.T % 2).any()
    assert len({tuple(v) for v in vectors[:, : len(kernel)] @ kernel % 2}) == 2**width // len(
        images
    )

    for target in rng.integers(2, size=(8, height)):
        solution = _gf2.solve(matrix, target)
        assert (solution is not None) == (tuple(target) in images)
        assert solution is None or np.array_equal(matrix @ solution % 2, target)
