"""From a config file to a study."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from failfast.analysis import Case
from failfast.cluster import ExecutionSettings
from failfast.core import InputError
from failfast.study._cases import make_case, named_apart, settled
from failfast.study._reuse import with_earlier_plans
from failfast.study._schema import Config, Entry, Shared, mapping, validated, with_sections
from failfast.study._sources import expanded
from failfast.study._study import Study

SMALLEST = 2e-5
"""`scale: smallest`, at which config/paper.yaml suits a laptop."""


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with the changes, where a section changes key by key."""
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = {**base[key], **value} if both else value
    return merged


def make_study(values: Mapping[str, Any], *, drafts: bool = False) -> Study:
    """With `drafts`, a system with a precision is left for its job to build."""
    entries = values.get("systems")
    execution = with_changes(ExecutionSettings(), values)
    top = {**with_sections(values, ""), "systems": (), "execution": execution}
    config = validated(Config, top, "the config")
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError("the config needs `systems`, a list such as [bb6-circuit, my.stim]")
    shared = {f.name: values[f.name] for f in dataclasses.fields(Shared) if f.name in values}
    scale = SMALLEST if config.scale == "smallest" else config.scale
    cases = [c for n, entry in enumerate(entries, 1) for c in _cases(entry, shared, scale, n)]
    study = Study(
        folder=config.output,
        cases=named_apart(cases if drafts else list(map(settled, cases))),
        execution=execution,
        scale=scale,
        figures=config.figures,
        figure_repeats=config.figure_repeats,
    )
    return with_earlier_plans(study)


def with_changes(execution: ExecutionSettings, config: Mapping[str, Any]) -> ExecutionSettings:
    changes = mapping(config.get("execution"), "execution")
    return validated(ExecutionSettings, vars(execution) | changes, "execution")


def _cases(given: object, shared: Mapping[str, Any], scale: float, number: int) -> list[Case]:
    where = f"system {number}"
    own = {"source": given} if isinstance(given, str) else mapping(given, where)
    if own.get("decoder") not in (None, shared.get("decoder")) and shared.get("decoder"):
        # Another decoder's options would mean nothing to this one.
        shared = {**shared, "decoder_options": {}}
    entry = validated(Entry, with_sections(overlay(shared, own), f" of {where}"), where)
    sources = expanded(entry.source)
    decoders = dict.fromkeys(entry.decoder if isinstance(entry.decoder, tuple) else [entry.decoder])
    if not decoders:
        raise InputError(f"decoder in {where} is an empty list")

    def named(source: str) -> str | None:
        """One name for several systems goes before that of each."""
        several = entry.name and len(sources) > 1
        return f"{entry.name}-{Path(source).stem}" if several else entry.name

    # Each entry checks its size, so a range past the limits is refused before any is built.
    entries = [
        dataclasses.replace(entry, source=source, name=named(source), decoder=decoder)
        for source in sources
        for decoder in decoders
    ]
    return [make_case(each, scale) for each in entries]
