"""Circuits in which atoms are lost: what each tool means by that, and their systems."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
