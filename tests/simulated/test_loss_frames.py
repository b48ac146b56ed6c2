"""The simulator of loss against an exact tableau, and against other simulators' statistics."""

import csv
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import stim
from scipy.stats import chi2_contingency

import failfast
from failfast import InputError, System
from failfast.circuits import law_of_cases, operations_of
from failfast.core import unpack
from failfast.events import Event
from failfast.loss import in_stims_words
from failfast.loss._compile import Compiled
from failfast.loss._program import program_of
from failfast.sampling import draw_rate
from failfast.system import FaultSets

QUBITS = 4
GATES = [name for name, gate in stim.gate_data().items() if gate.is_unitary]
LOCAL = [name for name in GATES if stim.gate_data(name).is_single_qubit_gate]


def random_lines(rng, loss, *, is_css, steps=16):
    """A CSS circuit has each qubit in a random basis between its gates, and Paulis at random."""
    lines, turns = [], {}

    def plain(*qubits):
        return [f"{stim.gate_data(turns.pop(q)).inverse.name} {q}" for q in qubits if q in turns]

    for _ in range(steps):
        a, b = rng.choice(QUBITS, 2, replace=False).tolist()
        lines += plain(a, b) if is_css else [f"{rng.choice(LOCAL)} {a}"] * (rng.random() < 0.25)
        lines += [
            [f"CX {a} {b}"],
            [f"H {b}", f"CZ {a} {b}", f"H {b}"],
            [f"S {b}", f"CY {a} {b}", f"S_DAG {b}"],
            [f"X {a}", f"XCZ {a} {b}", f"Y {b}"],
            [f"{rng.choice(['M', 'MX', 'MR', 'MRX'])} {rng.choice(['', '!'])}{a}"],
            [f"{rng.choice(['R', 'RX'])} {a}"],
            [f"MX {a}", f"CZ rec[-1] {b}"],
        ][rng.choice(7, p=[0.25, 0.15, 0.15, 0.15, 0.12, 0.12, 0.06])]
        lines += [f"{loss} {a}"] * (rng.random() < 0.4)
        if is_css:
            turns[a] = rng.choice(LOCAL)
            lines.append(f"{turns[a]} {a}")
    ends = (f"{rng.choice(['M', 'MX'])} {q}" for q in range(QUBITS))
    return [*lines, *plain(*range(QUBITS)), f"{loss} 0", *ends]


def simulated(text, readout, shots, forced=None):
    """Our records followed by our flags, under random noise or with these cases forced."""
    text, meaning = in_stims_words(text, "test")
    cases, law = law_of_cases(operations_of(stim.Circuit(text), "test"), 1.0)
    compiled = Compiled(cases.lines, "test", meaning, readout)
    rows = [[each] for each in (*compiled.records, *compiled.flags)]
    program = program_of(compiled, cases, rows, [])
    rng = np.random.default_rng(0)
    chances = -np.expm1(-2 * law.weights(1.0)) / 2 if forced is None else forced
    happen = rng.random((shots, len(chances))) < chances
    sets = FaultSets.from_lists(
        program.case_columns[row & (program.case_columns >= 0)] for row in happen
    )
    return unpack(program.run(sets, rng.integers(2**32, size=shots))[0], len(rows))


def by_tableau(lines, forced, shots):
    """ELLIS's meaning, with a lost result as 0: the circuit without the gates of the lost atoms."""
    lost, edited, flags, pattern = set(), stim.Circuit(), [], iter(forced)
    for (line,) in map(stim.Circuit, lines):
        qubits = {each.value for each in line.targets_copy() if each.is_qubit_target}
        flags += [bool(qubits & lost)] * line.num_measurements
        if line.tag == "loss":
            lost |= qubits if next(pattern) else set()
        elif line.tag == "reload":
            edited.append("R", qubits & lost)
            lost -= qubits
        elif not qubits & lost:
            edited.append(line)
        elif line.num_measurements:
            edited.append("MPAD", [line.targets_copy()[0].is_inverted_result_target])
    return edited.compile_sampler(seed=0).sample(shots).astype(np.uint8), flags


def span(records):
    """The affine space of the records, as one of them and a basis of the differences."""
    first, *rest = (int("".join(map(str, row)), 2) for row in records.tolist())
    basis = []
    for each in rest:
        vector = each ^ first
        for other in basis:
            vector = min(vector, vector ^ other)
        basis += [vector] * bool(vector)
    return first, basis


@pytest.mark.parametrize("is_css", [True, False])
def test_forced_losses_give_just_the_records_of_a_tableau(is_css):
    rng, refused = np.random.default_rng(is_css), 0
    for _ in range(150):
        lines = random_lines(rng, "I_ERROR[loss](0.1)", is_css=is_css)
        if is_css:
            at = rng.choice([k for k, line in enumerate(lines) if line[0] == "M"])
            lines.insert(at + 1, f"I_ERROR[reload] {lines[at][-1]}")
        forced = rng.random(sum("loss" in line for line in lines)) < 0.4
        try:
            ours = simulated("\n".join(lines), "zero", 64, forced)
        except InputError as error:
            assert "no CSS circuit" in str(error)  # noqa: PT017
            refused += 1
            continue
        theirs, flags = by_tableau(lines, forced, 64)
        sizes = [len(span(each)[1]) for each in (ours, theirs, np.vstack([ours, theirs]))]
        assert len(set(sizes)) == 1, lines
        flagged = simulated("\n".join(lines), "flag", 1, forced)
        assert flagged[0, len(flags) :].tolist() == flags
    assert refused == 0 if is_css else 0 < refused < 145


