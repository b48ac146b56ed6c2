"""The decoders that have a name."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from failfast.decoders._adapter import Adapter

DECODERS = {
    "matching": "failfast.decoders._matching:Matching",
    "correlated-matching": "failfast.decoders._matching:CorrelatedMatching",
    "loss-blind": "failfast.decoders._blind:LossBlind",
    "desaturation": "failfast.decoders._desaturation:Desaturation",
    "relay": "failfast.decoders._relay:Relay",
    "bposd": "failfast.decoders._bposd:BpOsd",
    "bplsd": "failfast.decoders._bplsd:BpLsd",
    "lookup": "failfast.decoders._lookup:Lookup",
    "elimination": "failfast.decoders._elimination:Elimination",
    "none": "failfast.decoders._none:NoDecoder",
}
"""Our own. A class is imported when it is first needed."""
EXTRAS = {
    "chromobius": "failfast.decoders._extras:Chromobius",
    "tesseract": "failfast.decoders._extras:Tesseract",
}
"""Sinter decoders from optional packages."""
QUICK_EXTRAS = ("chromobius",)
"""Those that are quick enough to guide another. Each refuses a code that it does not suit."""
_SINTER = "failfast.decoders._sinter:SinterDecoder"


def adapter_of(name: str) -> "type[Adapter[Any]]":
    """Any other name is sinter's, or a user's module:function."""
    module, _, kind = (DECODERS | EXTRAS).get(name, _SINTER).partition(":")
    adapter: type[Adapter[Any]] = getattr(importlib.import_module(module), kind)
    return adapter
