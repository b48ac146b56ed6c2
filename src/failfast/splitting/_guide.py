"""Cheaper decoders to descend under, and what a call costs."""

from dataclasses import dataclass
from functools import lru_cache

from failfast.core import InputError
from failfast.decoders import (
    QUICK_EXTRAS,
    CostModel,
    Decoder,
    DecoderSpec,
    cost_of,
    decoded_entries,
    screen_of,
    suited_decoders,
)
from failfast.splitting._settings import NO_GUIDE, SCREEN, SplittingSettings
from failfast.system import System

_STUBBORN_ENTRIES, _NEARLY = 30_000, 0.15
"""A chain decodes only sets that nearly fail. From this many ones in the check matrix, that costs
as if this share of the shots failed; on a small system, a hundredth of that. A decoder with a slow
second stage states a share of its own."""
_SCREEN_GAIN = 18
"""How much cheaper a call is under a screen, as measured for Relay on bb12-circuit."""
SLOW, _VERY_SLOW = 3e-4, 5e-3
"""Seconds for a call, from which a screen is tried, and from which another decoder is. Below them
a run takes minutes at most with no guide, and a guide is one more way to miss a kind of failure."""
_HARDNESS = 6
"""A decoder that is slow enough to need another as its guide is far slower on the sets that it is
handed than on ordinary shots. Too low a guess starves the guide's steps."""
_LEAST_GAIN = 30
"""Of another decoder's calls over the real one's."""
_LEAST_DECODES = 2000
"""A chain with fewer calls could not afford a handover."""
_FEW_FAULTS = 5
"""With fewer in a shot, fresh noise seldom turns one decoder's failure into another's."""


@dataclass(frozen=True)
class Guide:
    name: str
    """Empty for the decoder itself."""
    cost: CostModel

    @property
    def is_another(self) -> bool:
        """Whether it is another decoder, whose failures need not include this one's."""
        return self.name not in ("", SCREEN)

    @property
    def hardness(self) -> float:
        """The factor on the modelled time of the real decoder's calls under this guide."""
        return _HARDNESS if self.is_another else 1

    def seconds(self, system: System, faults: float) -> float:
        """Of a call on a set that nearly fails."""
        stubborn = min(max((max(decoded_entries(system)) / _STUBBORN_ENTRIES) ** 3, 0.01), 1)
        call = float(self.cost.seconds(faults, self.cost.nearly or _NEARLY * stubborn))
        return call / _SCREEN_GAIN if self.name == SCREEN else call


def guide_of(system: System, decoder: Decoder, name: str) -> Decoder:
    if name != SCREEN:
        return _built(system, name) if name else decoder
    if (screen := screen_of(decoder)) is None:
        raise InputError(f"the guide cannot be the screen, since {decoder.key} offers none")
    return screen


@lru_cache(maxsize=1)
def _built(system: System, name: str) -> Decoder:
    return DecoderSpec(name).build(system)


def hoped_gain(system: System, cost: CostModel, faults: float) -> float:
    """Of another decoder as the guide, before any pilot."""
    is_tried = Guide("", cost).seconds(system, faults + _FEW_FAULTS) >= _VERY_SLOW
    return _LEAST_GAIN if is_tried and faults >= _FEW_FAULTS else 1


def guides_to_try(
    system: System, decoder: Decoder, settings: SplittingSettings, faults: float
) -> list[Guide]:
    """In order, for shots with so many faults. The last is used whatever its pilot shows."""
    own = Guide("", cost_of(decoder, system))
    if settings.guide == SCREEN:
        return [Guide(SCREEN, own.cost)]
    if settings.guide not in (None, NO_GUIDE):
        if faults < _FEW_FAULTS:
            raise InputError(
                f"another decoder can be the guide only where a shot has {_FEW_FAULTS} faults or "
                f"more, and here it has {faults:.2g}: the rate would read low. Use no guide"
            )
        return [Guide(settings.guide, DecoderSpec(settings.guide).cost(system))]
    seconds = own.seconds(system, faults + _FEW_FAULTS)
    if settings.guide or (settings.max_decodes or _LEAST_DECODES) < _LEAST_DECODES:
        return [own]
    if screen_of(decoder):
        return [Guide(SCREEN, own.cost), own] if settings.screen and seconds > SLOW else [own]
    if seconds < _VERY_SLOW or faults < _FEW_FAULTS:
        return [own]
    names = [*suited_decoders(system)[:1], *QUICK_EXTRAS]
    others = (Guide(name, DecoderSpec(name).cost(system)) for name in names)
    cheap = (x for x in others if x.seconds(system, faults + _FEW_FAULTS) * _LEAST_GAIN < seconds)
    return [*cheap, own]