def test_a_circuit_that_no_frame_follows_is_refused():
    twirls = "".join(f"I_ERROR[loss](0.1) {a}\nCX 0 {a}\nS {a}\nCX 0 {a}\n" for a in (1, 2))
    with pytest.raises(InputError, match="no CSS circuit in any basis: the CX after 0 ticks uses"):
        System.from_stim(stim.Circuit(f"RX 0\n{twirls}MX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"))


def assert_alike(ours, theirs):
    """The records' joint distributions, with the rare ones pooled."""
    counts = [Counter(map(bytes, np.ascontiguousarray(each, np.uint8))) for each in (ours, theirs)]
    common = [key for key, count in (counts[0] + counts[1]).items() if count >= 20]
    table = np.array([[own[key] for key in common] for own in counts]).reshape(2, -1)
    table = np.column_stack([table, [len(ours), len(theirs)] - table.sum(axis=1) + 1])
    assert chi2_contingency(table).pvalue > 1e-5


def noisy_texts(loss, count, also=(), *, is_plain=False):
    """Unless it is plain, a circuit has feedback and inverted results."""
    rng = np.random.default_rng(5)
    for _ in range(count):
        lines = []
        for line in random_lines(rng, f"{loss}(0.2)", is_css=True, steps=9):
            if is_plain and ("rec" in line or "!" in line):
                continue
            name, *targets = line.split()
            if "rec" not in line and name in ("CX", "CZ", "CY", "M", "MX", "R", "RX", "MR"):
                lines.append(line)
                lines += [f"DEPOLARIZE2(0.1) {' '.join(targets)}"] * (len(targets) == 2)
                lines += [
                    f"{each} {targets[0].lstrip('!')}" for each in also if rng.random() < 0.15
                ]
            else:
                lines.append(line)
        yield "\n".join(lines)


@pytest.mark.slow
def test_leakage_is_that_of_deltakit():
    theirs = pytest.importorskip("deltakit_stim")
    for text in noisy_texts("LEAKAGE", 40, ["HERALD_LEAKAGE_EVENT(0.2)", "RL", "RELAX(0.4)"]):
        records = theirs.Circuit(text).compile_sampler(seed=1).sample(8000)
        assert_alike(simulated(text, "flag", 8000)[:, : records.shape[1]], records)


@pytest.mark.slow
def test_loss_is_that_of_clifft():
    nc = pytest.importorskip("clifft.noncomp")
    model = nc.Model(classifier=nc.Classifier([[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 1, 1]]))
    for text in noisy_texts("LOSS", 30, is_plain=True):
        symbols = nc.compile(text, model, execution="online").sample(4000, seed=1).symbols()
        records, flags = np.hsplit(simulated(text, "flag", 4000), 2)
        assert_alike(np.where(flags, 2, records), symbols)


@pytest.mark.slow
def test_loss_is_that_of_the_qdk():
    qdk = pytest.importorskip("qdk.stim")
    for text in noisy_texts("LOSS_ERROR", 30, ["PEEK_LOSS"]):
        shots = qdk.run(text, shots=4000, seed=1, type="clifford")
        symbols = [[["Zero", "One", "Loss"].index(str(each)) for each in shot] for shot in shots]
        records, flags = np.hsplit(simulated(text, "flag", 4000), 2)
        peeks = [line[0] == "P" for line in text.split("\n") if line[0] in "MP"]
        assert_alike(np.where(flags & ~np.array(peeks), 2, records), symbols)


def statistics(file, readout, shots):
    """Each of the reference's statistics, as a value for each shot or as a pair of them."""
    system = failfast.load_system(file, decoding="xyz", lost_readout=readout)
    sets = draw_rate(system, system.p_ref, shots, np.random.default_rng(1))
    syndromes, flipped = system.flips(sets)
    circuit = stim.Circuit.from_file(file)
    fired, flags = np.hsplit(unpack(syndromes, system.detectors), [circuit.num_detectors])
    matching = pytest.importorskip("pymatching").Matching.from_detector_error_model(
        circuit.detector_error_model(decompose_errors=True)
    )
    found = {f"D{k}": column for k, column in enumerate(fired.T)}
    found |= {"detection_events": fired.sum(axis=1), "observable_flip": flipped[:, 0]}
    found["pymatching_error"] = matching.decode_batch(fired)[:, 0] != flipped[:, 0]
    if readout == "flag":
        records = np.eye(circuit.num_measurements, dtype=bool)
        reads = circuit.compile_m2d_converter().convert(
            measurements=records, append_observables=False
        )
        touched = flags.astype(np.float32) @ reads.astype(np.float32) > 0
        data = len(circuit.flattened()[-1].targets_copy()) ** 2
        found |= {
            "loss_flags": flags.sum(axis=1),
            "loss_flags_on_data": flags[:, -data:].sum(axis=1),
            "no_loss_flag": ~flags.any(axis=1),
            "detection_events_without_lost_result": (fired & ~touched).sum(axis=1),
        }
    return found


