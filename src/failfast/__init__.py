"""Logical error rates too low to sample. Start with `analyze`.

The names here are the whole public API. Everything in the modules and packages below is private.
"""

import lazy_loader

from failfast.core import set_notebook_view

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _notebook_view(result: object) -> str:
    from failfast.report import notebook_html

    return notebook_html(result)


set_notebook_view(_notebook_view)
