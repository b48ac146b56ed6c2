"""Limits on the size of a system, checked before the work that they guard."""

from failfast.core import InputError

LIMITS = {
    "detectors": 1_000_000,
    "observables": 10_000,
    "qubits": 1_000_000,
    "columns": 10_000_000,
    "matrix entries": 50_000_000,
    "instructions and targets": 10_000_000,
    "levels of nested blocks": 32,
    "qubits to find logical operators for": 20_000,
    "terms in its polynomials": 32,
    "bytes once unpacked": 1_000_000_000,
}
"""Judgements: each is far above the paper's systems, and is meant to refuse a file before it
exhausts a workstation's memory."""


def check_size(subject: str, what: str, count: int) -> None:
    if count > LIMITS[what]:
        shown = f"{count:,}" if count < 10**15 else "more than 1e15"
        raise InputError(f"{subject} has {shown} {what}, above the limit of {LIMITS[what]:,}")
