"""What was concluded, as plain named tables, and views that read them with no estimator."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
