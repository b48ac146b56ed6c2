"""How a technique declares its stages and hands out work, without knowing where that runs."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.tasks._runners import OutOfTime, Runner, SerialRunner, State, Task, progress_bar
    from failfast.tasks._scaling import scaled_jobs, shrunk
    from failfast.tasks._stages import Declined, Earlier, Inputs, Request, Stage, Technique, without
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Declined",
    "Earlier",
    "Inputs",
    "OutOfTime",
    "Request",
    "Runner",
    "SerialRunner",
    "Stage",
    "State",
    "Task",
    "Technique",
    "progress_bar",
    "scaled_jobs",
    "shrunk",
    "without",
]
