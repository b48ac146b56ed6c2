"""Any `sinter.Decoder`, as one of our decoders."""

import contextlib
import importlib
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import stim

from failfast.core import (
    InputError,
    Opaque,
    Packed,
    Reader,
    blame,
    code_of,
    content_hash,
    did_you_mean,
    is_users,
)
from failfast.decoders._adapter import Adapter, Decode
from failfast.decoders._cut import silent_shot
from failfast.decoders._offers import Offers, stated_by
from failfast.decoders._parameters import arguments_for, values_of, with_attributes
from failfast.decoders._protocol import Decoded
from failfast.decoders._settings import Settings
from failfast.decoders._sinter_model import sinter_model
from failfast.system import System

Predict: TypeAlias = Callable[[Packed], tuple[Any, Any]]
"""Gives a plug-in's predictions, and its confidence or None."""


@dataclass(frozen=True, kw_only=True)
class SinterSettings(Settings):
    name: str = ""
    """Which decoder to take, if `module:function` offers several."""
    min_gap: float | None = None
    """A shot whose confidence is under this is discarded."""
    discards: int = 0
    """1 for a decoder that may discard, if its answer to a shot without faults does not show it."""
    own: tuple[tuple[str, str], ...] = ()
    """Every other option, as text. These are the plug-in's."""

    def __post_init__(self) -> None:
        self._require("discards", 0, 1)
        self._check_cut()

    @classmethod
    def read(cls, options: Mapping[str, str], decoder: str) -> Self:
        ours = {each.name for each in fields(cls)} - {"own"}
        settings = super().read({k: v for k, v in options.items() if k in ours}, decoder)
        return replace(settings, own=tuple(sorted(x for x in options.items() if x[0] not in ours)))

    @property
    def options(self) -> dict[str, str]:
        return {k: v for k, v in super().options.items() if k != "own"} | dict(self.own)


