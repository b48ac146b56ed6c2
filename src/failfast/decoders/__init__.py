"""The decoder protocol and one adapter for each decoder."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.decoders._bplsd import BpLsd
    from failfast.decoders._bposd import BpOsd
    from failfast.decoders._cost import CostModel, decoded_entries
    from failfast.decoders._decompose import Effect
    from failfast.decoders._default import default_decoder
    from failfast.decoders._fingerprint import fingerprint
    from failfast.decoders._for_sinter import sinter_decoders
    from failfast.decoders._heralds import HeraldGraph
    from failfast.decoders._lookup import Lookup
    from failfast.decoders._matching import CorrelatedMatching, Matching
    from failfast.decoders._offers import Offers, Pace
    from failfast.decoders._pairing import Edges, HeraldPairing, Pairing
    from failfast.decoders._protocol import Decoded, Decoder
    from failfast.decoders._relay import Relay
    from failfast.decoders._screen import DOUBT, settled
    from failfast.decoders._sinter import SinterDecoder
    from failfast.decoders._spec import DecoderSpec, sees_every_detector, spec_of
    from failfast.decoders._stand_ins import (
        StandIn,
        cost_of,
        count_calls,
        hasty,
        herald_pairing_of,
        offers_of,
        original,
        pace_of,
        pairing_of,
        screen_of,
        screened,
        states_cost,
    )
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "DOUBT",
    "BpLsd",
    "BpOsd",
    "CorrelatedMatching",
    "CostModel",
    "Decoded",
    "Decoder",
    "DecoderSpec",
    "Edges",
    "Effect",
    "HeraldGraph",
    "HeraldPairing",
    "Lookup",
    "Matching",
    "Offers",
    "Pace",
    "Pairing",
    "Relay",
    "SinterDecoder",
    "StandIn",
    "cost_of",
    "count_calls",
    "decoded_entries",
    "default_decoder",
    "fingerprint",
    "hasty",
    "herald_pairing_of",
    "offers_of",
    "original",
    "pace_of",
    "pairing_of",
    "screen_of",
    "screened",
    "sees_every_detector",
    "settled",
    "sinter_decoders",
    "spec_of",
    "states_cost",
]
