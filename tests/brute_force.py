"""Distance, logicals and the optimal onset of small systems, straight from their definitions."""

import itertools
from collections import Counter, defaultdict

import numpy as np

from exact import make_system


def random_system(seed, *, graph=False, **fields):
    """A sparse system of 8 to 14 columns, at times with a zero column or a repeated one."""
    rng = np.random.default_rng(seed)
    columns = int(rng.integers(8, 15))
    rows = columns - int(rng.integers(1, 5))
    checks = np.zeros((rows, columns), dtype=int)
    if graph:
        edges = list(itertools.combinations(range(rows + 1), 2))
        chosen = [edges[k] for k in rng.choice(len(edges), columns - rows)]
        path = rng.permutation(rows + 1)
        for column, ends in enumerate([*itertools.pairwise(path), *chosen]):
            checks[[end for end in ends if end < rows], column] = 1
    else:
        for column in range(columns):
            checks[rng.choice(rows, rng.integers(2, 5), replace=False), column] = 1
    actions = (rng.random((rng.integers(1, 4), columns)) < 0.35).astype(int)
    if seed % 5 == 0:
        checks[:, 0] = actions[:, 0] = 0
    if seed % 7 == 0:
        checks[:, 1], actions[:, 1] = checks[:, 2], actions[:, 2]
    copies = rng.integers(1, 4, columns) if seed % 3 else None
    return make_system(checks, actions, copies, **fields)


def effects(system):
    """Each column's syndrome and action, as integers."""
    return [
        tuple(
            sum(1 << row for row in m.column(j).tolist()) for m in (system.checks, system.actions)
        )
        for j in range(system.columns)
    ]


def add_up(table, columns):
    syndrome = action = 0
    for column in columns:
        syndrome, action = syndrome ^ table[column][0], action ^ table[column][1]
    return syndrome, action


def logicals(system, weight):
    """The logicals of one weight, leaving out those with a column that fires no detector."""
    table = effects(system)
    used = [j for j in range(system.columns) if table[j][0] or weight == 1]
    sums = ((s, add_up(table, s)) for s in itertools.combinations(used, weight))
    return {columns for columns, (syndrome, action) in sums if action and not syndrome}


def distance(system):
    return next((w for w in range(1, system.columns + 1) if logicals(system, w)), None)


def fault_sets(system, weight):
    """The columns of every set of so many expanded faults."""
    columns = np.repeat(np.arange(system.columns), system.multiplicities).tolist()
    return itertools.combinations(columns, weight)


def best_decoder(system, weight):
    """For each syndrome of up to so many faults, the action of its largest lightest class."""
    table, answers = effects(system), {}
    for size in range(weight + 1):
        classes = defaultdict(Counter)
        for faults in fault_sets(system, size):
            syndrome, action = add_up(table, faults)
            classes[syndrome][action] += 1
        answers = {s: sizes.most_common(1)[0][0] for s, sizes in classes.items()} | answers
    return answers


def optimal_fails(system, weight):
    table, answers = effects(system), best_decoder(system, weight)
    vetoed = sum(1 << detector for detector in system.postselected.tolist())
    sums = (add_up(table, faults) for faults in fault_sets(system, weight))
    return sum(answers[syndrome] != action for syndrome, action in sums if not syndrome & vetoed)


def rows(table):
    return set(map(tuple, table.tolist()))
