"""Time to prove distances and count logicals and onsets, against the target for each system.

Each target is in seconds on two cores. The times here are core-seconds of one process, without
loading the system.
"""

from _measure import peak_megabytes, show, timed
from failfast.minweight._api import find_logicals, find_onset
from failfast.minweight._problem import problem_of
from failfast.minweight._symmetry import find_symmetries
from failfast.minweight._tree import Level, direct_route, search_share, summed_route
from failfast.readers._load import load_system

TARGETS = {"bb6-circuit": 1, "bb18-bitflip": 5, "bb12-circuit": 60, "rs18-circuit": 30}


def against_targets():
    for name, target in TARGETS.items():
        system = load_system(name)
        logicals, seconds = timed(find_logicals, system)
        assert logicals.complete
        detail = f"{seconds:.2f} core-s, D = {logicals.distance_high}, {logicals.compressed} found"
        show(f"{name}: logicals", seconds / target, f"the target of {target} s", detail)
        onset, seconds = timed(find_onset, system, logicals=logicals)
        error = onset.fails_error / onset.fails
        detail = f"{seconds:.2f} core-s, {onset.fails:.4g} fails, standard error {error:.1%}"
        show(f"{name}: onset", seconds / target, f"the target of {target} s", detail)


def against_the_plain_tree():
    system = load_system("bb6-circuit")
    problem = problem_of(system)
    symmetries = find_symmetries(problem)
    routes = {
        "plain": (direct_route(problem, ()), 1),
        "symmetry": (direct_route(problem, symmetries), 1),
        "symmetry, summing and tables": (
            summed_route(problem, symmetries, system.layout.check_of),
            2,
        ),
    }
    times = {}
    for label, (route, depth) in routes.items():
        level = Level(weight=6, table_depth=depth, steps=10**12)
        times[label] = timed(search_share, system, route, level, 0, None)[1]
        speedup = times["plain"] / times[label]
        show(f"bb6-circuit tree: {label}", speedup, "the plain tree", f"{times[label]:.3f} core-s")


if __name__ == "__main__":
    against_targets()
    against_the_plain_tree()
    show("peak memory", peak_megabytes() / 4000, "4 GB", f"{peak_megabytes():.0f} MB")
