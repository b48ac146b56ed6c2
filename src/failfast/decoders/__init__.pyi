from ._blind import LossBlind
from ._bplsd import BpLsd
from ._bposd import BpOsd
from ._cost import CostModel, decoded_entries
from ._default import default_decoder, suited_decoders
from ._fingerprint import fingerprint
from ._for_sinter import sinter_decoders
from ._heralds import HeraldGraph
from ._lookup import Lookup
from ._matching import CorrelatedMatching, Matching
from ._none import NoDecoder
from ._offers import Offers, Pace
from ._pairing import LEFT_OUT, Edges, HeraldPairing, Pairing
from ._protocol import Decoded, Decoder
from ._registry import QUICK_EXTRAS
from ._relay import Relay
from ._screen import DOUBT, settled
from ._sinter import SinterDecoder
from ._spec import FOREIGN, DecoderSpec, sees_every_detector, spec_of, told_apart
from ._split_errors import Effect
from ._stand_ins import (
    OfObservables,
    Priced,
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
    stated_cost,
)

__all__ = [
    "DOUBT",
    "FOREIGN",
    "LEFT_OUT",
    "QUICK_EXTRAS",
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
    "LossBlind",
    "Matching",
    "NoDecoder",
    "OfObservables",
    "Offers",
    "Pace",
    "Pairing",
    "Priced",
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
    "sees_every_detector",
    "settled",
    "sinter_decoders",
    "spec_of",
    "stated_cost",
    "suited_decoders",
    "told_apart",
]
