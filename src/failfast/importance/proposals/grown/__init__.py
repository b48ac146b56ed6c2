"""Failures around the halves of logicals, and from sets that grow one fault at a time."""

from failfast.importance.proposals.grown._proposal import Grown

__all__ = ["Grown"]
