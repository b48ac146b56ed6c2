"""Bivariate bicycle codes and their memory circuits (Bravyi et al., arXiv:2308.07915)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from failfast.circuits import Operation, operation
from failfast.core import InputError, Ints
from failfast.system import Bits, check_size, logical_operators, multiply, solve

Monomial: TypeAlias = tuple[int, int]
Step: TypeAlias = tuple[int | None, int | None]
"""The neighbours that the X checks and the Z checks meet in one time step."""

_DEPTH_SEVEN: tuple[Step, ...] = ((None, 3), (1, 5), (4, 0), (3, 1), (5, 2), (0, 4), (2, None))
_MONOMIAL = re.compile(r"1|(?:(x)\^?(-?\d{1,6})?)?\*?(?:(y)\^?(-?\d{1,6})?)?", re.ASCII)


@dataclass(frozen=True)
class BicycleCode:
    """H_X = [A|B] and H_Z = [Bᵀ|Aᵀ]. Cell (i, j) of the torus has index `i * shape[1] + j`."""

    shape: tuple[int, int]
    a: tuple[Monomial, ...]
    b: tuple[Monomial, ...]

    @classmethod
    def parse(cls, shape: tuple[int, int], a: str, b: str) -> Self:
        """From polynomials such as `x^3+y+y^2`. The order of the terms sets that of the gates."""
        if min(shape) < 1:
            raise InputError("l and m must be at least 1")
        check_size("the code", "qubits to find logical operators for", 2 * shape[0] * shape[1])
        check_size("the code", "terms in its polynomials", (a + b).count("+") + 2)
        return cls(shape, _polynomial(a, shape), _polynomial(b, shape))

    @property
    def cells(self) -> int:
        return self.shape[0] * self.shape[1]

    def shift(self, x: int, y: int) -> Ints:
        """Where the monomial with these exponents sends each cell."""
        grid = np.arange(self.cells).reshape(self.shape)
        return np.roll(grid, (-x, -y), axis=(0, 1)).ravel()

    def neighbours(self, basis: str) -> Ints:
        """Row k holds the k-th data qubit of each check. The right block follows the left."""
        left, right, sign = (self.a, self.b, 1) if basis == "X" else (self.b, self.a, -1)
        rows = [self.shift(sign * x, sign * y) for x, y in left]
        rows += [self.shift(sign * x, sign * y) + self.cells for x, y in right]
        return np.array(rows)

    def checks(self, basis: str) -> Bits:
        matrix = np.zeros((self.cells, 2 * self.cells), dtype=np.uint8)
        matrix[np.arange(self.cells), self.neighbours(basis)] = 1
        return matrix

    @cached_property
    def logicals(self) -> dict[str, Bits]:
        """The X and the Z logical operators, in conjugate pairs."""
        x = logical_operators(self.checks("X"), self.checks("Z"))
        z = logical_operators(self.checks("Z"), self.checks("X"))
        if not len(x):
            raise InputError("these polynomials give a code with no logical qubits")
        return {"X": x, "Z": conjugates(x, z)}

    @property
    def schedule(self) -> tuple[Step, ...]:
        """The cycle of Bravyi et al. for trinomials; otherwise all X gates, then all Z gates."""
        if len(self.a) == len(self.b) == 3:
            return (*_DEPTH_SEVEN, (None, None))
        turns = range(len(self.a) + len(self.b))
        return (*((k, None) for k in turns), *((None, k) for k in turns), (None, None))


def conjugates(x: Bits, z: Bits) -> Bits:
    """Sums of the rows of `z`, of which the k-th anticommutes with the k-th row of `x` alone."""
    return multiply(solve(multiply(z, x.T), np.eye(len(x))), z)


def memory_circuit(
    code: BicycleCode, rounds: int, p: float, *, detected: str, observed: str
) -> list[Operation]:
    """Noisy cycles between two perfect measurements of the stabilizers and logical operators.

    `detected` and `observed` are the bases, "X", "Z" or "XZ", that get detectors and observables.
    The qubits are the data, the X checks, the Z checks and, if both bases are observed, a
    noiseless partner for each logical qubit, which makes its X and Z commute.
    """
    cells = code.cells
    logicals = [_logical_products(code, basis, len(observed) > 1) for basis in observed]
    products = [product for group in logicals for product in group]
    count = len(products)
    products += [
        "*".join(f"{basis}{qubit}" for qubit in check)
        for basis in "XZ"
        for check in code.neighbours(basis).T
    ]
    checks = [check for check in range(2 * cells) if "XZ"[check // cells] in detected]

    def compare(gap: int) -> list[Operation]:
        return [
            operation("DETECTOR", [f"rec[{c - 2 * cells}]", f"rec[{c - 4 * cells - gap}]"])
            for c in checks
        ]

    observe = [
        operation("OBSERVABLE_INCLUDE", [f"rec[{index - len(products)}]"], index)
        for index in range(count)
    ]
    perfect = [operation("MPP", products), *observe]
    cycle = [*_cycle(code, p), *compare(0)]
    return [
        *perfect,
        Operation("REPEAT", (), f"{rounds} {{"),
        *(line._replace(times=rounds) for line in cycle),
        Operation("}"),
        *perfect,
        *compare(count),
    ]


def faults_of_one_type(code: BicycleCode) -> int:
    """The faults of one cycle that have a Z part (or an X part), in units of p/15."""
    gates = 2 * code.cells * (len(code.a) + len(code.b))
    idles = 2 * code.cells * len(code.schedule) - gates
    return 2 * 15 * code.cells + 10 * idles + 12 * gates


def _cycle(code: BicycleCode, p: float) -> Iterator[Operation]:
    """Check qubits never idle, so their preparations can come first and measurements last."""
    data = np.arange(2 * code.cells)
    x_checks, z_checks = np.split(data + len(data), 2)
    x_neighbours, z_neighbours = code.neighbours("X"), code.neighbours("Z")
    yield from (operation("RX", x_checks), operation("Z_ERROR", x_checks, p))
    yield from (operation("R", z_checks), operation("X_ERROR", z_checks, p))
    for x_turn, z_turn in code.schedule:
        pairs = [] if x_turn is None else [*zip(x_checks, x_neighbours[x_turn], strict=True)]
        pairs += [] if z_turn is None else [*zip(z_neighbours[z_turn], z_checks, strict=True)]
        if busy := [qubit for pair in pairs for qubit in pair]:
            yield from (operation("CX", busy), operation("DEPOLARIZE2", busy, p))
        if (idle := np.setdiff1d(data, busy)).size:
            yield operation("DEPOLARIZE1", idle, p)
        yield Operation("TICK")
    yield from (operation("MX", x_checks, p), operation("M", z_checks, p))


def _logical_products(code: BicycleCode, basis: str, partnered: bool) -> list[str]:
    products = []
    for index, row in enumerate(code.logicals[basis]):
        qubits = [*np.flatnonzero(row), *([4 * code.cells + index] if partnered else [])]
        products.append("*".join(f"{basis}{qubit}" for qubit in qubits))
    return products


def _polynomial(text: str, shape: tuple[int, int]) -> tuple[Monomial, ...]:
    terms = []
    for term in text.lower().replace(" ", "").replace("**", "^").split("+"):
        match = _MONOMIAL.fullmatch(term)
        if not match or not term.strip("*") or term.endswith(("^", "*")):
            raise InputError(f"{term!r} in {text!r} is not a term such as 1, x, y^2 or x^3*y")
        x, y = (int(match[k + 1] or 1) if match[k] else 0 for k in (1, 3))
        terms.append((x % shape[0], y % shape[1]))
    if len(set(terms)) < len(terms):
        raise InputError(f"two terms of {text!r} are equal on a {shape[0]} by {shape[1]} torus")
    return tuple(terms)
