"""The decoder that a system gets, where that takes a trial of several."""

from failfast.choice._choose import Chosen, build_chosen, choose

__all__ = ["Chosen", "build_chosen", "choose"]
