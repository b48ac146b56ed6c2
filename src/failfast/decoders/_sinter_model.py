"""The error model that a sinter decoder gets."""

from contextlib import suppress

import stim

from failfast.circuits import stim_source
from failfast.decoders._decompose import decompose
from failfast.system import Origin, System


def sinter_model(system: System, prior: float) -> stim.DetectorErrorModel:
    """Sinter's, or its part on one sector. A matrix has its hyperedges split, if all can be."""
    source, origin = stim_source(system, prior), system.origin
    if source is None or origin is None:
        return decompose(system, prior).errors.model()
    model = _of_circuit(source) if isinstance(source, stim.Circuit) else source
    if (model.num_detectors, model.num_observables) == (system.detectors, system.observables):
        return model
    return _restricted(model, origin)


def _of_circuit(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The attempts that sinter makes, in its order."""
    with suppress(ValueError):
        return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    with suppress(ValueError):
        return circuit.detector_error_model(approximate_disjoint_errors=True)
    return circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)


def _restricted(model: stim.DetectorErrorModel, origin: Origin) -> stim.DetectorErrorModel:
    """With the tags, coordinates and splits of what is kept. Errors that become equal merge."""
    names = {f"D{old}": f"D{new}" for new, old in enumerate(origin.detectors.tolist())}
    names |= {f"L{old}": f"L{new}" for new, old in enumerate(origin.observables.tolist())}
    errors: dict[tuple[str, str], float] = {}
    lines = []
    for each in model.flattened():
        groups = ([names.get(str(target)) for target in group] for group in each.target_groups())
        targets = " ^ ".join(sorted(filter(None, (" ".join(filter(None, g)) for g in groups))))
        tag = str(stim.DemInstruction("error", [0], [], tag=each.tag))[5:].rpartition("(")[0]
        if targets and each.type == "error":
            p, before = each.args_copy()[0], errors.get((tag, targets), 0.0)
            errors[tag, targets] = before + p - 2 * before * p
        elif targets:
            place = ", ".join(map(repr, each.args_copy()))
            lines.append(f"{each.type}{tag}{f'({place})' * bool(place)} {targets}")
    lines[:0] = (f"error{tag}({p!r}) {targets}" for (tag, targets), p in errors.items())
    part = stim.DetectorErrorModel("\n".join(lines))
    if part.num_detectors < len(origin.detectors):
        part += stim.DetectorErrorModel(f"detector D{len(origin.detectors) - 1}")
    if part.num_observables < len(origin.observables):
        part += stim.DetectorErrorModel(f"logical_observable L{len(origin.observables) - 1}")
    return part
