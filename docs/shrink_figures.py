"""Copy the main figures of a finished run of config/afternoon.yaml here, small enough to keep.

python docs/shrink_figures.py [RESULTS]
"""

import sys
from pathlib import Path

from PIL import Image

NAMES = ("decoders", "codes", "bitflip")
WIDTH, COLORS = 1200, 64


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as image:
        size = (WIDTH, round(image.height * WIDTH / image.width))
        small = image.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    small.quantize(COLORS, Image.Quantize.FASTOCTREE).save(target, optimize=True)


if __name__ == "__main__":
    results = Path(sys.argv[1] if sys.argv[1:] else "results-afternoon")
    for name in NAMES:
        shrink(results / "paper" / f"{name}.png", Path(__file__).with_name(f"paper-{name}.png"))
