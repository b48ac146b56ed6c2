"""What follows from several techniques: the quoted rate, its verdict, and what to run next."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
