"""What counts as a failure."""

from failfast.events._event import Event, OutOfCalls, Verdicts

__all__ = ["Event", "OutOfCalls", "Verdicts"]
