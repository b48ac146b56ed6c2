"""How a technique declares its stages, its evidence and its options, and hands out work."""

from typing import TYPE_CHECKING

from failfast._lazy import lazy_exports

if TYPE_CHECKING:
    from failfast.tasks._evidence import CONFIRMED_REACH, Evidence, Found, is_open
    from failfast.tasks._options import (
        LARGE,
        RARE,
        RESTART,
        UNTRIED,
        Option,
        Standing,
        power_of_restart,
    )
    from failfast.tasks._rounds import (
        DEFAULT_MAX_WORK,
        LEAST_GROWTH,
        MARGIN,
        check_precision,
        grow,
        is_enough,
    )
    from failfast.tasks._runners import OutOfTime, Runner, SerialRunner, State, Task, progress_bar
    from failfast.tasks._scaling import scaled_jobs, shrunk
    from failfast.tasks._stages import Declined, Earlier, Inputs, Request, Stage, without
    from failfast.tasks._technique import Technique
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "CONFIRMED_REACH",
    "DEFAULT_MAX_WORK",
    "LARGE",
    "LEAST_GROWTH",
    "MARGIN",
    "RARE",
    "RESTART",
    "UNTRIED",
    "Declined",
    "Earlier",
    "Evidence",
    "Found",
    "Inputs",
    "Option",
    "OutOfTime",
    "Request",
    "Runner",
    "SerialRunner",
    "Stage",
    "Standing",
    "State",
    "Task",
    "Technique",
    "check_precision",
    "grow",
    "is_enough",
    "is_open",
    "power_of_restart",
    "progress_bar",
    "scaled_jobs",
    "shrunk",
    "without",
]
