"""The rate at every cut on confidence, from a ladder that descends in confidence at one p."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
