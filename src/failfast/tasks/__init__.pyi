from ._aim import Aim
from ._evidence import CONFIRMED_REACH, Evidence, Found, is_open
from ._groups import GroupRunner, unwrapped
from ._options import LARGE, RARE, RESTART, UNTRIED, Option, Standing, power_of_restart
from ._pool import Pool
from ._rounds import DEFAULT_MAX_WORK, LEAST_GROWTH, MARGIN, check_precision, is_enough
from ._runners import OutOfTime, Runner, SerialRunner, State, Task, progress_bar
from ._scaling import scaled_jobs, shrunk
from ._stages import Declined, Earlier, Inputs, Request, Stage, without
from ._technique import Technique

__all__ = [
    "CONFIRMED_REACH",
    "DEFAULT_MAX_WORK",
    "LARGE",
    "LEAST_GROWTH",
    "MARGIN",
    "RARE",
    "RESTART",
    "UNTRIED",
    "Aim",
    "Declined",
    "Earlier",
    "Evidence",
    "Found",
    "GroupRunner",
    "Inputs",
    "Option",
    "OutOfTime",
    "Pool",
    "Request",
    "Runner",
    "SerialRunner",
    "Stage",
    "Standing",
    "State",
    "Task",
    "Technique",
    "check_precision",
    "is_enough",
    "is_open",
    "power_of_restart",
    "progress_bar",
    "scaled_jobs",
    "shrunk",
    "unwrapped",
    "without",
]
