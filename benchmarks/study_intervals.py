"""How often an interval of `analyze` holds the exact rate, when its width is what stopped the run.

    python benchmarks/study_intervals.py [RUNS [SEED]]

The systems are those of study_flaws.py without their flaws, at p from 1e-6 to 3e-2, so that each
technique has its turn. On graphs the pilot alone reaches about 4%, so they are asked for 2%.
"""

import sys

from _planted import planted
from _trials import print_scores, trial


def main(runs: int = 96, seed: int = 0) -> None:
    trials = []
    for index in range(runs):
        truth = planted(seed, index, flawed=False, log_p=(-6, -1.5))
        trials.append(trial(truth, seed, precision=0.02 if index % 4 < 2 else 0.1))
        print(index, trials[-1], flush=True)
    stopped = [each for each in trials if each.reached]
    print(f"\n{len(stopped)} of {runs} runs were stopped by their precision.")
    print_scores(stopped, lambda each: each.answer.technique)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
