"""The decoder that a system gets, where that takes a trial of several."""

from failfast.choice._choose import build_chosen, choose

__all__ = ["build_chosen", "choose"]
