"""How a technique declares its stages, its evidence and its options, and hands out work."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
