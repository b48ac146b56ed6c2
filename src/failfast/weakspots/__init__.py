"""The search for weak spots: light sets of faults that the decoder fails on, however rare."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
