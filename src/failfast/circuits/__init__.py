"""What Stim's circuits and error models hold: their noise, its sources, and their sectors."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.circuits._circuit_law import Noise
    from failfast.circuits._circuit_noise import CERTAIN, NoiseChoices, noisy_circuit
    from failfast.circuits._dem import check_dem_size, mechanisms_of
    from failfast.circuits._diagnosis import circuit_problem, model_problem, unreadable_line
    from failfast.circuits._errors import Errors
    from failfast.circuits._explain import explain
    from failfast.circuits._geometry import circuit_sectors, layout_from_coordinates, with_flags
    from failfast.circuits._groupings import GROUPINGS
    from failfast.circuits._held_names import ALL_HELD, Choice, held_notes
    from failfast.circuits._hold import with_holds
    from failfast.circuits._labels import source_name
    from failfast.circuits._model_noise import TooLikelyError, model_noise
    from failfast.circuits._operations import (
        Operation,
        check_growth,
        first_order,
        first_sentence,
        operation,
        operations_of,
        text_of,
        written_operations,
    )
    from failfast.circuits._replay import with_faults
    from failfast.circuits._scaled import scaled_text, stim_source
    from failfast.circuits._sources import (
        Sources,
        groupings_of,
        noise_strengths,
        qubit_count,
        qubit_places,
        sources_of,
    )
    from failfast.circuits._stability import is_stability_experiment
else:
    __getattr__, __dir__ = lazy_exports(__name__)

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
