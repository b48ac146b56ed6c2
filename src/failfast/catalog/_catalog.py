"""The paper's systems, and bivariate bicycle codes from their polynomials."""

import difflib
import re
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
import stim

from failfast.catalog import _y1
from failfast.catalog._bicycle import BicycleCode, faults_of_one_type, memory_circuit
from failfast.catalog._names import CATALOG_NAME
from failfast.catalog._toric import rotated_toric, unrotated_toric
from failfast.circuits import (
    Operation,
    circuit_sectors,
    first_order,
    layout_from_coordinates,
    operations_of,
    text_of,
)
from failfast.core import InputError, did_you_mean
from failfast.system import (
    DEFAULT_PRIOR,
    BitMatrix,
    Layout,
    Origin,
    Sector,
    System,
    check_size,
    sector_system,
)

BICYCLE_CODES = {
    6: BicycleCode.parse((6, 6), "x^3+y+y^2", "y^3+x+x^2"),
    12: BicycleCode.parse((12, 6), "x^3+y+y^2", "y^3+x+x^2"),
    18: BicycleCode.parse((12, 12), "x^3+y^2+y^7", "y^3+x+x^2"),
}
_BB18_RELAY = {"gamma_low": -0.161, "gamma_high": 0.815}
"""The paper's memory strengths for this code."""
_CIRCUIT_DIVISOR = 15.0
"""The 15 cases of two-qubit depolarizing noise."""
_Y1_COLUMNS_PER_ROUND = 8000
"""A rough figure, used only to refuse too many rounds before building them."""
_POLYNOMIAL_EXAMPLE = "bb-circuit:l=6,m=6,a=x^3+y+y^2,b=y^3+x+x^2,rounds=6"
EXAMPLES = (
    *(f"bb{size}-{noise}" for size in BICYCLE_CODES for noise in ("bitflip", "circuit")),
    *("bb12-circuit-y1", "rs7-circuit", "rs7-loss", "rt12-bitflip", "ut5-bitflip", "ut3x5-bitflip"),
)


@dataclass(frozen=True)
class Request:
    """A catalog name, with the options that decide what is built."""

    source: str
    _: KW_ONLY
    decoding: str | None
    rounds: int | None
    basis: str | None

    def allow_only(self, kind: str, *options: str) -> None:
        for name in ("decoding", "rounds", "basis"):
            if name not in options and getattr(self, name) is not None:
                raise InputError(f"the option {name} does not apply to {kind}")


def build(spec: Request) -> System:
    name = spec.source.lower()
    parts = CATALOG_NAME.fullmatch(name)
    if parts is None:
        raise _unknown(spec.source)
    size, width = int(parts["size"] or 0), parts["width"]
    kind = re.sub(r"\d+", "D", name.partition(":")[0], count=2 if width else 1)
    if kind in ("bb-bitflip", "bb-circuit"):
        code, spec = _from_polynomials(parts["parameters"] or "", spec)
        system = _bicycle(name, code, parts["noise"], spec.rounds, spec)
    elif parts["parameters"] is not None:
        raise _unknown(spec.source)
    elif kind in ("bbD-bitflip", "bbD-circuit") and size in BICYCLE_CODES:
        system = _bicycle(name, BICYCLE_CODES[size], parts["noise"], spec.rounds or size, spec)
        system = replace(system, decoder_defaults={"relay": _BB18_RELAY} if size == 18 else {})
    elif name == "bb12-circuit-y1":
        system = _y1_measurement(name, spec)
    elif kind == "rsD-circuit":
        system = _rotated_surface(name, size, spec)
    elif kind in ("utD-bitflip", "utDxD-bitflip"):
        spec.allow_only(name)
        system = unrotated_toric(name, size, int(width or size))
    elif kind == "rtD-bitflip":
        spec.allow_only(name)
        system = rotated_toric(name, size)
    else:
        raise _unknown(spec.source)
    return system


def misspelt(source: str) -> InputError | None:
    """The error for a name that is close to one of the catalog."""
    size = re.search(r"\d{1,3}", source)
    sized = ("rs{}-circuit", "rs{}-loss", "rt{}-bitflip", "ut{}-bitflip")
    names = [*EXAMPLES, *(kind.format(size[0]) for kind in sized if size)]
    if not difflib.get_close_matches(source.lower(), names):
        return None
    return InputError(f"{source!r} is not in the catalog. {did_you_mean(source, names)}")


def _unknown(source: str) -> InputError:
    return misspelt(source) or InputError(
        f"{source!r} is not in the catalog ({', '.join(EXAMPLES)})"
    )


def _from_polynomials(parameters: str, spec: Request) -> tuple[BicycleCode, Request]:
    pairs = [part.replace(" ", "").partition("=") for part in parameters.split(",") if part]
    values = {key: value for key, _, value in pairs}
    known = ("l", "m", "a", "b", "rounds", "basis")
    if unknown := [key for key in values if key not in known]:
        raise InputError(f"unknown parameter {unknown[0]!r}. {did_you_mean(unknown[0], known)}")
    if len(values) < len(pairs) or not values.keys() >= set("lmab"):
        raise InputError(f"give l, m, a and b once each, as in {_POLYNOMIAL_EXAMPLE}")
    for key in ("l", "m", "rounds"):
        if not re.fullmatch(r"[0-9]{1,9}", values.get(key, "1")):
            raise InputError(f"{key} must be a whole number below 1e9, not {values[key]!r}")
    code = BicycleCode.parse((int(values["l"]), int(values["m"])), values["a"], values["b"])
    rounds = spec.rounds or (int(values["rounds"]) if "rounds" in values else None)
    if rounds == 0:
        raise InputError("rounds must be at least 1, not 0")
    if values.get("basis", "x") not in ("x", "z"):
        raise InputError(f"unknown basis {values['basis']!r}. Choose from: x, z.")
    return code, replace(spec, rounds=rounds, basis=spec.basis or values.get("basis"))


