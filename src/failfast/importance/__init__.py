"""Independent draws of failures: a core with a known probability, and ordinary noise around it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
