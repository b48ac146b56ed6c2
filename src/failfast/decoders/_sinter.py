"""Any `sinter.Decoder`, as one of our decoders."""

import contextlib
import importlib
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import stim

from failfast.core import InputError, Packed, content_hash, did_you_mean, pack, unpack
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._decompose import Decomposition, decompose, error_model
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import SinterSettings
from failfast.decoders._spec import options_of
from failfast.system import System


class SinterDecoder(Adapter[SinterSettings]):
    """Any `sinter.Decoder`, as a decoder for failfast.

    It gets the system's error model, with hyperedges split where that is possible, as it would
    from sinter.

    Args:
        system: The decoding problem.
        decoder: The object, or "module:function" for a function that returns a dictionary of them.
        prior: The physical error rate of the error model. By default the system's `p_ref`.
        name: Which decoder to take, if the function returns several.

    Examples:
        >>> system = failfast.load_system("bb6-bitflip")
        >>> decoder = failfast.SinterDecoder(system, "failfast:sinter_decoders")
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    @options_of("module:function")
    def __init__(
        self,
        system: System,
        decoder: Any,
        *,
        prior: float | str | None = None,
        name: float | str | None = None,
    ) -> None:
        self._source = decoder
        kind = type(decoder)
        self._name = decoder if isinstance(decoder, str) else f"{kind.__module__}:{kind.__name__}"
        self._decoder = plug_in_of(decoder, name)
        self._attributes = _attributes_hash(self._decoder)
        super().__init__(system, {"prior": prior, "name": name})

    def _errors(self, system: System) -> Decomposition:
        return decompose(system, self._settings.prior)

    def _compile(self, system: System) -> Decode:
        split = self._errors(system)
        self._remarks += filter(None, [split.method, self._attributes])
        model = error_model(system, split.errors, _coordinates(system))
        with blame(f"decoder {self._name} cannot take {system.name}"):
            predict = predictor(self._decoder, model)
        return partial(self._predict, predict, system.observables)

    def _predict(self, predict: Callable[[Packed], Any], count: int, syndromes: Packed) -> Decoded:
        shots, width = len(syndromes), (count + 7) // 8
        with blame(f"decoder {self._name} failed"):
            # A copy, since nothing stops a decoder from writing to its input.
            flips = np.asarray(predict(syndromes.copy()) if shots else np.zeros((0, width), "u1"))
        if flips.dtype != np.uint8 or flips.shape not in [(shots, width), (shots, width + 1)]:
            raise InputError(
                f"decoder {self._name} returned {flips.dtype} of shape {flips.shape}, "
                f"not bit-packed uint8 of shape {(shots, width)}"
            )
        if flips[:, width:].any():
            raise InputError(
                f"decoder {self._name} discards shots; only detectors can be post-selected"
            )
        return Decoded(observables=pack(unpack(flips, count)), valid=np.ones(shots, dtype=bool))

    def __reduce__(self) -> tuple[object, ...]:
        build: Callable[..., SinterDecoder] = type(self)
        return partial(build, self._system, self._source, **self._spec.options), ()


def plug_in_of(decoder: Any, name: object) -> Any:
    """The `sinter.Decoder` itself, given it or its "module:function"."""
    if isinstance(decoder, str):
        decoder = _choose(_offered(decoder), str(name or ""), decoder)
    if isinstance(decoder, type) or not _is_decoder(decoder):
        raise InputError(f"expected an instance of sinter.Decoder, not {decoder!r}")
    return decoder


def _is_decoder(thing: object) -> bool:
    return hasattr(thing, "compile_decoder_for_dem") or hasattr(thing, "decode_via_files")


def _offered(name: str) -> Any:
    """What `module:function` returns. The module may also be in the current directory."""
    module, colon, function = name.partition(":")
    if not colon:
        raise InputError(f"a sinter decoder is named module:function, not {name!r}")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
        importlib.invalidate_caches()
    with blame(f"cannot load decoder {name}"):
        found = getattr(importlib.import_module(module), function)
        return found() if callable(found) else found


def _choose(offered: Any, choice: str, source: str) -> Any:
    if not isinstance(offered, Mapping):
        return offered
    if not offered:
        raise InputError(f"{source} offers no decoders")
    if choice in offered:
        return offered[choice]
    if choice:
        raise InputError(f"{source} has no decoder {choice!r}. {did_you_mean(choice, offered)}")
    if len(offered) > 1:
        raise InputError(
            f"{source} offers several decoders. Choose one with the decoder option name=NAME, "
            f"from: {', '.join(sorted(offered))}"
        )
    return next(iter(offered.values()))


def _attributes_hash(decoder: object) -> str:
    """Tells apart decoders of one class by those of their attributes that are plain data."""
    hashes = {}
    for name, value in getattr(decoder, "__dict__", {}).items():
        with contextlib.suppress(TypeError, ValueError):
            hashes[name] = content_hash(value)
    return f"attributes {content_hash(hashes)[:12]}" if hashes else ""


def _coordinates(system: System) -> dict[int, list[float]]:
    """Some decoders find colours or an order of the detectors from their coordinates."""
    if (origin := system.origin) is None:
        return {}
    source = stim.DetectorErrorModel(origin.model) if origin.model else stim.Circuit(origin.circuit)
    known = source.get_detector_coordinates()
    return {row: known[old] for row, old in enumerate(origin.detectors.tolist())}


def predictor(decoder: Any, model: stim.DetectorErrorModel) -> Callable[[Packed], Any]:
    if hasattr(decoder, "compile_decoder_for_dem"):
        with contextlib.suppress(NotImplementedError):
            compiled = decoder.compile_decoder_for_dem(dem=model)
            return lambda shots: compiled.decode_shots_bit_packed(
                bit_packed_detection_event_data=shots
            )
    return partial(_predict_via_files, decoder, model)


def _predict_via_files(decoder: Any, model: stim.DetectorErrorModel, syndromes: Packed) -> Packed:
    with tempfile.TemporaryDirectory(prefix="failfast-") as name:
        folder = Path(name)
        model.to_file(folder / "model.dem")
        syndromes.tofile(folder / "detectors.b8")
        decoder.decode_via_files(
            num_shots=len(syndromes),
            num_dets=model.num_detectors,
            num_obs=model.num_observables,
            dem_path=folder / "model.dem",
            dets_b8_in_path=folder / "detectors.b8",
            obs_predictions_b8_out_path=folder / "observables.b8",
            tmp_dir=folder,
        )
        return np.fromfile(folder / "observables.b8", dtype=np.uint8).reshape(len(syndromes), -1)


@contextlib.contextmanager
def blame(what: str) -> Iterator[None]:
    """Turn whatever the user's code raises into one line."""
    try:
        yield
    except Exception as error:
        cause = next(iter(str(error).strip().splitlines()), "")
        raise InputError(f"{what}: {type(error).__name__}: {cause}") from error