@pytest.mark.slow
@pytest.mark.parametrize("distance", [3, 5])
def test_every_statistic_of_the_reference_is_met(shared, distance):
    shots, file = 400_000, shared / f"loss/surface_loss_d{distance}.stim"
    ours = {readout: statistics(file, readout, shots) for readout in ("flag", "zero")}
    with (shared / "loss/reference.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if int(row["distance"]) == distance]
    worst = 0
    for row in rows:
        found, name = ours["zero" if row["lost_result"] == "zero" else "flag"], row["statistic"]
        if name.startswith("correlation"):
            value = np.corrcoef([found[each] for each in name.split("_")[1:]])[0, 1]
        else:
            value = found[name].mean()
        error = float(row["standard_error"]) * np.sqrt(1 + int(row["shots"]) / shots)
        worst = max(worst, abs(value - float(row["mean"])) / error)
    print(f"{len(rows)} statistics, the worst {worst:.2f} standard errors off")
    assert len(rows) > 40
    assert worst < 4


def test_a_fault_leaves_the_random_outcomes_of_a_distant_loss_alone():
    system = failfast.load_system("rs5-loss")
    first, last = system.simulation.losses[[30, -30]]
    coins = [system.first_coin + np.flatnonzero(row) for row in np.eye(32)]
    alone, other, both = (
        np.hstack(system.flips(FaultSets.from_lists([*faults, *seed] for seed in coins)))
        for faults in ([first], [last], [first, last])
    )
    assert len(np.unique(alone, axis=0)) > 1
    assert np.array_equal(alone ^ other, both)


@pytest.mark.parametrize(
    ("noise", "chance"),
    [
        ("PAULI_CHANNEL_1(0.1, 0.05, 0.03) 0", 0.15),
        ("DEPOLARIZE1(0.3) 0", 0.2),
        ("DEPOLARIZE2(0.3) 0 1", 0.8 * 0.16),
        ("E(0.3) Y0 Z1", 0.3),
        ("CX 0 1\nX_ERROR(0.3) 1\nM 1\nCX rec[-1] 0\nR 1", 0.8 * 0.3),
    ],
)
def test_noise_on_the_partner_of_an_atom_that_may_be_lost(noise, chance):
    records = simulated(f"LOSS(0.2) 1\n{noise}\nM 0", "zero", 20_000)
    assert records[:, -1].mean() == pytest.approx(chance, abs=0.012)


def test_noise_that_cannot_happen_keeps_its_records():
    lines = "LOSS(0.5) 2\nX 0\nM 0\nHERALDED_ERASE(0) 1 0\nE(0.1)\nCX rec[-3] 1\nM 1"
    assert np.unique(simulated(lines, "zero", 50), axis=0).tolist() == [[1, 0, 0, 1]]


@pytest.mark.parametrize(("lines", "last"), [("X 0\nM 0\nCX rec[-1] 1\nM 1", 0), ("M !0\nM 0", 1)])
def test_what_follows_a_lost_result_in_the_qdk(lines, last):
    """As its own simulator has it."""
    found = simulated(f"LOSS_ERROR(0.5) 0\n{lines}", "coin", 50, np.ones(1))
    assert (set(found[:, 0]), set(found[:, 1])) == ({0, 1}, {last})


def test_the_kernel_refuses_what_does_not_exist():
    program = failfast.load_system("rs3-loss").simulation
    one, seed = FaultSets.from_lists([[0]]), np.zeros(1, dtype=np.int64)
    for own, sets, seeds in [
        (program, FaultSets.from_lists([[-1]]), seed),
        (program, FaultSets.from_lists([[len(program.positions)]]), seed),
        (program, one, seed[:0]),
        (replace(program, steps=program.steps + 1), one, seed),
        (replace(program, positions=program.positions[::-1].copy()), one, seed),
        (replace(program, coins=program.registers), one, seed),
    ]:
        with pytest.raises(ValueError, match=r"fault|seed|registers"):
            own.run(sets, seeds)


def test_pauli_faults_alone_flip_what_stim_says():
    system = failfast.load_system("rs3-loss", decoding="xyz")
    paulis = np.setdiff1d(np.arange(system.first_coin), system.simulation.losses)
    rng = np.random.default_rng(0)
    sets = FaultSets.from_lists([*rng.choice(paulis, 3), system.columns - 1] for _ in range(999))
    syndromes, flipped = system.flips(sets)
    assert np.array_equal(syndromes, system.checks.flips(sets))
    assert np.array_equal(flipped, system.actions.flips(sets))
    assert not Event(system, failfast.Matching(system)).judge(sets).invalid.any()
