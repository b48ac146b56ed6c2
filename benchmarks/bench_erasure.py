"""A distance-9 surface code in which 98% of the gate errors are heralded erasures."""

import tempfile
from pathlib import Path

from _erasure import surface
from _measure import analyzed

P = 1e-3

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "erasure.stim")
        surface(9, P, joint=True).to_file(path)
        analyzed(path, "--p-ref", P, "--precision", 0.3)
