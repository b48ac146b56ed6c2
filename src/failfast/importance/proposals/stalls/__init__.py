"""Failures around the sets on which a decoder stalls, and around random clusters."""

from failfast.importance.proposals.stalls._proposal import Stalls
from failfast.importance.proposals.stalls._search import listed_stalls

__all__ = ["Stalls", "listed_stalls"]
