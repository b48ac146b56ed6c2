"""The decoder that a system gets if none is named."""

import numpy as np

from failfast.system._system import System


def default_decoder(system: System) -> str:
    if system.default_decoder is not None:
        return system.default_decoder
    return "matching" if np.diff(system.checks.indptr).max() <= 2 else "relay"
