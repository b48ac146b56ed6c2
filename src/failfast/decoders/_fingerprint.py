"""Whether a decoder is still the one that some results were computed with."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from failfast.core import (
    Opaque,
    Packed,
    Reader,
    code_of,
    content_hash,
    file_digest,
    no_ints,
    stream,
)
from failfast.decoders._assumed import model_digest
from failfast.decoders._code import own_code
from failfast.decoders._extras import Extra
from failfast.decoders._registry import adapter_of
from failfast.decoders._sinter import SinterDecoder, SinterSettings, plug_in_of
from failfast.decoders._spec import DecoderSpec
from failfast.system import FaultSets, System

_WEIGHTS, _SETS = (1, 2, 3, 4, 6, 8), 4
"""The fixed syndromes are those of so many clusters of faults of each of these weights."""


def fingerprint(decoder: object, load: Callable[[], System]) -> str | None:
    """A hash of a decoder's settings, its code and its answers, the same in every process.

    `decoder` is a spec, a `sinter.Decoder`, or an object with `key` and `decode`. `load` gives the
    system, and is not called for a spec of our own decoders, whose code decides all their answers.

    Returns None if some of the decoder's state cannot be read. No result may then be reused.
    """
    reader, subject, spec = Reader(), decoder, ""
    if isinstance(decoder, DecoderSpec):
        model = decoder.options.get("model", "")
        spec = str(decoder) + (model and model_digest(model))
        if not decoder.is_plug_in:
            return content_hash(spec, own_code())
        subject, modules = _named(decoder)
        reader.modules |= modules
    try:
        state = reader.digest(subject)
    except (Opaque, RecursionError):
        return None
    before = _contents(reader.files)
    answers = _answers(decoder, load())
    # A file that the decoder names and leaves alone is an input. One that it changes is its log.
    inputs = sorted(before.items() & _contents(reader.files).items())
    return content_hash(spec, state, inputs, code_of(reader.modules), own_code(), answers)


def _named(spec: DecoderSpec) -> tuple[object, set[str]]:
    """A sinter decoder, and the module that offers it."""
    name = str(spec.name)
    settings = SinterSettings.read({"prior": "1", **spec.options}, name)
    if issubclass(adapter := adapter_of(name), Extra):
        return adapter.plug_in(settings), set()
    return plug_in_of(name, settings), set(name.split(":")[:-1])


def _contents(files: Iterable[Path]) -> dict[str, str]:
    found = {}
    for path in files:
        with suppress(OSError):
            found[str(path)] = file_digest(path)
    return found


def _answers(decoder: Any, system: System) -> object:
    if isinstance(decoder, DecoderSpec):
        decoder = decoder.build(system)
    elif not (hasattr(decoder, "key") and hasattr(decoder, "decode")):
        decoder = SinterDecoder(system, decoder)
    decoded = decoder.decode(_syndromes(system))
    answers = decoded.observables, decoded.valid, decoded.discarded
    return decoder.key, *(np.asarray(each) for each in answers if each is not None)


def _syndromes(system: System) -> Packed:
    rng = stream(0, "fingerprint")
    table = rng.integers(system.columns, size=(_SETS, 1))
    while table.shape[1] < max(_WEIGHTS):
        table = np.column_stack([table, system.checks.neighbours(table[:, -1], rng)])
    sets = [no_ints(), *(row[:weight] for weight in _WEIGHTS for row in table)]
    syndromes = system.flips(FaultSets.from_lists(sets))[0]
    return syndromes[~system.discards(syndromes)]
