from ._atoms import (
    HERALD,
    LOSS,
    RELAX,
    RELOAD,
    TAGGED,
    as_pauli_noise,
    is_on_atoms,
    loses_atoms,
    role_of,
)
from ._channels import Cases, Channel, steps_of
from ._circuit_law import Noise, law_of_cases
from ._circuit_noise import CERTAIN, NoiseChoices, NoisyCircuit, noisy_circuit
from ._dem import check_dem_size, mechanisms_of, parts_of
from ._diagnosis import circuit_problem, model_problem, unreadable_line
from ._errors import Errors
from ._explain import explain
from ._geometry import circuit_sectors, layout_from_coordinates, with_flags
from ._groupings import GROUPINGS
from ._held_names import ALL_HELD, Choice, held_notes
from ._hold import with_holds
from ._labels import source_name
from ._model_noise import TooLikelyError, model_noise
from ._operations import (
    Operation,
    check_growth,
    first_order,
    first_sentence,
    is_measurement,
    operation,
    operations_of,
    qubits_of,
    target_groups,
    text_of,
    written_operations,
)
from ._replay import with_faults
from ._scaled import scaled_text, stim_source
from ._sources import Sources, groupings_of, noise_strengths, qubit_count, qubit_places, sources_of
from ._stability import is_stability_experiment

__all__ = [
    "ALL_HELD",
    "CERTAIN",
    "GROUPINGS",
    "HERALD",
    "LOSS",
    "RELAX",
    "RELOAD",
    "TAGGED",
    "Cases",
    "Channel",
    "Choice",
    "Errors",
    "Noise",
    "NoiseChoices",
    "NoisyCircuit",
    "Operation",
    "Sources",
    "TooLikelyError",
    "as_pauli_noise",
    "check_dem_size",
    "check_growth",
    "circuit_problem",
    "circuit_sectors",
    "explain",
    "first_order",
    "first_sentence",
    "groupings_of",
    "held_notes",
    "is_measurement",
    "is_on_atoms",
    "is_stability_experiment",
    "law_of_cases",
    "layout_from_coordinates",
    "loses_atoms",
    "mechanisms_of",
    "model_noise",
    "model_problem",
    "noise_strengths",
    "noisy_circuit",
    "operation",
    "operations_of",
    "parts_of",
    "qubit_count",
    "qubit_places",
    "qubits_of",
    "role_of",
    "scaled_text",
    "source_name",
    "sources_of",
    "steps_of",
    "stim_source",
    "target_groups",
    "text_of",
    "unreadable_line",
    "with_faults",
    "with_flags",
    "with_holds",
    "written_operations",
]
