"""What counts as a failure."""

from failfast.events._cuts import CUTS, highest_passed
from failfast.events._event import Event, OutOfCalls, Verdicts

__all__ = ["CUTS", "Event", "OutOfCalls", "Verdicts", "highest_passed"]
