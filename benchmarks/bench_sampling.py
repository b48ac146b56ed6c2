"""Sampling rs12-circuit with matching: the decoder's share of the time, speed, and memory."""

import time
import tracemalloc

import sinter
import stim

from _measure import show, timed
from failfast.circuits._dem import to_dem
from failfast.decoders._matching import Matching
from failfast.readers._load import load_system
from failfast.sampling._api import sample_rates, sample_weights


class Stopwatch:
    """A decoder that adds up the core-seconds spent inside it."""

    def __init__(self, decoder):
        self.decoder, self.key, self.seconds = decoder, decoder.key, 0.0

    def decode(self, syndromes):
        start = time.process_time()
        decoded = self.decoder.decode(syndromes)
        self.seconds += time.process_time() - start
        return decoded


def sinter_seconds(dem, shots):
    """sinter's inner loop, without its start-up and its worker processes: sample, decode, count.

    The error model is sampled both directly and as a circuit, and the faster one counts.
    """
    circuit = as_circuit(dem)
    decoder = sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)
    from_dem, from_circuit = dem.compile_sampler(), circuit.compile_detector_sampler()
    draws = (
        lambda n: from_dem.sample(n, bit_packed=True)[:2],
        lambda n: from_circuit.sample(n, bit_packed=True, separate_observables=True),
    )

    def collect(draw, batch=1024):
        errors = 0
        for _ in range(shots // batch):
            detectors, observables = draw(batch)
            predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=detectors)
            errors += (predicted != observables).any(axis=1).sum()
        return errors

    return min(timed(collect, draw)[1] for draw in draws)


def as_circuit(dem):
    """A qubit for each detector and observable, and a correlated error for each mechanism."""
    detectors, qubits = dem.num_detectors, dem.num_detectors + dem.num_observables
    lines = []
    for error in (line for line in dem.flattened() if line.type == "error"):
        flips = [t.val + detectors * t.is_logical_observable_id() for t in error.targets_copy()]
        lines.append(f"E({error.args_copy()[0]}) " + " ".join(f"X{qubit}" for qubit in flips))
    lines.append("M " + " ".join(map(str, range(qubits))))
    lines += [f"DETECTOR rec[{qubit - qubits}]" for qubit in range(detectors)]
    lines += [
        f"OBSERVABLE_INCLUDE({k}) rec[{k - dem.num_observables}]"
        for k in range(dem.num_observables)
    ]
    return stim.Circuit("\n".join(lines))


def peak_bytes(system, decoder, shots):
    tracemalloc.start()
    sample_weights(system, decoder, [4], shots=shots)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    system = load_system("rs12-circuit")
    decoder = Matching(system)
    sample_weights(system, decoder, [8], shots=100)
    for p, shots in ((1e-3, 204_800), (3e-3, 51_200)):
        watch = Stopwatch(decoder)
        _, seconds = timed(sample_rates, system, watch, [p], shots=shots)
        show(f"time in the decoder, p = {p}", watch.seconds / seconds, "all")
        ratio = sinter_seconds(to_dem(system, p), shots) / seconds
        show(f"shots per core-second, p = {p}", ratio, "sinter", f"{shots / seconds:,.0f}")
    few, many = (peak_bytes(system, decoder, shots) for shots in (100_000, 2_000_000))
    show("peak memory at 20 times the shots", many / few, "that at 100,000")


if __name__ == "__main__":
    main()
