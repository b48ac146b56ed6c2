"""Failures around the sets on which a decoder stalls, and around random clusters."""

from failfast.importance.proposals.stalls._proposal import Stalls

__all__ = ["Stalls"]
