"""Failures of matching, drawn around the closed walks along which it goes wrong."""

from failfast.importance.proposals.walks._choice import are_covered, walk_method
from failfast.importance.proposals.walks._proposal import Walks

__all__ = ["Walks", "are_covered", "walk_method"]
