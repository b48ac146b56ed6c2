"""Whole logical errors that nothing sees, where every detector is post-selected."""

from failfast.importance.proposals.undetected._proposal import Undetected

__all__ = ["Undetected"]
