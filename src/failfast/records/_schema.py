"""The tables of a result and their columns. They are the stored format: see docs/output.md.

A new kind of conclusion is a new table. A store that lacks a table has no rows in it.
"""

_KINDS = {"": float, "int": int, "bool": bool, "str": str}
_RATE = "p technique:str kind:str rate low high per_round per_round_low per_round_high"

# Columns are floats unless written as name:int, name:bool or name:str.
_PUBLISHED = {
    "answer": f"{_RATE} discard_rate discard_low discard_high verdict:str reason:str finished:bool",
    "rates": f"{_RATE} discard_rate unsampled_share extrapolated_share requested:bool",
    "system": "columns:int faults:int detectors:int observables:int postselected:int rounds "
    "divisor p_ref rounding_error decoder:str hash:str",
    "samples": "weight p shots:int errors:int invalid:int discards:int rate low high "
    "enumerated:bool",
    "spectrum": "technique:str weight:int kind:str fraction low high",
    "fit": "model:str deviance degrees_of_freedom p_value poor:bool onset_weight:int "
    "onset_low:int onset_high:int warnings:str",
    "fit_parameters": "model:str quoted:bool parameter:str value",
    "groups": "group:str p technique:str kind:str rate low high",
    "gaps": "p gap technique:str rate low high discard_rate discard_low discard_high undetected "
    "undetected_low undetected_high requested:bool",
    "group_verdicts": "group:str p verdict:str reason:str",
    "shared": "p rival:str rival_hash:str share low high",
    "exclusive": "p rival:str rival_hash:str how:str weight:int share columns:str",
    "exclusive_faults": "column:int fault:str",
    "group_samples": "group:str weight p shots:int errors:int discards:int enumerated:bool",
    "minweight": "distance_low distance_high compressed:str expanded:str complete:bool method:str "
    "coverage onset_weight restrictions:str restrictions_error fails:str fails_error fraction "
    "fraction_error kind:str decoder_fails decoder_fails_low decoder_fails_high lightest_failure",
    "witness": "column:int fault:str",
    "splitting": "moves:str seeds:int chains:int start start_shots:int start_errors:int "
    "decodes:int screened:bool lightest_weight:int converged:bool problems:str",
    "levels": "p rate low high bennett_mean bennett_deviation mean_weight r_hat ess sectors:int "
    "seeds:int steps transition_rate decode_rate",
    "histograms": "p weight:int share",
    "overlap": "weight:int shots:int errors:int fraction low high agrees:bool",
    "lightest": "failure:int column:int fault:str",
    "importance": "p kind:str rate low high method:str complete:bool trials:int failures:int "
    "effective_failures tail_index covered_share covered_share_low covered_share_high chains:int "
    "lower_bound upper_bound decodes:int problems:str",
    "importance_weights": "p weight:int rate low high share",
    "causes": "p kind:int sets:int wrong stalled seed_spread faults:str",
    "weak_spots": "weight:int enumerated:bool proven:bool listed:int log10_fraction",
    "dominant": "p weight:int share takes_over place:int column:int fault:str",
    "sensitivity": "p by:str source:str sensitivity low high technique:str problems:str",
}
_SUPPORTING = {
    "summary": "cleared_weight:int guess_rate has_weak_spots:bool searched_weight:int "
    "search_trials:int has_onset:bool onset_complete:bool onset_conditional:bool "
    "onset_refuted:bool fit_uses_splitting:bool has_importance:bool importance_decodes:int",
    "remarks": "about:str p text:str",
    "curves": "technique:str p kind:str rate low high discard_rate unsampled_share "
    "extrapolated_share shown:bool",
    "fit_kept": "weight:int share",
    "starts": "start:int p ratio",
    "sets": "source:str sets:int weight:int",
}
_BULK = {
    "set_columns": "column:int",
    "failures": "p share trial:int weight:int",
    "failure_columns": "column:int",
}

TABLES = tuple(_PUBLISHED)
"""Those that a report writes as CSV."""
BULK = tuple(_BULK)
"""Long tables of numbers alone, which are stored as arrays."""
COLUMNS: dict[str, dict[str, type]] = {
    name: {column: _KINDS[kind] for column, _, kind in (c.partition(":") for c in text.split())}
    for name, text in (_PUBLISHED | _SUPPORTING | _BULK).items()
}