class SinterDecoder(Adapter[SinterSettings]):
    """Any `sinter.Decoder`, as a decoder for failfast. It gets the model that sinter would give it.

    A circuit's system must have been loaded with a `decoding`: "xyz" for every detector, as under
    sinter, or "css" or "xz" for one sector at a time.

    Args:
        system: The decoding problem.
        decoder: The object, one of sinter's names such as "pymatching", or "module:function" for a
            function that returns a dictionary of them.
        prior: The physical error rate of the error model. By default the system's `p_ref`.
        name: Which decoder to take, if the function returns several.
        options: `model` and `min_gap` as for `Matching`, and `discards`. Any other goes to the
            function if it has such a parameter, and otherwise sets that attribute of a copy of the
            decoder.

    Examples:
        >>> system = failfast.load_system("rs3-circuit", decoding="xyz")
        >>> decoder = failfast.SinterDecoder(system, "pymatching")
        >>> failfast.sample_weights(system, decoder, [1], shots=50).points[0].errors
        0
    """

    _settings_class = SinterSettings
    _both_sectors = True

    def __init__(
        self,
        system: System,
        decoder: Any,
        *,
        prior: float | str | None = None,
        name: float | str | None = None,
        options: Mapping[str, object] | None = None,
    ) -> None:
        self._source, kind = decoder, type(decoder)
        self._name = decoder if isinstance(decoder, str) else f"{kind.__module__}:{kind.__name__}"
        options = {"prior": prior, "name": name, **(options or {})}
        plug_in = plug_in_of(decoder, SinterSettings.on(system, options, self._name))
        self._identity = _identity(decoder)
        self._begin(system, plug_in, options)

    def _begin(self, system: System, plug_in: Any, options: Mapping[str, object]) -> None:
        if system.split_by_default:
            raise InputError(
                f"under sinter, {self._name} would see every detector, but {system.name} was "
                "loaded by default so that a decoder sees one sector at a time. Load it with "
                "decoding='xyz' to get sinter's counts, or with decoding='css' if you mean that"
            )
        self._decoder, self._has_flags = plug_in, False
        super().__init__(system, options)

    @property
    def key(self) -> str:
        """The decoder's name and prior, and a hash of the user's own settings or code."""
        return "; ".join(filter(None, [super().key, self._identity]))

    def offers(self) -> Offers:
        """The cost that the plug-in states, if it does, and whether it discards."""
        cost = stated_by(self._decoder).cost
        return Offers(cost=cost, discards=self._discards, min_gap=self._settings.cut)

    @property
    def _discards(self) -> bool:
        return self._settings.discards_shots or self._has_flags

    def _compile(self, system: System) -> Decode:
        with blame(f"decoder {self._name} cannot take {system.name}"):
            predict = self._predictor(sinter_model(system, self._settings.prior))
        with blame(f"decoder {self._name} failed"):
            clean, _ = predict(silent_shot(system))
        self._has_flags |= np.shape(clean) == (1, (system.observables + 7) // 8 + 1)
        return partial(self._predict, predict, system.observables)

    def _predictor(self, model: stim.DetectorErrorModel) -> Predict:
        return predictor(self._decoder, model, confident=self._settings.cut is not None)

    def _predict(self, predict: Predict, count: int, syndromes: Packed) -> Decoded:
        shots, width = len(syndromes), (count + 7) // 8
        with blame(f"decoder {self._name} failed"):
            # A copy, since nothing stops a decoder from writing to its input.
            flips, given = predict(syndromes.copy()) if shots else (np.zeros((0, width), "u1"), [])
            flips = np.asarray(flips)
            is_given = given is not None and self._settings.cut is not None
            confidence = np.asarray(given, dtype=np.float64) if is_given else None
        if flips.dtype != np.uint8 or flips.shape not in [(shots, width), (shots, width + 1)]:
            raise InputError(
                f"decoder {self._name} returned {flips.dtype} of shape {flips.shape}, "
                f"not bit-packed uint8 of shape {(shots, width)}"
            )
        if confidence is not None and confidence.shape != (shots,):
            raise InputError(
                f"decoder {self._name} returned a confidence of shape {confidence.shape}, not one "
                f"number for each of {shots} shots"
            )
        flagged = np.asarray(flips[:, width:].any(axis=1))
        if flagged.any() and not self._discards:
            raise InputError(
                f"decoder {self._name} discards shots, though it gave no byte for that at first. "
                "Give the decoder option discards=1"
            )
        flips = flips[:, :width].copy()
        flips[:, -1] &= 255 >> -count % 8
        return Decoded(
            observables=flips,
            valid=np.ones(shots, dtype=bool),
            confidence=confidence,
            discarded=flagged if self._discards else None,
        )

    def __reduce__(self) -> tuple[object, ...]:
        build: Callable[..., SinterDecoder] = type(self)
        copy = partial(build, self._sampled, self._source, options=self._settings.options)
        return copy, (), {"_identity": self._identity}


def plug_in_of(decoder: Any, settings: SinterSettings) -> Any:
    """The `sinter.Decoder` itself, given it, its name in sinter or its "module:function"."""
    own, name = values_of(settings.own), type(decoder).__name__
    if isinstance(decoder, str):
        name, decoder = decoder, choose(_offered(decoder, own), settings.name, decoder)
    if isinstance(decoder, type) or not _is_decoder(decoder):
        raise InputError(f"expected an instance of sinter.Decoder, not {decoder!r}")
    return with_attributes(decoder, own, name)


def built_in_decoders() -> Mapping[str, Any]:
    import sinter

    return dict(sinter.BUILT_IN_DECODERS)


def _is_decoder(thing: object) -> bool:
    return hasattr(thing, "compile_decoder_for_dem") or hasattr(thing, "decode_via_files")


def _offered(name: str, own: dict[str, Any]) -> Any:
    """What `module:function` returns, given the options that it takes, which leave `own`.

    The module may also be in the current directory.
    """
    module, colon, function = name.partition(":")
    if not colon:
        return choose(built_in_decoders(), name, "sinter")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
        importlib.invalidate_caches()
    with blame(f"cannot load decoder {name}"):
        found = getattr(importlib.import_module(module), function)
        return found(**arguments_for(found, own)) if callable(found) else found


def choose(offered: Any, choice: str, source: str) -> Any:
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


def _identity(decoder: object) -> str:
    """Keeps the counts of two versions of a decoder from being added up."""
    if isinstance(decoder, str):
        module, colon, _ = decoder.partition(":")
        files = sorted(code_of([module] if colon else []).items())
        own = [
            digest for name, digest in files if is_users(name) and not name.startswith("package ")
        ]
        return f"code {content_hash(own)[:12]}" if own else ""
    try:
        return f"state {Reader().digest(decoder)[:12]}"
    except (Opaque, RecursionError):
        return ""


def predictor(decoder: Any, model: stim.DetectorErrorModel, *, confident: bool) -> Predict:
    if hasattr(decoder, "compile_decoder_for_dem"):
        with contextlib.suppress(NotImplementedError):
            compiled = decoder.compile_decoder_for_dem(dem=model)
            if confident and hasattr(compiled, "decode_shots_with_confidence"):
                return lambda shots: compiled.decode_shots_with_confidence(
                    bit_packed_detection_event_data=shots
                )
            return lambda shots: (
                compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots),
                None,
            )
    return lambda shots: (_predict_via_files(decoder, model, shots), None)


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
