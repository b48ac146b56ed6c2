"""Whether `analyze` finds flaws that are planted at random in systems with a known rate.

    python benchmarks/study_flaws.py [SYSTEMS [SEED]]

The systems are repetition, surface, colour and bicycle codes, a third of them post-selected. Each
has one flaw: a rare burst, a quiet short code, a rare undetectable error, or a bug in its decoder.
"""

import sys

from _planted import planted
from _trials import print_scores, trial


def main(systems: int = 48, seed: int = 0) -> None:
    trials = []
    for index in range(systems):
        trials.append(trial(planted(seed, index), seed, max_work=120))
        print(index, trials[-1], flush=True)
    print_scores(trials, lambda each: each.truth.flaw)
    print_scores(trials, lambda each: each.truth.family)
    print_scores(
        trials, lambda t: "flaw dominates" if t.truth.rate > 2 * t.truth.unflawed else "rest"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
