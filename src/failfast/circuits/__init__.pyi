from ._circuit_law import Noise
from ._circuit_noise import CERTAIN, NoiseChoices, noisy_circuit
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
    operation,
    operations_of,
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
    "Choice",
    "Errors",
    "Noise",
    "NoiseChoices",
    "Operation",
    "Sources",
    "TooLikelyError",
    "check_dem_size",
    "check_growth",
    "circuit_problem",
    "circuit_sectors",
    "explain",
    "first_order",
    "first_sentence",
    "groupings_of",
    "held_notes",
    "is_stability_experiment",
    "layout_from_coordinates",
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
    "scaled_text",
    "source_name",
    "sources_of",
    "stim_source",
    "text_of",
    "unreadable_line",
    "with_faults",
    "with_flags",
    "with_holds",
    "written_operations",
]
