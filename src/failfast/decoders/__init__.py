"""The decoder protocol and one adapter for each decoder."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.decoders._both_sectors import reads_other_sector
    from failfast.decoders._bplsd import BpLsd
    from failfast.decoders._bposd import BpOsd
    from failfast.decoders._cost import CostModel, decoded_entries
    from failfast.decoders._decompose import Effect
    from failfast.decoders._fingerprint import fingerprint
    from failfast.decoders._for_sinter import sinter_decoders
    from failfast.decoders._heralds import HeraldGraph
    from failfast.decoders._lookup import Lookup
    from failfast.decoders._matching import CorrelatedMatching, Matching
    from failfast.decoders._pairing import (
        Edges,
        HeraldPairing,
        Pairing,
        herald_pairing_of,
        pairing_of,
    )
    from failfast.decoders._protocol import Decoded, Decoder
    from failfast.decoders._relay import Relay
    from failfast.decoders._screen import DOUBT, Screened, screen_of, screened, settled
    from failfast.decoders._sinter import SinterDecoder
    from failfast.decoders._spec import DecoderSpec, sees_every_detector
    from failfast.decoders._stalls import Counted, Pace, hasty, iterations_of, pace_of
    from failfast.decoders._stand_ins import (
        StandIn,
        cost_of,
        count_calls,
        original,
        spec_of,
        states_cost,
    )
    from failfast.decoders._verdicts import Verdicts, discards, judge
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "DOUBT",
    "BpLsd",
    "BpOsd",
    "CorrelatedMatching",
    "CostModel",
    "Counted",
    "Decoded",
    "Decoder",
    "DecoderSpec",
    "Edges",
    "Effect",
    "HeraldGraph",
    "HeraldPairing",
    "Lookup",
    "Matching",
    "Pace",
    "Pairing",
    "Relay",
    "Screened",
    "SinterDecoder",
    "StandIn",
    "Verdicts",
    "cost_of",
    "count_calls",
    "decoded_entries",
    "discards",
    "fingerprint",
    "hasty",
    "herald_pairing_of",
    "iterations_of",
    "judge",
    "original",
    "pace_of",
    "pairing_of",
    "reads_other_sector",
    "screen_of",
    "screened",
    "sees_every_detector",
    "settled",
    "sinter_decoders",
    "spec_of",
    "states_cost",
]