def _bicycle(name: str, code: BicycleCode, noise: str, rounds: int | None, spec: Request) -> System:
    basis = (spec.basis or "x").upper()
    if noise == "bitflip":
        spec.allow_only(name, "basis")
        return System(
            name=name,
            checks=BitMatrix.from_matrix(code.checks(basis)),
            actions=BitMatrix.from_matrix(code.logicals[basis]),
            multiplicities=np.ones(2 * code.cells, dtype=np.int64),
            default_decoder="bposd",
            layout=_bicycle_layout(code, blocks=1, layers=1),
        )
    spec.allow_only(name, "decoding", "rounds", "basis")
    if rounds is None:
        raise InputError(f"give the number of rounds, as in {_POLYNOMIAL_EXAMPLE}")
    return _bicycle_circuit(name, code, rounds, basis, spec.decoding or "css")


def _bicycle_circuit(
    name: str, code: BicycleCode, rounds: int, basis: str, decoding: str
) -> System:
    detected = basis if decoding == "css" else "XZ"
    observed = "XZ" if decoding == "xz" else basis
    check_size(name, "detectors", (rounds + 1) * len(detected) * code.cells)
    lines = memory_circuit(code, rounds, DEFAULT_PRIOR, detected=detected, observed=observed)
    system = replace(
        _uniform_circuit(name, operations_of(stim.Circuit(text_of(lines)), name)),
        rounds=rounds,
        default_decoder="relay",
        layout=_bicycle_layout(code, blocks=len(detected), layers=rounds + 1),
    )
    if decoding == "css":
        system = replace(system, left_out=system.detectors)
        return _with_harmless_faults(system, rounds * faults_of_one_type(code) - system.faults)
    if decoding == "xyz":
        return system
    halves = np.split(np.arange(system.observables), 2)
    block = system.layout.check_of // code.cells
    sectors = (Sector(detectors=np.flatnonzero(block == k), observables=halves[k]) for k in (0, 1))
    return replace(system, sectors=tuple(sectors))


def _bicycle_layout(code: BicycleCode, *, blocks: int, layers: int) -> Layout:
    detectors = np.arange(layers * blocks * code.cells)
    cell = detectors % code.cells
    round_of, check_of = np.divmod(detectors, blocks * code.cells)
    shifts = tuple(detectors - cell + code.shift(*step)[cell] for step in ((1, 0), (0, 1)))
    return Layout(check_of=check_of, round_of=round_of, shifts=shifts)


def _with_harmless_faults(system: System, count: int) -> System:
    """The paper counts faults with no effect in N, as one all-zero column. It sorts first."""

    def widened(matrix: BitMatrix) -> BitMatrix:
        return replace(matrix, indptr=np.insert(matrix.indptr, 0, 0))

    return replace(
        system,
        checks=widened(system.checks),
        actions=widened(system.actions),
        multiplicities=np.insert(system.multiplicities, 0, count),
    )


def _y1_measurement(name: str, spec: Request) -> System:
    spec.allow_only(name, "decoding", "rounds")
    if spec.decoding not in (None, "xyz"):
        raise InputError(f"{name} has no separate X and Z sectors, so its decoding must be xyz")
    rounds = spec.rounds or _y1.ROUNDS
    check_size(name, "columns", rounds * _Y1_COLUMNS_PER_ROUND)
    operations, layout = _y1.y1_circuit(rounds, DEFAULT_PRIOR)
    return replace(
        _uniform_circuit(name, operations),
        rounds=rounds,
        groups=dict(_y1.GROUPS),
        default_decoder="relay",
        layout=layout,
        notes=("This is a reconstruction from the public description, not the paper's circuit.",),
    )


def _rotated_surface(name: str, distance: int, spec: Request) -> System:
    spec.allow_only(name, "decoding", "rounds", "basis")
    if distance < 2:
        raise InputError(f"{name}: a surface code needs a distance of at least 2")
    rounds = spec.rounds or distance
    circuit = stim.Circuit.generated(
        f"surface_code:rotated_memory_{spec.basis or 'x'}",
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=DEFAULT_PRIOR,
        after_reset_flip_probability=DEFAULT_PRIOR,
        before_measure_flip_probability=DEFAULT_PRIOR,
        before_round_data_depolarization=DEFAULT_PRIOR,
    )
    operations = operations_of(circuit, name)
    system = replace(
        _uniform_circuit(name, operations),
        rounds=rounds,
        default_decoder="matching",
        layout=layout_from_coordinates(circuit.get_detector_coordinates()),
    )
    if spec.decoding == "xyz":
        return system
    sectors = circuit_sectors(operations)
    if spec.decoding == "xz":
        return replace(system, sectors=sectors)
    left_out = system.detectors - len(sectors[0].detectors)
    return replace(sector_system(system, sectors[0]), left_out=left_out)


def _uniform_circuit(name: str, operations: list[Operation]) -> System:
    """A circuit in which every fault has a probability that is a multiple of p/15."""
    mechanisms = first_order(operations)
    copies = mechanisms.weights * _CIRCUIT_DIVISOR / DEFAULT_PRIOR
    return System(
        name=name,
        checks=mechanisms.checks,
        actions=mechanisms.actions,
        multiplicities=np.rint(copies).astype(np.int64),
        divisor=_CIRCUIT_DIVISOR,
        origin=Origin(
            circuit=text_of(operations),
            detectors=np.arange(mechanisms.detectors),
            observables=np.arange(mechanisms.observables),
        ),
    )
