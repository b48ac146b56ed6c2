"""The gross code, deformed so that its checks measure the logical Y of its first qubit.

The operators and the graph are those of the logical processing unit in *Tour de gross* (Yoder et
al., arXiv:2506.03094), as transcribed in the repository AKTKN/tour_de_gross_design_bundle. The
qubits are the code's 144, then one for each edge of the graph.
"""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from failfast.catalog._bicycle import BicycleCode, conjugates
from failfast.system import Bits, multiply, nullspace, solve

Pauli: TypeAlias = dict[int, str]
"""The letter, X, Y or Z, on each qubit of the support."""

# The catalog's bb12, with A divided by y and B by x: the same code and cycle, relabelled.
GROSS = BicycleCode.parse((12, 6), "x^3*y^-1+1+y", "x^-1*y^-3+1+x")
DATA_QUBITS = 2 * GROSS.cells

# A vertex is a qubit of X1 (the left half) or of X7 (the right half): its block, x and y.
_LEFT_PATH = "L6,5 L4,2 R3,5 L5,4 L6,1 R4,2 L5,0 L4,0 R3,2 R3,1 R3,0"
_RIGHT_PATH = "L11,4 R8,5 R8,4 L0,0 R1,0 R4,4 L8,0 R9,0 R0,5 L3,4 L1,1"
_SHARED = "R4,0"
_LEFT_CYCLES = (
    "L4,0 R3,2 R3,1 L5,0",
    "R3,5 R3,0 L6,5 L4,2",
    "R3,5 R3,0 L6,5 R4,0 L5,4",
    "L4,0 R3,2 L6,1 L5,4 R4,0",
    "R3,1 R3,2 L6,1 R4,2 L5,0",
)
_RIGHT_CYCLES = ("L9,1 R8,4 R8,5 L11,4", "L1,1 R1,0 R4,4 L3,4", "L0,0 R0,5 R9,0 L9,1 R8,4")


@dataclass(frozen=True, kw_only=True)
class Gauging:
    """A graph on the support of Y1, and the checks of the deformed code."""

    measured: Pauli
    """Y1 = i X1 Z1. Its qubits name the vertices; the one with a Y is shared by the halves."""
    edges: tuple[tuple[int, int], ...]
    code_checks: tuple[Pauli, ...]
    """The code's X and Z checks, each with a Z on its edge if it has one."""
    vertex_checks: tuple[Pauli, ...]
    """Their product is Y1."""
    cycle_checks: tuple[Pauli, ...]

    def dressing(self, operator: Pauli) -> list[int]:
        """Edge qubits whose Zs make an operator on the code commute with the vertex checks."""
        clashes = _clashes(operator, self.measured)
        incidence = [[vertex in edge for edge in self.edges] for vertex in self.measured]
        chosen = solve(incidence, [vertex in clashes for vertex in self.measured])
        if chosen is None:
            raise ValueError("the operator does not commute with the measured one")
        return [DATA_QUBITS + int(edge) for edge in np.flatnonzero(chosen)]

    def spectators(self) -> list[tuple[Pauli, Pauli]]:
        """The X and the Z of the eleven logical qubits that the measurement leaves alone."""
        letters = np.array([self.measured.get(qubit, "I") for qubit in range(DATA_QUBITS)])
        commuting = {}
        for basis, logicals in GROSS.logicals.items():
            clashing = (letters != "I") & (letters != basis)
            free = nullspace(multiply(clashing[None], logicals.T))
            commuting[basis] = multiply(free, logicals)
        pairs = zip(commuting["X"], conjugates(commuting["X"], commuting["Z"]), strict=True)
        return [(_pauli("X", x), _pauli("Z", z)) for x, z in pairs]


@cache
def gauging() -> Gauging:
    left, right, (shared,) = _qubits(_LEFT_PATH), _duals(_RIGHT_PATH), _qubits(_SHARED)
    measured = dict.fromkeys(left, "X") | {shared: "Y"} | dict.fromkeys(right, "Z")
    bare = [_pauli(basis, row) for basis in "XZ" for row in GROSS.checks(basis)]
    # A check that clashes with the vertices clashes with two of them, and gives the edge between.
    clashes = [_clashes(check, measured) for check in bare]
    edges = [(ends[0], ends[1]) for ends in clashes if ends] + list(zip(left, right, strict=True))
    qubit_of = {frozenset(edge): DATA_QUBITS + index for index, edge in enumerate(edges)}

    cycles = [*map(_qubits, _LEFT_CYCLES), *map(_duals, _RIGHT_CYCLES)]
    cycles += [[a, b, d, c] for (a, c), (b, d) in pairwise(zip(left, right, strict=True))]
    cycles.append([shared, left[0], right[0]])
    return Gauging(
        measured=measured,
        edges=tuple(edges),
        code_checks=tuple(
            check | ({qubit_of[frozenset(ends)]: "Z"} if ends else {})
            for check, ends in zip(bare, clashes, strict=True)
        ),
        vertex_checks=tuple(
            {vertex: letter} | {qubit: "X" for edge, qubit in qubit_of.items() if vertex in edge}
            for vertex, letter in measured.items()
        ),
        cycle_checks=tuple(
            {qubit_of[frozenset(edge)]: "Z" for edge in pairwise([*cycle, cycle[0]])}
            for cycle in cycles
        ),
    )


def _sites(labels: str) -> list[tuple[bool, int, int]]:
    found = re.findall(r"([LR])(\d+),(\d+)", labels)
    return [(block == "R", int(x), int(y)) for block, x, y in found]


def _qubit(in_right_block: bool, x: int, y: int) -> int:
    return GROSS.cells * in_right_block + int(GROSS.shift(x, y)[0])


def _qubits(labels: str) -> list[int]:
    return [_qubit(*site) for site in _sites(labels)]


def _duals(labels: str) -> list[int]:
    """The duality that turns X7 into Z1 swaps the blocks and sends a monomial m to xy/m."""
    return [_qubit(not right, 1 - x, 1 - y) for right, x, y in _sites(labels)]


def _pauli(letter: str, row: Bits) -> Pauli:
    return dict.fromkeys(np.flatnonzero(row).tolist(), letter)


def _clashes(first: Pauli, second: Pauli) -> list[int]:
    """The qubits on which two operators anticommute."""
    return [qubit for qubit, letter in first.items() if second.get(qubit, letter) != letter]
